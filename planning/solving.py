"""`solve`: the one way into every solver."""

import dataclasses
import inspect
import math
from collections.abc import Callable
from numbers import Integral, Real
from typing import Any

import numpy as np

from planning.registry import find_solver, unknown
from pomdp_solvers.errors import PomdpError
from pomdp_solvers.model.pomdp import POMDP
from pomdp_solvers.policies.evaluation import first_action
from pomdp_solvers.policies.policy import NO_NODE, PolicyGraph
from pomdp_solvers.solving.prepare import prepare
from pomdp_solvers.solving.result import Progress, Result
from pomdp_solvers.solving.run import Run, Settings


def solve(
    model: POMDP,
    horizon: int | None = None,
    solver: str = "auto",
    *,
    precision: float | None = None,
    time_limit: float | None = None,
    memory_limit: float | None = None,
    seed: int = 0,
    threads: int = 1,
    callback: Callable[[Progress], None] | None = None,
    **options: Any,
) -> Result:
    """Find a policy for `horizon` decisions, or for ever if there is no horizon.

    Args:
        solver: a name in `planning.SOLVERS`.
        precision: the gap between the bounds that counts as optimal. By default it is
            1e-7 * max(1, |value|) at a finite horizon and 1e-3 at an infinite one.
        time_limit: in seconds. Like the memory limit and Ctrl-C, it ends the run with true bounds
            and the best policy so far.
        memory_limit: in MB, for the whole process; by default 80% of the machine's memory.
        callback: called with a `Progress` as the bounds improve.
        options: the solver's own, such as `encoding="thesis"` for `ssat`.
    """
    if not isinstance(model, POMDP):
        raise PomdpError(f"solve needs a POMDP, not a {type(model).__name__}; `load` reads a file")
    _check_positive(precision=precision, time_limit=time_limit, memory_limit=memory_limit)
    _check_whole("seed", seed, least=0)
    _check_whole("threads", threads, least=1)
    if horizon is not None:
        _check_whole("horizon", horizon, least=0)
    if callback is not None and not callable(callback):
        raise PomdpError(f"callback must be a function, not {callback!r}")
    function = find_solver(solver).function(horizon)
    accepted = list(inspect.signature(function).parameters)[2:]
    for option in options:
        if option not in accepted:
            raise unknown(f"option of the solver {solver!r},", option, accepted)

    amounts = (None if x is None else float(x) for x in (precision, time_limit, memory_limit))
    precision, time_limit, memory_limit = amounts
    run = Run(Settings(precision, time_limit, memory_limit, seed, threads, callback), horizon)
    if horizon == 0:
        return _without_decisions(model, solver, run)
    prepared = prepare(model, horizon)
    with run.catching_interrupts():
        result = function(prepared.problem, run, **options)
    policy = prepared.lift(result.policy, result.lower)
    action = None if policy is None else model.actions[first_action(model, policy)]
    return dataclasses.replace(result, policy=policy, action=action, seconds=run.seconds)


def _without_decisions(model: POMDP, solver: str, run: Run) -> Result:
    value = float(model.initial @ model.final_reward)
    edges = np.zeros((0, len(model.observations)), dtype=np.int32)
    policy = PolicyGraph(np.zeros(0, dtype=np.int32), edges, start=NO_NODE, horizon=0)
    return run.result(solver, policy, value, value)


def _check_positive(**numbers: object) -> None:
    for name, number in numbers.items():
        if number is not None and not (isinstance(number, Real) and 0 < float(number) <= math.inf):
            raise PomdpError(f"{name} must be a positive number, not {number!r}")


def _check_whole(name: str, number: object, least: int) -> None:
    if isinstance(number, bool) or not isinstance(number, Integral) or int(number) < least:
        raise PomdpError(f"{name} must be a whole number of at least {least}, not {number!r}")
