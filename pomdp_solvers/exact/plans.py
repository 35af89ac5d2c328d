"""Conditional plans that share their continuations, and the policy graph of a few of them."""

import numpy as np
from scipy.sparse import csr_array
from scipy.sparse.csgraph import breadth_first_order

from pomdp_solvers.arrays import FloatArray, IntArray
from pomdp_solvers.policies.policy import NO_NODE, PolicyGraph


class Plans:
    """A growing store. A plan is an action and, for each observation, the plan to go on with."""

    def __init__(self) -> None:
        self.size = 0
        self._actions: list[IntArray] = []
        self._successors: list[IntArray] = []

    def add(self, actions: IntArray, successors: IntArray) -> IntArray:
        """Number new plans from `size` on."""
        self._actions.append(actions)
        self._successors.append(successors.astype(np.int32, copy=False))
        self.size += len(actions)
        return np.arange(self.size - len(actions), self.size)

    def add_repetition(self, action: int, times: int, then: int, n_observations: int) -> int:
        """The plan that takes one action so many times, whatever it sees, before plan `then`."""
        following = np.append(self.size + np.arange(1, times), then)
        successors = np.broadcast_to(following[:, None], (times, n_observations))
        return int(self.add(np.full(times, action), successors)[0])

    def graph(
        self, roots: IntArray, start: int, horizon: int | None, vectors: FloatArray | None = None
    ) -> PolicyGraph:
        """The plans that `roots` lead to, with those first; it starts at `roots[start]`."""
        actions, successors = np.concatenate(self._actions), np.concatenate(self._successors)
        is_edge = successors != NO_NODE
        targets = np.append(successors[is_edge], roots)  # one more node leads to all the roots
        offsets = np.concatenate([[0], is_edge.sum(axis=1).cumsum(), [len(targets)]])
        edges = csr_array((np.ones(len(targets)), targets, offsets), (self.size + 1,) * 2)
        reached = breadth_first_order(edges, self.size, return_predecessors=False)[1:]
        order = np.append(roots, reached[len(roots) :])
        renamed = np.full(self.size + 1, NO_NODE)  # the last entry renames NO_NODE
        renamed[order] = np.arange(len(order))
        return PolicyGraph(actions[order], renamed[successors[order]], start, horizon, vectors)
