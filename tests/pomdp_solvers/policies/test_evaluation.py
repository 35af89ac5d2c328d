from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import problems
from corridor import corridor
from pomdp_solvers.errors import PomdpError
from pomdp_solvers.model.pomdp import POMDP
from pomdp_solvers.policies import chain, occupancy, tracking
from pomdp_solvers.policies.checks import InvalidPolicyError, TooManyBeliefsError
from pomdp_solvers.policies.evaluation import evaluate, first_action
from pomdp_solvers.policies.graphs import policy_graph, trim
from pomdp_solvers.policies.policy import NO_NODE, PolicyGraph, VectorPolicy
from random_policies import (
    TIGER_GRAPH,
    TIGER_VALUE,
    random_graph,
    random_vectors,
    value_by_histories,
)
from random_pomdps import DISCOUNTS_BELOW_ONE, pomdps

SEEDS = st.integers(0, 10**6)
TIGER = problems.tiger()


@given(pomdps(terminals=True, restrictions=True), SEEDS, st.integers(0, 4), st.booleans())
def test_forbidden_actions_are_caught_exactly_when_they_can_happen(model, seed, horizon, is_graph):
    policy = random_graph(model, seed) if is_graph else random_vectors(model, seed)
    expected = value_by_histories(model, policy, horizon)
    if expected is None:
        with pytest.raises(InvalidPolicyError, match="not allowed"):
            evaluate(model, policy, horizon)
    else:
        assert evaluate(model, policy, horizon) == pytest.approx(expected, abs=1e-10)


@pytest.mark.parametrize("batch", [tracking.BATCH_ENTRIES, 3])
@settings(max_examples=25)
@given(model=pomdps(terminals=True), seed=SEEDS, horizon=st.integers(1, 4))
def test_finite_values_equal_the_sum_over_histories(batch, model, seed, horizon):
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(tracking, "BATCH_ENTRIES", batch)
        patch.setattr(occupancy, "BATCH_ENTRIES", batch)
        for policy in (random_graph(model, seed), random_vectors(model, seed, horizon)):
            expected = pytest.approx(value_by_histories(model, policy, horizon), abs=1e-10)
            assert evaluate(model, policy, horizon) == expected
            assert (
                value_by_histories(model, policy_graph(model, policy, horizon), horizon) == expected
            )


@settings(max_examples=15)
@given(pomdps(terminals=True, discounts=st.sampled_from([0.5, 0.25, 0.0])), SEEDS)
def test_an_endless_graph_is_the_limit_of_finite_ones(model, seed):
    graph = random_graph(model, seed)
    expected = pytest.approx(evaluate(model, graph, 42), abs=1e-9)
    assert evaluate(model, graph) == expected
    assert evaluate(model, policy_graph(model, graph)) == expected


@given(pomdps(discounts=DISCOUNTS_BELOW_ONE | st.just(0.999)), SEEDS)
def test_iteration_agrees_with_the_direct_solution(model, seed):
    graph = random_graph(model, seed, n_nodes=7)
    expected = evaluate(model, graph)
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(chain, "_DIRECT_PAIRS", 0)
        patch.setattr(chain, "_TABLE_PAIRS", 0)
        patch.setattr(chain, "_BATCH_PAIRS", 3)
        assert evaluate(model, graph) == pytest.approx(expected, rel=1e-10, abs=1e-10)


def test_a_long_cycle_that_never_mixes():
    n, discount = 2000, 0.995
    model = POMDP.from_arrays(np.ones((2, 1, 1)), np.ones((2, 1, 1)), [[0.0], [1.0]], discount)
    cycle = PolicyGraph((np.arange(n) == 5).astype(int), (np.arange(n)[:, None] + 1) % n)
    assert evaluate(model, cycle) == pytest.approx(discount**5 / (1 - discount**n), rel=1e-11)


def test_the_tiger_controller():
    assert evaluate(TIGER, TIGER_GRAPH) == pytest.approx(TIGER_VALUE, abs=1e-10)
    assert evaluate(TIGER, TIGER_GRAPH, 3) == pytest.approx(2.3098, abs=1e-12)
    assert first_action(TIGER, TIGER_GRAPH) == 0


