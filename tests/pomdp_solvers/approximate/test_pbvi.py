"""PBVI against exhaustive expansion, exact solutions and the independent evaluator."""

from typing import get_args

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.sparse import csr_array

import planning
import problems
from expansion import optimal_value
from pomdp_solvers.approximate import point_backup
from pomdp_solvers.approximate.expansion import Expander, Expansion
from pomdp_solvers.approximate.pbvi import pbvi
from pomdp_solvers.solving.prepare import prepare
from pomdp_solvers.solving.run import Run, Settings
from random_pomdps import DISCOUNTS_BELOW_ONE, pomdps
from stopping import StopsAfter

EXPANSIONS = get_args(Expansion)
every_expansion = pytest.mark.parametrize("expansion", EXPANSIONS)
ENDLESS_TIGER = 19.3713684  # pomdp-solve and SARSOP agree


@settings(max_examples=60)
@given(
    model=pomdps(terminals=True),
    horizon=st.integers(1, 3),
    expansion=st.sampled_from(EXPANSIONS),
    beliefs=st.sampled_from([8, 2, 1]),
)
def test_a_finite_policy_earns_a_value_below_the_optimum(model, horizon, expansion, beliefs):
    result = planning.solve(model, horizon, "pbvi", expansion=expansion, beliefs=beliefs)
    assert (result.status, result.value, result.upper) == ("bound", result.lower, None)
    assert planning.evaluate(model, result.policy) == pytest.approx(result.lower, abs=1e-9)
    assert result.lower <= optimal_value(model, horizon) + 1e-9


@settings(max_examples=25)
@given(model=pomdps(max_actions=2, max_observations=2), horizon=st.integers(1, 3))
def test_with_room_for_every_belief_it_finds_the_optimum(model, horizon):
    result = planning.solve(model, horizon, "pbvi")
    assert result.value == pytest.approx(optimal_value(model, horizon), abs=1e-9)


@settings(max_examples=25)
@given(
    model=pomdps(max_states=3, discounts=DISCOUNTS_BELOW_ONE, terminals=True),
    expansion=st.sampled_from(EXPANSIONS),
)
def test_an_endless_policy_earns_its_bound(model, expansion):
    result = planning.solve(model, solver="pbvi", expansion=expansion, beliefs=8)
    assert planning.evaluate(model, result.policy) >= result.lower - 1e-9


@every_expansion
def test_every_expansion_solves_the_tiger(expansion):
    def value(horizon):
        return planning.solve(problems.tiger(), horizon, "pbvi", expansion=expansion).value

    assert value(5) == pytest.approx(optimal_value(problems.tiger(), 5), abs=1e-9)
    assert ENDLESS_TIGER - 1e-3 <= value(None) <= ENDLESS_TIGER + 1e-6


@pytest.mark.parametrize("horizon", [25, None])
def test_walks_find_a_reward_that_is_far_away(horizon):
    # Only one sequence of 20 actions opens the lock; each other action leads to a new dead end.
    model = planning.POMDP(
        actions=[0, 1, 2],
        transition=lambda s, a: min(s + 1, 20) if a == s % 3 and s >= 0 else -1 - (7 * s + a) % 50,
        observation=lambda a, s2: "nothing",
        reward=lambda s, a: float(s == 20),
        initial=0,
        discount=0.95,
    )
    assert planning.solve(model, horizon, "pbvi", beliefs=128).value >= 0.95**20


@pytest.mark.parametrize("dense_share", [0, 2], ids=["dense", "sparse"])
def test_a_batched_backup_equals_one_belief_at_a_time(dense_share, monkeypatch):
    monkeypatch.setattr(point_backup, "_BATCH", 7)
    monkeypatch.setattr(point_backup, "_DENSE_SHARE", dense_share)
    rng = np.random.default_rng(0)
    stage = problems.random_pomdp(8, 3, 4, successors=2, signals=2).stage(0)
    beliefs, vectors = rng.dirichlet(np.ones(8), 20), rng.normal(size=(5, 8))
    beliefs[:8] = np.eye(8)
    backup = point_backup.PointBackup(stage, 0.9, csr_array(beliefs), Run(Settings(), None))
    backed_up = point_backup.PlanValues(stage, 0.9, *backup.best_plans(vectors))(vectors)
    for belief in beliefs:
        values = [
            belief @ reward + 0.9 * (vectors * (belief @ moves) @ sensor).max(axis=0).sum()
            for reward, moves, sensor in zip(
                stage.reward, stage.transition, stage.observation, strict=True
            )
        ]
        assert (backed_up @ belief).max() == pytest.approx(max(values), abs=1e-12)


@every_expansion
def test_expansion_adds_distinct_distributions(expansion):
    model = problems.random_pomdp(6, 2, 3, successors=3)
    policy = np.eye(6)[:2], np.arange(2)
    expander = Expander(expansion, prepare(model, None).problem, Run(Settings(), None))
    beliefs = expander.grow(csr_array(model.initial[None]), 30, policy).toarray()
    assert beliefs.min() >= 0
    assert beliefs.sum(axis=1) == pytest.approx(np.ones(30))
    assert len(np.unique(beliefs.round(9), axis=0)) == 30


@pytest.mark.parametrize("horizon", [6, None])
def test_the_seed_decides_the_result(horizon):
    model = problems.random_pomdp(10, 3, 3, successors=2, discount=0.8)
    first, again, *others = (
        planning.solve(model, horizon, "pbvi", beliefs=4, seed=seed) for seed in (1, 1, 2, 3)
    )
    assert first.value == again.value
    assert np.array_equal(first.policy.successors, again.policy.successors)
    assert any(other.value != first.value for other in others)


@pytest.mark.parametrize("horizon", [6, None])
def test_the_policy_earns_the_bound_wherever_it_stops(horizon):
    model = problems.tiger()
    problem = prepare(model, horizon).problem
    results = [pbvi(problem, StopsAfter(n, horizon)) for n in (0, 3, 10, 30, 100, 300)]
    for result in results:
        assert result.status == "time_limit"
        assert planning.evaluate(model, result.policy) >= result.lower - 1e-9
    assert results[-1].lower > results[0].lower


def test_more_beliefs_than_memory_allows_end_in_an_orderly_stop():
    model = problems.rocksample(4, 4)
    result = planning.solve(model, solver="pbvi", beliefs=10**9, memory_limit=1)
    assert result.status == "memory_limit"
    assert planning.evaluate(model, result.policy) >= result.lower - 1e-9


@pytest.mark.parametrize(
    ("option", "message"),
    [
        ({"beliefs": 0}, "at least 1"),
        ({"beliefs": 2.5}, "whole number"),
        ({"expansion": "best"}, "exploratory"),
    ],
)
def test_a_bad_option_is_named(option, message):
    with pytest.raises(planning.PomdpError, match=message):
        planning.solve(problems.tiger(), 3, "pbvi", **option)
