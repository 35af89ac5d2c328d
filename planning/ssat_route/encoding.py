"""Choose an encoding and apply it."""

from planning.registry import DEFAULT_ENCODING, unknown
from planning.ssat_route.compact import encode_compact
from planning.ssat_route.skeleton import Encoding, FormulaTooLargeError
from planning.ssat_route.thesis import encode_thesis
from pomdp_solvers.errors import PomdpError
from pomdp_solvers.model.pomdp import POMDP
from pomdp_solvers.solving.prepare import prepare
from pomdp_solvers.solving.problem import Problem
from pomdp_solvers.solving.run import Run, Settings

_ENCODERS = {"compact": encode_compact, "thesis": encode_thesis}


def encode(model: POMDP, horizon: int, encoding: str = DEFAULT_ENCODING) -> Encoding:
    """The SSAT formula of a POMDP at a finite horizon, with the way back to its value."""
    if horizon is None or horizon == 0:
        raise PomdpError("an encoding needs a finite horizon of at least 1")
    encoded = encode_problem(prepare(model, horizon).problem, Run(Settings(), horizon), encoding)
    if encoded is None:
        raise FormulaTooLargeError("the formula does not fit in this machine's memory")
    return encoded


def encode_problem(problem: Problem, run: Run, encoding: str) -> Encoding | None:
    """The encoding, or None if the run stops first."""
    if encoding not in _ENCODERS:
        raise unknown("encoding", encoding, _ENCODERS)
    return _ENCODERS[encoding](problem, run)