@pytest.mark.parametrize("seed", range(3))
def test_beliefs_that_never_recur_are_evaluated_to_the_tolerance(seed):
    stages = [problems.random_pomdp(4, 3, 2, seed=seed + k).stage(0) for k in range(seed + 1)]
    model = POMDP.from_stages(stages, 0.3)
    policy = replace(random_vectors(model, seed, horizon=2), horizon=None)
    assert evaluate(model, policy, tolerance=1e-6) == pytest.approx(
        evaluate(model, policy, 15), abs=1.1e-6
    )


def test_too_many_beliefs_point_to_simulation():
    model = problems.random_pomdp(6, 3, 5)
    for horizon in (None, 30):
        with pytest.raises(TooManyBeliefsError, match="simulate"):
            evaluate(model, random_vectors(model, 0), horizon, max_beliefs=5000)


@pytest.mark.parametrize("horizon", [None, 5])
@pytest.mark.parametrize("policy", [TIGER_GRAPH, random_vectors(TIGER, 0)])
def test_the_stop_hook(policy, horizon):
    with pytest.raises(TooManyBeliefsError, match="stopped"):
        evaluate(TIGER, policy, horizon, should_stop=lambda: True)


@pytest.mark.parametrize("horizon", [None, 3])
def test_a_missing_edge_counts_only_if_it_can_be_taken(horizon):
    graph = PolicyGraph(np.array([0]), np.array([[0, NO_NODE]]))
    with pytest.raises(InvalidPolicyError, match=r"node 0 .* 'tiger-right'"):
        evaluate(TIGER, graph, horizon)
    certain = problems.tiger(accuracy=1, discount=0.5).with_initial("tiger-left")
    assert evaluate(certain, graph, horizon) == pytest.approx(-1.75 if horizon else -2)


def test_an_endless_graph_may_not_take_a_forbidden_action():
    model = corridor(allowed=lambda s, a: a == "rest" or s < 2)
    with pytest.raises(InvalidPolicyError, match="'go' when the state may be 2"):
        evaluate(model, PolicyGraph(np.array([0]), np.array([[0]])))


@pytest.mark.parametrize(
    ("policy", "horizon", "message"),
    [
        (replace(TIGER_GRAPH, horizon=2), 3, "makes 2 decisions"),
        (TIGER_GRAPH, -1, "whole number"),
        (replace(TIGER_GRAPH, start=5), 3, "start node 5"),
        (replace(TIGER_GRAPH, actions=np.full(5, 3)), 3, "action 3"),
        (replace(TIGER_GRAPH, successors=np.zeros((5, 3), int)), 3, "2 observations"),
        (VectorPolicy((np.zeros((1, 3)),), (np.zeros(1, int),)), 3, "2 states"),
        (None, 3, "expected a policy"),
    ],
)
def test_a_policy_that_does_not_fit(policy, horizon, message):
    with pytest.raises(PomdpError, match=message):
        evaluate(TIGER, policy, horizon)


def test_no_discount_needs_a_horizon():
    with pytest.raises(PomdpError, match="needs a horizon"):
        evaluate(TIGER.with_discount(1), TIGER_GRAPH)


def test_graphs_lose_unreachable_nodes_impossible_edges_and_duplicates():
    doubled = PolicyGraph(
        np.tile(TIGER_GRAPH.actions, 3),
        np.vstack([TIGER_GRAPH.successors + 5, TIGER_GRAPH.successors, TIGER_GRAPH.successors]),
    )
    assert len(trim(TIGER, doubled).actions) == 10
    assert policy_graph(TIGER, doubled).successors.tolist() == TIGER_GRAPH.successors.tolist()
    certain = problems.tiger(accuracy=1)
    assert trim(certain, TIGER_GRAPH).successors[1:3].tolist() == [[3, NO_NODE], [NO_NODE, 4]]
