"""Running the exact solvers with a technique off or a stop at a chosen moment, and judging them."""

from dataclasses import fields

import pytest

from pomdp_solvers.exact.techniques import Techniques
from pomdp_solvers.policies.evaluation import evaluate
from pomdp_solvers.solving.prepare import prepare
from pomdp_solvers.solving.run import Run, Settings

NO_TECHNIQUES = Techniques(**{field.name: False for field in fields(Techniques)})


class CountedRun(Run):
    """Stops at the poll with the given number, so that a test needs no clock."""

    def __init__(self, settings, horizon, last_poll):
        super().__init__(settings, horizon)
        self.n_polls, self._last_poll = 0, last_poll

    def should_stop(self, bytes_needed=0):
        self.n_polls += 1
        if self._last_poll is not None and self.n_polls >= self._last_poll:
            self.stop = "interrupted"
        return super().should_stop(bytes_needed)


def run_solver(solver, model, horizon, *, last_poll=None, settings=None, **options):
    """The result, and the number of times that the solver asked whether to stop."""
    run = CountedRun(settings or Settings(), horizon, last_poll)
    return solver(prepare(model, horizon).problem, run, **options), run.n_polls


def solve(solver, model, horizon, **keywords):
    return run_solver(solver, model, horizon, **keywords)[0]


def assert_sound(result, model, optimum, error=0.0):
    """Every bound ever reported holds the optimum, and the policy earns the lower one.

    `error` is how well the optimum itself is known.
    """
    rounding = 1e-10 * max(1, abs(optimum))
    for _, lower, upper in (*result.history, (0, result.lower, result.upper)):
        assert lower is None or lower <= optimum + error + rounding
        assert upper is None or upper >= optimum - error - rounding
    assert result.lower - rounding <= evaluate(model, result.policy) <= result.upper + rounding


def assert_optimal(result, model, optimum):
    assert result.status == "optimal"
    assert result.value == pytest.approx(optimum, rel=1e-7, abs=1e-7)
    assert_sound(result, model, optimum)
