"""Heuristic search from the initial belief at a finite horizon."""

from pkgutil import extend_path

__path__ = extend_path(__path__, __name__)  # to find the installed kernel from a checkout
