"""The `ssat` solver: encode, let SSAT-Prime solve, and read the value and the policy back."""

import dataclasses
import sys

import numpy as np

from planning.registry import DEFAULT_ENCODING
from planning.ssat_route.decoding import decode
from planning.ssat_route.encoding import encode_problem
from planning.ssat_route.skeleton import Encoding
from pomdp_solvers.policies.policy import NO_NODE, PolicyGraph
from pomdp_solvers.solving.problem import Problem
from pomdp_solvers.solving.result import Result
from pomdp_solvers.solving.run import FINITE_PRECISION, Run
from ssat_backend.solving import run as backend
from ssat_backend.solving.options import Options
from ssat_backend.solving.result import Number, Progress
from ssat_backend.solving.solve import solve_within

# The formula's gap is closed a little further than asked, which leaves room for rounding.
_MARGIN = 0.9


def solve_by_ssat(
    problem: Problem,
    run: Run,
    *,
    encoding: str = DEFAULT_ENCODING,
    ssat_options: Options | None = None,
) -> Result:
    least, most = _value_range(problem)
    run.report(least, most)
    encoded = encode_problem(problem, run, encoding)
    if encoded is None:
        return run.result("ssat", _any_policy(problem), least, most)

    # Scaled, the formula's value is the POMDP's less the offset, so a tolerance carries over.
    formula = dataclasses.replace(encoded.formula, scale=encoded.scale)
    options = dataclasses.replace(ssat_options or Options(), strategy=True)
    answer = solve_within(formula, options, _BackendRun(run, encoded))
    size = {"variables": formula.n_variables, "clauses": formula.n_clauses}
    lower, upper = (_value(encoded, bound) for bound in answer.bounds)
    if answer.strategy is None:
        policy, lower = _any_policy(problem), least
    else:
        policy = decode(encoded, answer.strategy, problem.n_observations)

    # Where the offset dwarfs the value, their difference has lost digits, and the bounds say so.
    rounding = 4 * len(problem.stages) * sys.float_info.epsilon * abs(encoded.offset)
    if rounding > (1 - _MARGIN) * run.tolerance(lower, upper) / 4:
        lower, upper = lower - rounding, upper + rounding
    lower = min(max(lower, least), most)
    upper = max(lower, min(upper, most))
    return run.result("ssat", policy, lower, upper, None, method=answer.method, **size)


class _BackendRun(backend.Run):
    """The formula's run, which keeps to the POMDP run's limits and reports to it."""

    def __init__(self, run: Run, encoded: Encoding) -> None:
        def report(progress: Progress) -> None:
            run.report(_value(encoded, progress.lower), _value(encoded, progress.upper))

        precision = run.settings.precision
        tolerance = backend.Tolerance(
            relative=_MARGIN * FINITE_PRECISION if precision is None else 0.0,
            absolute=_MARGIN * (FINITE_PRECISION if precision is None else precision),
            origin=-encoded.offset,
        )
        limits = backend.Limits(
            run.seconds_left, run.settings.memory_limit, None, tolerance, report
        )
        super().__init__(limits)
        self._outer = run

    def should_stop(self, bytes_needed: float = 0) -> bool:
        self._outer.should_stop(bytes_needed)
        self.stop = self._outer.stop = self._outer.stop or self.stop
        return self.stop is not None


def _value(encoded: Encoding, scaled: Number) -> float:
    return float(scaled) + encoded.offset


def _value_range(problem: Problem) -> tuple[float, float]:
    """Bounds on the value of every policy."""
    ranges = {stage: (stage.reward.min(), stage.reward.max()) for stage in set(problem.stages)}
    discounts = problem.discount ** np.arange(len(problem.stages), dtype=np.float64)
    least, most = discounts @ np.array([ranges[stage] for stage in problem.stages])
    return float(least), float(most)


def _any_policy(problem: Problem) -> PolicyGraph:
    """Always the first action."""
    horizon = len(problem.stages)
    following = np.append(np.arange(1, horizon), NO_NODE)
    successors = np.repeat(following[:, None], problem.n_observations, axis=1)
    return PolicyGraph(np.zeros(horizon, dtype=np.int32), successors, horizon=horizon)
