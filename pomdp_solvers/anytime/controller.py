"""Turn the lower bound's graph into the policy that is handed back."""

import numpy as np

from pomdp_solvers.anytime._kernel import LowerBound
from pomdp_solvers.arrays import FloatArray, IntArray
from pomdp_solvers.policies.policy import NO_NODE, PolicyGraph
from pomdp_solvers.solving.problem import Problem

_MOST_VECTOR_ENTRIES = 4_000_000


def policy_graph(problem: Problem, lower: LowerBound, blocks: list[IntArray]) -> PolicyGraph:
    """The nodes with vectors, the start among them, and then the nodes that those lead to."""
    start = lower.start
    roots, vectors = np.array([start]), None
    if lower.n_vectors() * max(problem.n_states, problem.n_observations) <= _MOST_VECTOR_ENTRIES:
        roots, vectors = _full_vectors(problem, lower, blocks)
    actions, first_edge, observations, targets = lower.graph(roots.tolist())
    nodes = np.arange(len(actions))
    # A vector also speaks of the states outside its block, from which other observations can occur.
    successors = np.empty((len(nodes), problem.n_observations), dtype=np.int32)
    successors[:] = nodes[:, None] if vectors is not None and len(blocks) > 1 else NO_NODE
    successors[np.repeat(nodes, np.diff(first_edge)), observations] = targets
    return PolicyGraph(actions, successors, int(np.searchsorted(roots, start)), None, vectors)


def _full_vectors(
    problem: Problem, lower: LowerBound, blocks: list[IntArray]
) -> tuple[IntArray, FloatArray]:
    """The nodes that have a vector; outside its block, it holds what any policy would earn."""
    parts = [lower.vectors(block) for block in range(len(blocks))]
    nodes = np.unique(np.concatenate([nodes for nodes, _ in parts]))
    floor = problem.stages[0].reward.min() / (1 - problem.discount)
    vectors = np.full((len(nodes), problem.n_states), floor)
    for states, (owners, values) in zip(blocks, parts, strict=True):
        vectors[np.searchsorted(nodes, owners)[:, None], states] = values.reshape(-1, len(states))
    return nodes, vectors
