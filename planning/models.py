"""The names of `pomdp_solvers` that the front door offers as its own."""

from pomdp_solvers.errors import ImpossibleObservationError, PomdpError
from pomdp_solvers.formats.files import load, save
from pomdp_solvers.model.pomdp import POMDP

__all__ = ["POMDP", "ImpossibleObservationError", "PomdpError", "load", "save"]
