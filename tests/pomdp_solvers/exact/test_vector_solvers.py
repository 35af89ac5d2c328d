"""Value iteration and incremental pruning."""

import importlib

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import problems
from benchmark_data import DATA, needs_data, pomdp_values
from exact_solving import NO_TECHNIQUES, assert_optimal, assert_sound, run_solver, solve
from expansion import optimal_value
from pomdp_solvers import POMDP, evaluate, load
from pomdp_solvers.exact import backup
from pomdp_solvers.exact.incremental_pruning import incremental_pruning
from pomdp_solvers.exact.techniques import Techniques
from pomdp_solvers.exact.value_iteration import value_iteration
from pomdp_solvers.solving.run import Settings
from random_pomdps import DISCOUNTS_BELOW_ONE, pomdps

both = pytest.mark.parametrize("solver", [value_iteration, incremental_pruning])
SWITCHES = [
    "reachable_states",
    "first_step_lookahead",
    "restricted_regions",
    "reused_witnesses",
    "compiled_lp",
    "merged_observations",
]
TIGER_AT_20, ENDLESS_TIGER = 11.8795687288, 19.3713683  # from pomdp-solve, to the digits shown


@both
@settings(max_examples=30)
@given(pomdps(terminals=True), st.integers(1, 4))
def test_the_value_is_that_of_exhaustive_expansion(solver, model, horizon):
    assert_optimal(solve(solver, model, horizon), model, optimal_value(model, horizon))


@pytest.mark.parametrize("switch", [*SWITCHES, "all"])
@settings(max_examples=8)
@given(st.data())
def test_no_technique_changes_the_value(switch, data):
    techniques = NO_TECHNIQUES if switch == "all" else Techniques(**{switch: False})
    most_states = 12 if techniques.compiled_lp else 3  # HiGHS takes milliseconds for each LP
    model = data.draw(pomdps(most_states, max_observations=2))
    result = solve(incremental_pruning, model, 3, techniques=techniques)
    assert_optimal(result, model, optimal_value(model, 3))


@pytest.mark.parametrize("switch", SWITCHES)
def test_nor_on_a_maze(switch):
    model = problems.four_by_three()
    result = solve(incremental_pruning, model, 4, techniques=Techniques(**{switch: False}))
    assert_optimal(result, model, optimal_value(model, 4))
    assert (result.details["highs_programs"] > 0) == (switch == "compiled_lp")


def test_enumeration_in_batches(monkeypatch):
    module = importlib.import_module(value_iteration.__module__)
    monkeypatch.setattr(module, "_BATCH_ENTRIES", 10)
    model = problems.random_pomdp(3, 3, 3, seed=1)
    assert_optimal(solve(value_iteration, model, 4), model, optimal_value(model, 4))


@both
@pytest.mark.parametrize(("n_states", "all_beliefs"), [(2, False), (3, False), (10, True)])
def test_the_first_vectors_are_optimal_at_every_belief(solver, n_states, all_beliefs):
    model = problems.random_pomdp(n_states, 3, 2, successors=2, seed=n_states).with_initial(0)
    policy = solve(solver, model, 3, all_beliefs=all_beliefs).policy
    for belief in np.random.default_rng(0).dirichlet(np.ones(n_states), 5):
        other, values = model.with_initial(belief), policy.vectors @ belief
        from_there = type(policy)(policy.actions, policy.successors, int(values.argmax()), 3)
        assert values.max() == pytest.approx(optimal_value(other, 3), abs=1e-7)
        assert values.max() == pytest.approx(evaluate(other, from_there), abs=1e-12)


def test_tiger_has_the_vectors_of_the_literature():
    model = problems.tiger().with_discount(1)  # Kaelbling, Littman and Cassandra 1998, section 5
    sizes = [len(solve(incremental_pruning, model, h).policy.vectors) for h in (1, 2, 3, 4)]
    assert sizes == [3, 5, 7, 5]


@both
@pytest.mark.parametrize("precision", [1e-4, 0.1, 30])
def test_the_error_of_coarse_pruning_is_in_the_bounds(solver, precision):
    result = solve(solver, problems.tiger(), 20, settings=Settings(precision=precision))
    assert (result.status, result.details["pruning_error"] > 1e-7) == ("optimal", True)
    assert_sound(result, problems.tiger(), TIGER_AT_20)


@pytest.mark.parametrize("scale", [1e-9, 1e9])
def test_tolerances_follow_the_rewards(scale):
    stage = problems.tiger().stage(0)
    model = POMDP.from_arrays(stage.transition, stage.observation, stage.reward * scale, 0.95)
    result = solve(incremental_pruning, model, 20, settings=Settings(precision=1e-8 * scale))
    assert (result.status, result.value / scale) == ("optimal", pytest.approx(TIGER_AT_20, 1e-9))


@both
@settings(max_examples=8)
@given(pomdps(3, 2, 2, time_varying=False, discounts=DISCOUNTS_BELOW_ONE))
def test_an_infinite_horizon_is_the_limit_of_finite_ones(solver, model):
    horizon = {0.8: 70, 0.5: 24}.get(model.discount, 12)
    error = np.abs(model.stage(0).reward).max() * model.discount**horizon / (1 - model.discount)
    finite = solve(incremental_pruning, model, horizon)
    result = solve(solver, model, None)
    assert (result.status, result.upper - result.lower <= 1e-3) == ("optimal", True)
    assert_sound(result, model, finite.value, error + finite.upper - finite.lower)


def test_the_endless_tiger_has_a_small_controller():
    result = solve(incremental_pruning, problems.tiger(), None)
    assert (result.status, len(result.policy.actions)) == ("optimal", 9)
    assert_sound(result, problems.tiger(), ENDLESS_TIGER, 1e-6)


@both
@pytest.mark.parametrize("horizon", [1, 2, 4, None])
def test_a_stop_at_any_moment_leaves_true_bounds_and_a_policy(solver, horizon):
    model = problems.four_by_three() if horizon else problems.tiger().with_discount(0.5)
    whole, n_polls = run_solver(solver, model, horizon)
    for last_poll in np.unique(np.linspace(1, n_polls, 10, dtype=int)):
        result = solve(solver, model, horizon, last_poll=last_poll)
        assert result.status in ("interrupted", "optimal")
        assert_sound(result, model, whole.value, whole.upper - whole.lower)


def test_threads_give_the_same_answer(monkeypatch):
    monkeypatch.setattr(backup, "_LEAST_WORK_FOR_THREADS", 0)
    model = problems.four_by_three()
    one, two = (solve(incremental_pruning, model, 7, settings=Settings(threads=n)) for n in (1, 2))
    assert (one.lower, one.upper, one.details) == (two.lower, two.upper, two.details)
    assert np.array_equal(one.policy.actions, two.policy.actions)
    assert np.array_equal(one.policy.successors, two.policy.successors)


@needs_data
@pytest.mark.parametrize("name", sorted({name for name, _ in pomdp_values() if "cheng" in name}))
def test_no_needed_vector_is_dropped_on_the_cheng_files(name):
    model = load(DATA / "pomdp" / name)
    result = solve(incremental_pruning, model, 20, settings=Settings(precision=1e-8))
    assert result.status == "optimal"
    assert result.value == pytest.approx(pomdp_values()[name, 20], rel=1e-9)
    assert evaluate(model, result.policy) == pytest.approx(result.value, rel=1e-12)
