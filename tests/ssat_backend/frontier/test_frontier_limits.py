"""Stopping the frontier method, and when it leaves a formula to ordinary search."""

import random

import psutil
import pytest

import ssat_backend
from random_chains import random_chain
from ssat_backend import Options, evaluate_strategy
from ssat_backend.frontier import meeting
from ssat_backend.frontier.method import plan_frontier, solve_frontier
from ssat_backend.solving.run import Limits, Run


class CountedRun(Run):
    """Is interrupted at a given poll."""

    def __init__(self, polls):
        super().__init__(Limits())
        self.polls_left = polls

    def should_stop(self, bytes_needed=0):
        self.polls_left -= 1
        if self.polls_left < 0:
            self.stop = "interrupted"
        return self.stop is not None


class CrampedRun(Run):
    bytes_left = 1e4


def tangled_formula():
    """Random clauses, which leave no narrow cut in any order."""
    rng = random.Random(0)
    clauses = [[rng.choice([-v, v]) for v in rng.sample(range(1, 121), 4)] for _ in range(400)]
    return ssat_backend.from_dimacs(clauses, [("e", range(1, 61)), ("r", 0.5, range(61, 121))])


@pytest.mark.parametrize("backward", [True, False])
@pytest.mark.parametrize("kinds", ["ererere", "eraere"])
def test_a_stop_at_any_poll_leaves_true_bounds_and_a_strategy(monkeypatch, backward, kinds):
    monkeypatch.setattr(meeting, "_POLL_INTERVAL", 1_000)
    monkeypatch.setattr(meeting, "_TURN", 2_000)
    formula, value = random_chain(3, kinds)
    options = Options(strategy=True, frontier_backward=backward)
    plan = plan_frontier(formula, Run(Limits()), True, strategy=True)
    gaps, polls = set(), 0
    while (result := solve_frontier(plan, options, CountedRun(polls))).status != "optimal":
        assert result.status == "interrupted"
        assert result.lower * (1 - 1e-12) <= value <= result.upper * (1 + 1e-12)
        assert evaluate_strategy(formula, result.strategy) >= result.lower * (1 - 1e-12)
        gaps.add(result.upper - result.lower)
        polls = 1 + 2 * polls
    assert len(gaps) >= 2


@pytest.mark.parametrize("factor", [0.9, 1.1])
def test_a_threshold_is_decided_either_way(factor):
    formula, value = random_chain(0, "er" * 5 + "e", width=5)
    result = ssat_backend.solve(formula, Options(method="frontier"), threshold=factor * value)
    assert result.satisfiable == (factor < 1)


@pytest.mark.parametrize("polls", range(4))
def test_planning_can_be_stopped(polls):
    assert plan_frontier(random_chain(0, "erere")[0], CountedRun(polls), forced=True) is None


def test_a_chain_is_accepted_and_a_tangle_is_declined():
    assert plan_frontier(random_chain(0, "er" * 4 + "e", width=6)[0], Run(Limits())) is not None
    run = Run(Limits())
    assert plan_frontier(tangled_formula(), run) is None
    assert run.stop is None


def test_forced_tables_that_outgrow_the_memory_end_the_run():
    limit = psutil.Process().memory_info().rss / 2**20 + 30
    result = ssat_backend.solve(tangled_formula(), Options(method="frontier"), memory_limit=limit)
    assert (result.status, result.lower, result.upper) == ("memory_limit", 0, 1)


def test_a_game_that_would_not_fit_is_declined():
    formula, _ = random_chain(0, "erre", width=8, density=1)
    assert plan_frontier(formula, CrampedRun(Limits()), forced=True) is None


def test_runs_repeat_exactly(monkeypatch):
    monkeypatch.setattr(meeting, "_POLL_INTERVAL", 50_000)
    formula, _ = random_chain(2, "er" * 6 + "e", width=8)
    options = Options(method="frontier", strategy=True)
    first, second = (ssat_backend.solve(formula, options) for _ in range(2))
    assert first.statistics["expansions"] > 0
    assert (first.bounds, first.statistics) == (second.bounds, second.statistics)
    assert first.strategy.children.tolist() == second.strategy.children.tolist()
