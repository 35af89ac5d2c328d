"""Turn a strategy for an encoded POMDP into a policy graph.

All observation histories of one length are followed at once. A history is known by the strategy
nodes that still wait in it, so histories with the same nodes become one node of the policy, and a
shared strategy gives a small policy.
"""

from typing import NamedTuple

import numpy as np

from planning.ssat_route.skeleton import CONTINUE, Encoding
from pomdp_solvers.arrays import BoolArray, IntArray
from pomdp_solvers.policies.policy import NO_NODE, PolicyGraph
from ssat_backend.strategies.strategy import NONE, Strategy


class _Waiting(NamedTuple):
    """Pairs of a history and a choice or branch node that applies in it."""

    histories: IntArray
    nodes: IntArray

    def where(self, wanted: BoolArray) -> "_Waiting":
        return _Waiting(self.histories[wanted], self.nodes[wanted])


def decode(encoding: Encoding, strategy: Strategy, n_observations: int) -> PolicyGraph:
    waiting = _unfold(strategy, _Waiting(np.zeros(1, dtype=int), np.array([strategy.root])))
    n_histories, n_nodes = 1, 0
    actions, successors = [], []
    for step, action_variable in enumerate(encoding.action_variables):
        variables = strategy.variables[waiting.nodes]
        if np.any(variables < action_variable):
            raise RuntimeError("the strategy does not follow the order of the prefix")
        chosen = waiting.where(variables == action_variable)
        actions.append(np.zeros(n_histories, dtype=np.int32))
        actions[-1][chosen.histories] = strategy.values[chosen.nodes]
        successors.append(np.full((n_histories, n_observations), NO_NODE, dtype=np.int32))
        n_nodes += n_histories
        if step == len(encoding.observations):
            break
        labels = encoding.observations[step]
        waiting = _observe(encoding, strategy, step, waiting.where(variables > action_variable))
        waiting, merged = _merge(waiting, n_histories * len(labels))
        successors[-1][:, labels] = n_nodes + merged.reshape(n_histories, len(labels))
        n_histories = int(merged.max()) + 1
    return PolicyGraph(np.concatenate(actions), np.vstack(successors), horizon=len(actions))


def _observe(encoding: Encoding, strategy: Strategy, step: int, before: _Waiting) -> _Waiting:
    """Extend each history h by each observation k, giving the history h * size + k."""
    size = len(encoding.observations[step])
    stop, signal = encoding.stop_variables[step], encoding.observation_variables[step]
    extended = (before.histories[:, None] * size + np.arange(size)).ravel()
    fresh = _Waiting(extended, np.repeat(before.nodes, size))
    still_waiting = [fresh.where(np.zeros(len(extended), dtype=bool))]
    while len(fresh.nodes):
        variables = strategy.variables[fresh.nodes]
        is_due = (variables == stop) | (variables == signal)
        # Branches on the hidden block, which follows the last action, lead to no choice.
        still_waiting.append(fresh.where(~is_due & (variables <= encoding.action_variables[-1])))
        due = fresh.where(is_due)
        values = np.where(variables[is_due] == stop, CONTINUE, due.histories % size)
        children = strategy.children[strategy.child_starts[due.nodes] + values]
        fresh = _unfold(strategy, _Waiting(due.histories, children))
    return _joined(still_waiting)


def _unfold(strategy: Strategy, reached: _Waiting) -> _Waiting:
    """Add everything below choices and forks, as far as the next branches."""
    found = []
    while True:
        reached = reached.where(reached.nodes != NONE)
        is_fork = strategy.variables[reached.nodes] == NONE
        found.append(reached.where(~is_fork))
        parents = reached.where(is_fork | (strategy.values[reached.nodes] != NONE))
        if not len(parents.nodes):
            return _joined(found)
        starts = strategy.child_starts[parents.nodes]
        counts = strategy.child_starts[parents.nodes + 1] - starts
        places = np.repeat(starts - np.cumsum(counts) + counts, counts) + np.arange(counts.sum())
        reached = _Waiting(np.repeat(parents.histories, counts), strategy.children[places])


def _merge(waiting: _Waiting, n_histories: int) -> tuple[_Waiting, IntArray]:
    """Number the distinct sets of waiting nodes; also return each history's number."""
    base = int(waiting.nodes.max(initial=0)) + 2
    keys = np.sort(waiting.histories * base + waiting.nodes, kind="stable")
    histories, nodes = np.divmod(keys, base)
    counts = np.bincount(histories, minlength=n_histories)
    places = np.arange(len(nodes)) - (np.cumsum(counts) - counts)[histories]
    sets = np.full((counts.max(), n_histories), NONE)
    sets[places, histories] = nodes
    merged = np.zeros(n_histories, dtype=np.int64)
    for members in sets:  # one place at a time is far quicker than sorting whole sets
        _, merged = np.unique(merged * base + members + 1, return_inverse=True)
    examples = np.empty(merged.max() + 1, dtype=np.int64)
    examples[merged] = np.arange(n_histories)
    distinct = sets[:, examples].T
    is_node = distinct != NONE
    return _Waiting(np.nonzero(is_node)[0], distinct[is_node]), merged


def _joined(parts: list[_Waiting]) -> _Waiting:
    return _Waiting(*map(np.concatenate, zip(*parts, strict=True)))
