"""Any policy as a small graph: unfolded, trimmed to what can happen, with equal nodes merged."""

import numpy as np

from pomdp_solvers.arrays import BoolArray, IntArray
from pomdp_solvers.model.pomdp import POMDP
from pomdp_solvers.policies.chain import build_chain
from pomdp_solvers.policies.checks import check_policy, horizon_of, require_discount
from pomdp_solvers.policies.occupancy import advance, at_start
from pomdp_solvers.policies.policy import NO_NODE, Policy, PolicyGraph, VectorPolicy
from pomdp_solvers.policies.tracking import by_action
from pomdp_solvers.policies.unfolding import MAX_BELIEFS, TOLERANCE, unfold


def policy_graph(
    model: POMDP,
    policy: Policy,
    horizon: int | None = None,
    *,
    tolerance: float = TOLERANCE,
    max_beliefs: int = MAX_BELIEFS,
) -> PolicyGraph:
    """A graph that acts as `policy` does from the initial belief; node 0 is its start.

    The arguments, and the errors, are those of `evaluate`.
    """
    check_policy(model, policy)
    horizon = horizon_of(policy, horizon)
    if horizon == 0:
        no_edges = np.zeros((0, model.n_observations), dtype=np.int32)
        return PolicyGraph(np.zeros(0, dtype=np.int32), no_edges, NO_NODE, 0)
    if isinstance(policy, VectorPolicy):
        if horizon is None:
            require_discount(model)
        policy = unfold(model, policy, horizon, tolerance, max_beliefs)
    return merge_equal_nodes(trim(model, policy, horizon))


def trim(model: POMDP, graph: PolicyGraph, horizon: int | None = None) -> PolicyGraph:
    """Without the nodes and edges that have probability zero in this model."""
    horizon = horizon_of(graph, horizon)
    successors = np.where(_taken_edges(model, graph, horizon), graph.successors, NO_NODE)
    return _from_start(graph.actions, successors, graph.start, horizon)


def merge_equal_nodes(graph: PolicyGraph) -> PolicyGraph:
    """Merge nodes with the same action and equal successors, by refinement (Moore 1956)."""
    classes = np.unique(graph.actions, return_inverse=True)[1]
    n_classes = 0
    while classes.max() + 1 > n_classes:
        n_classes = classes.max() + 1
        for column in _renamed(graph.successors, classes).T:
            classes = np.unique(classes * (n_classes + 1) + column + 1, return_inverse=True)[1]
    firsts = np.unique(classes, return_index=True)[1]
    successors = _renamed(graph.successors[firsts], classes)
    return _from_start(graph.actions[firsts], successors, classes[graph.start], graph.horizon)


def _taken_edges(model: POMDP, graph: PolicyGraph, horizon: int | None) -> BoolArray:
    is_taken = np.zeros(graph.successors.shape, dtype=bool)
    now = at_start(model, graph)
    for _ in range((len(model.stages) if horizon is None else horizon) - 1):
        now = advance(model, graph, now, is_taken=is_taken)
    if horizon is None:
        stage = model.stages[-1]
        nodes, states = np.divmod(build_chain(model, graph, now.keys).keys, model.n_states)
        for action, pairs in by_action(graph.actions[nodes]):
            seen = (stage.transition[action] @ stage.observation[action])[states[pairs]].tocoo()
            is_taken[nodes[pairs][seen.row], seen.col] = True
    return is_taken


def _from_start(
    actions: IntArray, successors: IntArray, start: int, horizon: int | None
) -> PolicyGraph:
    """The part that edges lead to from `start`, numbered breadth first."""
    numbers = np.full(len(actions), NO_NODE, dtype=np.int32)
    layers, count = [np.array([start])], 0
    while len(layer := layers[-1]):
        numbers[layer] = np.arange(count, count + len(layer))
        count += len(layer)
        targets = successors[layer].ravel()
        targets = targets[(targets != NO_NODE) & (numbers[targets] == NO_NODE)]
        layers.append(targets[np.sort(np.unique(targets, return_index=True)[1])])
    order = np.concatenate(layers)
    return PolicyGraph(actions[order], _renamed(successors[order], numbers), 0, horizon)


def _renamed(successors: IntArray, names: IntArray) -> IntArray:
    return np.where(successors == NO_NODE, NO_NODE, names[successors])
