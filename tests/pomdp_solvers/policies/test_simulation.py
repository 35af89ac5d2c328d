import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import problems
from corridor import corridor
from pomdp_solvers.errors import PomdpError
from pomdp_solvers.policies import crowds, simulation
from pomdp_solvers.policies.checks import InvalidPolicyError
from pomdp_solvers.policies.evaluation import evaluate
from pomdp_solvers.policies.policy import NO_NODE, PolicyGraph
from pomdp_solvers.policies.simulation import simulate
from random_policies import (
    TIGER_GRAPH,
    TIGER_VALUE,
    random_graph,
    random_vectors,
    value_by_histories,
)
from random_pomdps import pomdps

TIGER = problems.tiger()
REPEAT = PolicyGraph(np.array([0]), np.array([[0]]))


@given(pomdps(terminals=True), st.integers(0, 10**6), st.integers(0, 4))
def test_the_interval_holds_the_true_value(model, seed, horizon):
    for policy in (random_graph(model, seed), random_vectors(model, seed)):
        outcome = simulate(model, policy, horizon, episodes=4000, seed=seed, confidence=1 - 1e-6)
        low, high = outcome.interval
        assert low - 1e-9 <= value_by_histories(model, policy, horizon) <= high + 1e-9


def test_intervals_cover_as_often_as_they_say():
    model = problems.random_pomdp()
    graph = random_graph(model, 0)
    value = value_by_histories(model, graph, 3)
    runs = [simulate(model, graph, 3, episodes=50, seed=s, confidence=0.8) for s in range(300)]
    assert 220 <= sum(run.interval[0] <= value <= run.interval[1] for run in runs) <= 260


def test_endless_episodes():
    low, high = simulate(TIGER, TIGER_GRAPH, episodes=5000, confidence=0.999).interval
    assert TIGER_VALUE - 3 < low < TIGER_VALUE < high < TIGER_VALUE + 3
    low, high = simulate(corridor(), REPEAT, episodes=2).interval
    assert 2 - 1e-5 < low < 2 <= high


def test_the_seed_decides_everything():
    first, again, other = (simulate(TIGER, TIGER_GRAPH, 20, seed=s).returns for s in (1, 1, 2))
    assert first.tolist() == again.tolist() != other.tolist()


def test_sparse_and_dense_beliefs_give_the_same_episodes(monkeypatch):
    model = problems.random_pomdp(40, 3, 4, successors=3, signals=2)
    policy = random_vectors(model, 0)
    dense = simulate(model, policy, 15, episodes=200).returns
    monkeypatch.setattr(crowds, "_DENSE_STATES", 0)
    assert simulate(model, policy, 15, episodes=200).returns.tolist() == dense.tolist()


def test_a_large_sparse_model():
    model = problems.rocksample(5, 5)
    graph = random_graph(model, 3, n_nodes=100)
    outcome = simulate(model, graph, episodes=10_000, confidence=0.9999)
    low, high = outcome.interval
    assert low < evaluate(model, graph) < high < low + outcome.returns.std() / 10


def test_traces_add_up_across_batches(monkeypatch):
    monkeypatch.setattr(simulation, "_BATCH_EPISODES", 4)
    outcome = simulate(TIGER, TIGER_GRAPH, 6, episodes=10, traces=7)
    assert [trace.total for trace in outcome.traces] == outcome.returns[:7].tolist()
    for trace in outcome.traces:
        assert trace.total == pytest.approx(sum(r * 0.95**t for t, r in enumerate(trace.rewards)))
        assert (len(trace.states), len(trace.actions), trace.beliefs.shape) == (7, 6, (7, 2))


def test_a_terminal_state_ends_the_episode_and_pays_only_its_own_reward():
    model = corridor(terminal=[2], terminal_reward={2: 8})
    (trace,) = simulate(model, REPEAT, 10, traces=1).traces
    assert (trace.states, trace.total) == ((0, 1, 2), 1 + 0.5 + 0.25 * 8)


def test_one_episode_says_nothing_about_the_spread():
    assert simulate(TIGER, TIGER_GRAPH, 3, episodes=1).interval == (-math.inf, math.inf)


def test_a_policy_that_goes_wrong():
    with pytest.raises(InvalidPolicyError, match="not allowed"):
        simulate(corridor(allowed=lambda s, a: a == "rest" or s < 2), REPEAT)
    with pytest.raises(InvalidPolicyError, match="no successor"):
        simulate(corridor(), PolicyGraph(np.array([0]), np.array([[NO_NODE]])))


@pytest.mark.parametrize("wrong", [{"episodes": 0}, {"confidence": 95}, {"seed": -1}])
def test_bad_settings(wrong):
    with pytest.raises(PomdpError, match=next(iter(wrong))):
        simulate(TIGER, TIGER_GRAPH, **wrong)
