"""The infinite-horizon search against exact solutions, SARSOP and the independent evaluator."""

import signal
from dataclasses import replace
from itertools import pairwise

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import planning
import problems
from benchmark_data import needs_data, table
from expansion import optimal_value
from pomdp_solvers.anytime import blocks
from pomdp_solvers.anytime.search import infinite_search
from pomdp_solvers.solving.prepare import prepare
from public_models import public_model
from random_pomdps import DISCOUNTS_BELOW_ONE, pomdps
from stopping import StopsAfter

TIGER = 19.3713684  # pomdp-solve and SARSOP agree
SMALL_FILES = ("tiger.95", "4x3", "cheese", "network", "shuttle", "paint", "RockSample_4_4")


def search(model, **settings):
    """Solve, and hold the policy and the history to the bounds."""
    result = planning.solve(model, solver="search", **settings)
    check(model, result)
    return result


def check(model, result):
    rounding = 1e-9 * max(1, abs(result.lower))
    earned = planning.evaluate(model, result.policy)
    assert result.lower - rounding <= earned <= result.upper + rounding
    for before, after in pairwise(result.history):
        assert before.lower is None or before.lower <= after.lower + rounding
        assert before.upper is None or before.upper >= after.upper - rounding


def tiger(reward=lambda table: table, discount=0.95):
    stage = problems.tiger().stage(0)
    tables = stage.transition, stage.observation, reward(stage.reward)
    return planning.POMDP.from_arrays(*tables, discount)


def partly_visible(seed, n_places=4, n_hidden=2):
    """A random model in which the place is always seen, and the rest of the state in part."""
    rng = np.random.default_rng(seed)
    n_states = n_places * n_hidden
    moves = rng.dirichlet(np.full(n_states, 0.3), (2, n_states))
    hints = rng.dirichlet(np.ones(2), (2, n_places, n_hidden))
    sights = np.einsum("aphz,pq->aphqz", hints, np.eye(n_places)).reshape(2, n_states, -1)
    reward = rng.normal(size=(2, n_states))
    return planning.POMDP.from_arrays(moves, sights, reward, 0.6)


@given(model=pomdps(max_states=3, discounts=DISCOUNTS_BELOW_ONE, terminals=True))
def test_it_agrees_with_incremental_pruning(model):
    result = search(model, precision=1e-5)
    exact = planning.solve(model, solver="incremental-pruning", precision=1e-4)
    assert result.status == "optimal"
    assert result.upper - result.lower <= 1e-5
    assert result.upper >= planning.evaluate(model, exact.policy) - 1e-9
    assert result.lower <= exact.upper + 1e-9


@settings(max_examples=25)
@given(model=pomdps(max_states=5, max_actions=2, discounts=st.just(0.1)))
def test_it_agrees_with_exhaustive_expansion(model):
    beyond = 0.1**4 / 0.9 * max(np.abs(stage.reward).max() for stage in model.stages)
    assert search(model, precision=1e-7).value == pytest.approx(
        optimal_value(model, 4), abs=beyond + 1e-7
    )


@settings(max_examples=20)
@given(model=pomdps(discounts=DISCOUNTS_BELOW_ONE, restrictions=True))
def test_it_obeys_restrictions(model):
    assert search(model).status == "optimal"


@pytest.mark.parametrize("seed", range(5))
def test_no_upper_bound_on_the_way_is_below_what_a_policy_earns(seed):
    model = problems.random_pomdp(6, 3, 3, successors=2, signals=2, seed=seed, discount=0.8)
    earned = planning.evaluate(model, planning.solve(model, solver="pbvi", beliefs=32).policy)
    assert search(model, precision=1e-4).upper >= earned - 1e-9


@pytest.mark.parametrize("seed", range(6))
def test_blocks_do_not_change_the_answer(seed, monkeypatch):
    model = partly_visible(seed)
    whole = search(model, precision=1e-6)
    monkeypatch.setattr(blocks, "_FEWEST_STATES_TO_SPLIT", 0)
    split = search(model, precision=1e-6)
    assert (whole.details["blocks"], split.details["blocks"]) == (1, 5)
    assert split.value == pytest.approx(whole.value, abs=1e-6)
    # A node's vector is earned from any state, even one outside the node's block.
    for node, vector in list(enumerate(split.policy.vectors))[:4]:
        earned = planning.evaluate(model, replace(split.policy, start=node))
        assert earned >= vector @ model.initial - 1e-9


