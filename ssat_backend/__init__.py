"""Stochastic SAT: formulas, their file formats, SSAT-Prime, counting, inference, MAX-SAT."""

from pkgutil import extend_path

import lazy_loader

# Started in a checkout, Python finds these sources before the installed copy, which alone has the
# compiled kernels. So this package, and each one below it with a kernel, looks in both places.
__path__ = extend_path(__path__, __name__)

# The public names are listed in __init__.pyi and imported on first use, which keeps start-up short.
__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
