"""The value vectors of a policy graph's nodes, which other solvers' file formats are made of.

A vector needs a value in every state, also in those where its node is never reached. Missing edges
are therefore filled in first; that changes nothing that the policy does from the initial belief.
"""

from dataclasses import replace

import numpy as np

from pomdp_solvers.arrays import FloatArray, IntArray
from pomdp_solvers.errors import PomdpError
from pomdp_solvers.model.pomdp import POMDP
from pomdp_solvers.model.stage import Stage
from pomdp_solvers.policies.chain import build_chain, chain_values
from pomdp_solvers.policies.checks import require_discount
from pomdp_solvers.policies.policy import NO_NODE, PolicyGraph
from pomdp_solvers.policies.tracking import by_action

_MOST_VALUES = 20_000_000


def with_vectors(model: POMDP, graph: PolicyGraph) -> PolicyGraph:
    """An endless graph with all its edges and the exact vector of each node."""
    require_discount(model)
    n_nodes = len(graph.actions)
    _check_size(n_nodes * model.n_states)
    loops = np.arange(n_nodes)[:, None]
    graph = replace(graph, successors=np.where(graph.successors < 0, loops, graph.successors))
    chain = build_chain(model, graph, np.arange(n_nodes * model.n_states))
    return replace(graph, vectors=chain_values(chain, model.discount).reshape(n_nodes, -1))


def layers_with_vectors(model: POMDP, graph: PolicyGraph) -> list[PolicyGraph]:
    """A trimmed, finite graph as one piece for each step, whose edges index the next piece."""
    assert graph.horizon is not None
    layers = [np.array([graph.start])]
    for _ in range(graph.horizon - 1):
        layers.append(np.setdiff1d(graph.successors[layers[-1]], [NO_NODE]))
    _check_size(sum(map(len, layers)) * model.n_states)
    pieces = []
    next_layer, vectors = np.zeros(0, dtype=np.int64), model.final_reward[None, :]
    for step, layer in reversed(list(enumerate(layers))):
        edges = np.searchsorted(next_layer, graph.successors[layer])  # a missing edge goes to 0
        vectors = backed_up(model.stage(step), model.discount, graph.actions[layer], edges, vectors)
        pieces.append(PolicyGraph(graph.actions[layer], edges, vectors=vectors))
        next_layer = layer
    return pieces[::-1]


def backed_up(
    stage: Stage, discount: float, actions: IntArray, successors: IntArray, vectors: FloatArray
) -> FloatArray:
    """The vectors of nodes that take these actions and go on to nodes with the given vectors."""
    result = np.empty((len(actions), stage.n_states))
    for action, nodes in by_action(actions):
        sensor = stage.observation[action].tocsc()
        ahead = np.zeros((len(nodes), stage.n_states))
        for observation in np.flatnonzero(np.diff(sensor.indptr)):
            entries = slice(*sensor.indptr[observation : observation + 2])
            states = sensor.indices[entries]
            following = vectors[np.ix_(successors[nodes, observation], states)]
            ahead[:, states] += following * sensor.data[entries]
        result[nodes] = stage.reward[action] + discount * (stage.transition[action] @ ahead.T).T
    return result


def _check_size(n_values: int) -> None:
    if n_values > _MOST_VALUES:
        raise PomdpError(
            f"the policy's vectors would hold {n_values:,} numbers, more than the limit of "
            f"{_MOST_VALUES:,}; save it as .json, which needs none"
        )