def test_blocks_are_found_in_rocksample():
    result = search(problems.rocksample(4, 4))
    assert result.status == "optimal"
    assert result.details["blocks"] > 16


@pytest.mark.parametrize(("scale", "shift"), [(1, 0), (1, -200), (1e-9, 0), (1e9, 0), (1, 1e6)])
def test_the_units_of_reward_do_not_matter(scale, shift):
    result = search(tiger(lambda reward: scale * reward + shift), precision=1e-4 * scale)
    assert result.status == "optimal"
    assert (result.value - shift / 0.05) / scale == pytest.approx(TIGER, abs=1e-4)


@pytest.mark.parametrize("discount", [0, 1e-9, 0.999])
def test_extreme_discounts_converge(discount):
    assert search(tiger(discount=discount)).status == "optimal"


def test_a_discount_near_one_does_not_flood_the_upper_bound_with_points():
    result = search(problems.four_by_three(discount=0.999), precision=0.01)
    assert result.status == "optimal"
    assert result.details["points"] < 1000


def test_a_fully_observed_model_has_the_value_of_its_mdp():
    stage = problems.random_pomdp(150, 3, 1, successors=2).stage(0)
    sights = [np.eye(150)] * 3
    model = planning.POMDP.from_arrays(stage.transition, sights, stage.reward, 0.9, initial=0)
    moves, values = np.array([matrix.toarray() for matrix in stage.transition]), np.zeros(150)
    for _ in range(300):
        values = (stage.reward + 0.9 * moves @ values).max(axis=0)
    result = search(model)
    assert result.value == pytest.approx(values[0], abs=1e-3)
    assert result.details["blocks"] > 100


def test_a_precision_finer_than_rounding_ends():
    model = problems.random_pomdp(3, 2, 2, seed=1, discount=0.5)
    result = search(model, precision=1e-300)
    assert result.status in ("bound", "optimal")
    assert result.upper - result.lower < 1e-7


@pytest.mark.parametrize("model", [problems.four_by_three(), problems.rocksample(4, 4)])
def test_two_threads_give_the_answer_of_one(model):
    one, two = (planning.solve(model, precision=1e-4, threads=n) for n in (1, 2))
    assert (one.lower, one.upper, one.details) == (two.lower, two.upper, two.details)
    assert np.array_equal(one.policy.successors, two.policy.successors)


@pytest.mark.parametrize("n_polls", [0, 50, 120, 150, 200, 250, 300])
def test_the_bounds_hold_wherever_it_stops(n_polls):
    model = problems.rocksample(4, 4)
    result = infinite_search(prepare(model, None).problem, StopsAfter(n_polls, None))
    assert result.status == "time_limit"
    assert result.lower <= planning.solve(model).value + 1e-3 <= result.upper + 2e-3
    check(model, result)


@pytest.fixture
def _ctrl_c_is_heard():
    """A process that was started in the background ignores it."""
    previous = signal.signal(signal.SIGINT, signal.default_int_handler)
    yield
    signal.signal(signal.SIGINT, previous)


@pytest.mark.usefixtures("_ctrl_c_is_heard")
@pytest.mark.parametrize("threads", [1, 2])
def test_ctrl_c_returns_the_best_so_far(threads):
    def interrupt(progress):
        if not pressed and progress.upper is not None and progress.upper - progress.lower < 0.8:
            pressed.append(progress)
            signal.raise_signal(signal.SIGINT)

    pressed = []
    result = search(problems.hallway(), callback=interrupt, threads=threads, time_limit=300)
    assert (result.status, result.value) == ("interrupted", result.lower)
    assert pressed[0] in result.history
    assert pressed[0].lower <= result.lower < result.upper <= pressed[0].upper


def test_the_memory_limit_ends_the_run():
    assert search(problems.hallway(), memory_limit=1).status == "memory_limit"


@needs_data
@pytest.mark.parametrize(
    "row",
    [row for row in table("pomdp/sarsop.tsv") if row["file"].startswith(SMALL_FILES)],
    ids=lambda row: row["file"],
)
def test_the_interval_meets_that_of_sarsop(row):
    result = search(public_model(row["file"]))
    assert result.status == "optimal"
    assert result.upper >= float(row["lower"]) - 5e-4
    assert result.lower <= float(row["upper"]) + 5e-4
