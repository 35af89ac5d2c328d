"""Solving a formula by compiling it into a binary decision diagram."""

from pkgutil import extend_path

__path__ = extend_path(__path__, __name__)  # to find the installed kernel from a checkout
