"""What makes a command start sooner. The library itself does none of this to its host."""

import atexit
import gc
import importlib
import os
import sys
from types import ModuleType

# SciPy loads these only because it copies every name of NumPy. They are half of its import time.
_UNUSED_PARTS = ("f2py", "testing")


def tune_process() -> None:
    # Importing NumPy and SciPy makes many objects and no garbage. Collecting among them, as they
    # load and again at exit, takes a third of a short command's time.
    gc.set_threshold(50_000)
    atexit.register(gc.freeze)
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")  # --threads decides how many cores work
    if sys.argv[1:] and {"-h", "--help", "--version"}.isdisjoint(sys.argv):  # these need no NumPy
        defer_unused_parts_of_numpy()


def defer_unused_parts_of_numpy() -> None:
    import numpy as np

    for part in _UNUSED_PARTS:
        if f"numpy.{part}" not in sys.modules:
            setattr(np, part, _Deferred(f"numpy.{part}"))


class _Deferred(ModuleType):
    """Stands in for a submodule until that is imported, or something in it is wanted."""

    def __getattr__(self, name: str) -> object:
        if name.startswith("__"):
            raise AttributeError(name)
        return getattr(importlib.import_module(self.__name__), name)
