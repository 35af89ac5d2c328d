"""Search to a finite horizon."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import problems
from benchmark_data import DATA, needs_data, pomdp_values
from exact_solving import NO_TECHNIQUES, assert_optimal, assert_sound, run_solver, solve
from expansion import optimal_value
from pomdp_solvers import POMDP, load
from pomdp_solvers.exact.incremental_pruning import incremental_pruning
from pomdp_solvers.exact.techniques import Techniques
from pomdp_solvers.search import finite
from pomdp_solvers.search.finite import finite_search
from pomdp_solvers.solving.run import Settings
from random_pomdps import pomdps

SWITCHES = [
    "merged_beliefs",
    "settled_states",
    "interpolation",
    "learned_vectors",
    "probes",
    "revealed_states",
    "merged_observations",
]


@pytest.fixture(autouse=True, scope="module")
def short_turns():
    """Small models then go through the pauses, probes and revelations that large ones do."""
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(finite, "_LEAST_TURN", 2e4)
        yield


def without(switch):
    return NO_TECHNIQUES if switch == "all" else Techniques(**{switch: False})


@settings(max_examples=60)
@given(pomdps(max_states=10, terminals=True), st.integers(1, 4))
def test_the_value_is_that_of_exhaustive_expansion(model, horizon):
    assert_optimal(solve(finite_search, model, horizon), model, optimal_value(model, horizon))


@pytest.mark.parametrize("switch", [*SWITCHES, "all"])
@settings(max_examples=10)
@given(pomdps(max_states=6, max_observations=2, terminals=True))
def test_no_technique_changes_the_value(switch, model):
    result = solve(finite_search, model, 4, techniques=without(switch))
    assert_optimal(result, model, optimal_value(model, 4))


@settings(max_examples=20)
@given(pomdps(max_states=5, max_observations=2, terminals=True), st.integers(8, 12))
def test_deep_searches_agree_with_vectors(model, horizon):
    """The two methods share no bound but the starting ones."""
    expected = solve(incremental_pruning, model, horizon, settings=Settings(precision=1e-10))
    assert_optimal(solve(finite_search, model, horizon), model, expected.value)


@pytest.mark.parametrize(
    ("switch", "model", "horizon"),
    [
        ("merged_beliefs", problems.tiger(), 14),
        ("settled_states", problems.hallway(), 5),
        ("interpolation", problems.random_pomdp(3, 3, 3, seed=4), 12),
        ("learned_vectors", problems.four_by_three(), 16),
    ],
)
def test_a_technique_spares_beliefs(switch, model, horizon):
    on = solve(finite_search, model, horizon)
    off = solve(finite_search, model, horizon, techniques=without(switch))
    assert (on.status, off.status) == ("optimal", "optimal")
    assert on.value == pytest.approx(off.value, rel=1e-7, abs=1e-7)
    assert on.details["beliefs"] < off.details["beliefs"]


def test_probes_find_a_good_policy_long_before_the_gap_closes():
    model = problems.hallway()
    on = solve(finite_search, model, 20, last_poll=400)
    off = solve(finite_search, model, 20, last_poll=400, techniques=without("probes"))
    assert on.lower > 1.3 * off.lower


@pytest.mark.parametrize(
    ("model", "horizon"), [(problems.four_by_three(), 7), (problems.tiger(), 1)], ids=["maze", "1"]
)
def test_a_stop_at_any_moment_leaves_true_bounds_and_a_policy(model, horizon):
    optimum = solve(incremental_pruning, model, horizon).value
    n_polls = run_solver(finite_search, model, horizon)[1]
    for last_poll in np.unique(np.linspace(1, max(1, n_polls), 25, dtype=int)):
        result = solve(finite_search, model, horizon, last_poll=last_poll)
        assert result.status in ("interrupted", "optimal")
        assert_sound(result, model, optimum, 1e-7)


def test_a_coarse_precision_ends_sooner_with_true_bounds():
    model = problems.four_by_three()
    fine = solve(finite_search, model, 12)
    coarse = solve(finite_search, model, 12, settings=Settings(precision=0.01))
    assert (coarse.status, coarse.details["beliefs"] < fine.details["beliefs"]) == ("optimal", True)
    assert_sound(coarse, model, fine.value, 1e-7)


def test_a_precision_below_rounding_still_ends():
    model = problems.tiger()
    result = solve(finite_search, model, 5, settings=Settings(precision=1e-300))
    assert result.upper - result.lower < 1e-12
    assert_sound(result, model, optimal_value(model, 5))


def test_the_horizon_is_not_limited_by_the_call_stack():
    """A wager that pays only if it is placed on the last of 3,000 steps, after a look."""
    stay, look, blind = np.eye(2), np.eye(2), np.full((2, 2), 0.5)
    tables = [stay] * 3, [look, blind, blind]
    stages = [(*tables, np.array([[-1e-3, -1e-3], [0, 0], [0, 0]]))] * 2999
    model = POMDP.from_stages([*stages, (*tables, np.array([[0, 0], [1, -1], [-1, 1]]))])
    result = solve(finite_search, model, 3000)
    assert (result.status, result.value) == ("optimal", pytest.approx(0.999))


def test_an_observation_too_unlikely_for_a_double_keeps_its_edge():
    rare = np.array([[1, 0], [1e-200, 1]])
    model = POMDP.from_arrays([np.eye(2)] * 2, [rare] * 2, np.eye(2), 1.0)
    assert_optimal(solve(finite_search, model, 5), model, 4.5)


@needs_data
@pytest.mark.filterwarnings("ignore::UserWarning")
@pytest.mark.parametrize(
    ("name", "horizon"),
    [
        ("4x3.95.POMDP", 9),
        ("cheng.D3-5.POMDP", 10),
        ("cheng.D5-1.POMDP", 9),
        ("ejs2.POMDP", 14),
        ("network.POMDP", 12),
        ("query.s2.POMDP", 8),
        ("stand-tiger.95.POMDP", 20),
        ("web-ad.POMDP", 11),
    ],
)
def test_the_reference_values(name, horizon):
    model = load(DATA / "pomdp" / name)
    result, optimum = solve(finite_search, model, horizon), pomdp_values()[name, horizon]
    assert (result.status, result.value) == ("optimal", pytest.approx(optimum, rel=1e-7, abs=1e-7))
    assert_sound(result, model, optimum, 1e-9 * abs(optimum))
