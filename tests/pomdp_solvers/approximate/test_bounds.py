"""Blind policies, QMDP and FIB against their definitions, written out on dense tables."""

from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import planning
import problems
from benchmark_data import needs_data
from expansion import optimal_value
from pomdp_solvers.approximate import fib, iteration
from pomdp_solvers.approximate.blind import best_blind_policy, blind_vectors
from pomdp_solvers.approximate.qmdp import qmdp_vectors
from pomdp_solvers.solving.prepare import prepare
from pomdp_solvers.solving.run import Run, Settings
from public_models import public_model
from random_pomdps import DISCOUNTS_BELOW_ONE, pomdps
from stopping import StopsAfter

METHODS = {"blind": blind_vectors, "qmdp": qmdp_vectors, "fib": fib.fib_vectors}
every_method = pytest.mark.parametrize("method", METHODS)


def by_definition(method, problem, n_steps=200):
    """The vectors of every step; `n_steps` stand in for an infinite horizon."""
    steps = [np.zeros((problem.n_actions, problem.n_states))]
    tables = {
        stage: [np.array([m.toarray() for m in t]) for t in (stage.transition, stage.observation)]
        for stage in set(problem.stages)
    }
    for stage in reversed(problem.stages * (1 if problem.horizon else n_steps)):
        (moves, sights), q = tables[stage], steps[0]
        if method == "blind":
            future = np.einsum("ast,at->as", moves, q)
        elif method == "qmdp":
            future = moves @ q.max(axis=0)
        else:
            future = np.einsum("ast,ato,bt->asob", moves, sights, q).max(axis=3).sum(axis=2)
        steps.insert(0, stage.reward + problem.discount * future)
    return np.array(steps[: len(problem.stages)])


def vectors(method, problem, run=None):
    return np.array(METHODS[method](problem, run or Run(Settings(), problem.horizon)))


@every_method
@given(model=pomdps(max_states=5, discounts=DISCOUNTS_BELOW_ONE), horizon=st.integers(0, 5))
def test_vectors_equal_their_definition(method, model, horizon):
    problem = prepare(model, horizon or None).problem
    assert vectors(method, problem) == pytest.approx(by_definition(method, problem), abs=1e-7)


@given(model=pomdps(terminals=True), horizon=st.integers(1, 3))
def test_the_bounds_are_in_order_around_the_optimum(model, horizon):
    informed, loose = (planning.solve(model, horizon, solver) for solver in ("fib", "qmdp"))
    optimum = optimal_value(model, horizon)
    assert optimum - 1e-9 <= informed.upper <= loose.upper + 1e-9
    for result in (informed, loose):
        assert (result.status, result.value, result.lower) == ("bound", result.upper, None)
        assert planning.evaluate(model, result.policy) <= optimum + 1e-9


@pytest.mark.parametrize(("successors", "signals"), [(12, 9), (2, 9), (12, 2), (1, 1)])
def test_fib_is_the_same_however_it_is_cut_into_pieces(successors, signals, monkeypatch):
    monkeypatch.setattr(fib, "_PIECE_ENTRIES", 20)
    problem = prepare(problems.random_pomdp(12, 3, 9, successors, signals), 4).problem
    assert vectors("fib", problem) == pytest.approx(by_definition("fib", problem), abs=1e-12)


@every_method
@pytest.mark.parametrize("horizon", [12, None])
@pytest.mark.parametrize("discount", [0.8, 0.3])
def test_vectors_are_true_bounds_wherever_they_stop(method, horizon, discount, monkeypatch):
    monkeypatch.setattr(fib, "_PIECE_ENTRIES", 10)
    model = problems.random_pomdp(6, 2, 3, successors=2, discount=discount)
    problem = prepare(model, horizon).problem
    exact, sign = by_definition(method, problem), -1 if method == "blind" else 1
    errors = []
    for n_polls in [*range(30), *range(30, 400, 23)]:
        error = sign * (vectors(method, problem, StopsAfter(n_polls, horizon)) - exact)
        assert error.min() >= -1e-12
        errors.append(error.max())
    assert errors[0] > 1e-3 > errors[-1]


@pytest.mark.parametrize("discount", [0.999, 0.99999])
def test_a_discount_near_one_needs_few_backups(discount):
    # Staying or circling for ever never mixes, so plain iteration needs many times 1 / (1 - g).
    moves = np.array([np.eye(3), np.roll(np.eye(3), 1, axis=1)])
    reward = np.array([[1.0, 0.0, -2.0], [5.0, -1.0, 0.5]])
    model = planning.POMDP.from_arrays(moves, np.ones((2, 3, 1)), reward, discount)
    problem, run = prepare(model, None).problem, StopsAfter(3000, None)
    exact = np.linalg.solve(np.eye(3) - discount * moves, reward[:, :, None])[:, :, 0]
    assert vectors("blind", problem, run)[0] == pytest.approx(exact, rel=1e-9, abs=1e-6)
    assert run.stop is None


def test_a_useless_extrapolation_does_no_harm(monkeypatch):
    monkeypatch.setattr(iteration, "_limits", lambda trail: trail[-1] * -1e30)
    problem = prepare(problems.tiger(), None).problem
    assert vectors("fib", problem) == pytest.approx(by_definition("fib", problem, 600), abs=1e-7)


def test_tiny_rewards_are_not_mistaken_for_convergence():
    problem = prepare(problems.tiger(), None).problem
    (stage,) = problem.stages
    tiny = replace(problem, stages=(replace(stage, reward=stage.reward * 1e-12),))
    assert vectors("fib", tiny) * 1e12 == pytest.approx(vectors("fib", problem), abs=1e-5)


@given(model=pomdps(discounts=DISCOUNTS_BELOW_ONE, time_varying=False), horizon=st.integers(0, 4))
def test_the_best_blind_policy_earns_its_value(model, horizon):
    problem = prepare(model, horizon or None).problem
    value, policy = best_blind_policy(problem, tuple(vectors("blind", problem)))
    assert planning.evaluate(model, policy) == pytest.approx(value, abs=1e-7)


@pytest.mark.parametrize("solver", ["fib", "qmdp"])
@pytest.mark.parametrize("horizon", [300, None])
def test_an_early_stop_returns_a_policy_that_earns_the_value(solver, horizon):
    model = problems.tiger()
    result = planning.solve(model, horizon, solver, time_limit=1e-9)
    assert (result.status, result.value) == ("time_limit", result.lower)
    assert result.lower - 1e-9 <= planning.evaluate(model, result.policy) <= 19.37 <= result.upper


@needs_data
def test_fib_matches_the_initial_bound_of_sarsop_where_the_start_is_certain():
    result = planning.solve(public_model("cit.POMDP.gz"), solver="fib")
    assert result.value == pytest.approx(0.839488, abs=1e-5)
