"""Pictures of values, policies, beliefs and searches. Each plot takes and returns an Axes."""

import lazy_loader

# The public names are listed in __init__.pyi, so matplotlib is imported only when one is used.
__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
