"""The frontier method: solving chain-shaped formulas through weight vectors."""

from pkgutil import extend_path

__path__ = extend_path(__path__, __name__)  # to find the installed kernel from a checkout
