"""Anytime search for infinite horizons, between a lower and an upper bound."""

from pkgutil import extend_path

__path__ = extend_path(__path__, __name__)  # to find the installed kernel from a checkout
