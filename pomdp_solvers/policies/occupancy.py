"""Where a policy graph is at each step: probability over (node, state) pairs, pushed forwards."""

from typing import NamedTuple

import numpy as np
from scipy.sparse import coo_array, csr_array

from pomdp_solvers.arrays import BoolArray, IntArray
from pomdp_solvers.model.pomdp import POMDP
from pomdp_solvers.policies.checks import forbidden_action, missing_edge
from pomdp_solvers.policies.policy import NO_NODE, PolicyGraph
from pomdp_solvers.policies.tracking import BATCH_ENTRIES, ShouldStop, batches, outcomes, poll


class Occupancy(NamedTuple):
    """The nodes that have probability at one step, ascending, and its spread over the states."""

    step: int
    nodes: IntArray
    masses: csr_array  # [place in `nodes`, state]

    @property
    def entry_nodes(self) -> IntArray:
        """The node of each stored entry of `masses`."""
        return np.repeat(self.nodes, np.diff(self.masses.indptr))

    @property
    def keys(self) -> IntArray:
        """The stored entries as pairs of a `Chain`."""
        return self.entry_nodes.astype(np.int64) * self.masses.shape[1] + self.masses.indices


def at_start(model: POMDP, graph: PolicyGraph) -> Occupancy:
    return Occupancy(0, np.array([graph.start]), csr_array(model.initial[None, :]))


def expected_reward(model: POMDP, graph: PolicyGraph, now: Occupancy, is_last: bool) -> float:
    """What this step earns, undiscounted; the last step earns the final reward too."""
    stage = model.stage(now.step)
    actions, states = graph.actions[now.entry_nodes], now.masses.indices
    if stage.allowed is not None and (bad := ~stage.allowed[actions, states]).any():
        raise forbidden_action(model, actions[bad][0], states[bad][0])
    reward = stage.reward
    if is_last and model.final_reward.any():
        ahead = np.array([matrix @ model.final_reward for matrix in stage.transition])
        reward = reward + model.discount * ahead
    return float(np.sum(now.masses.data * reward[actions, states]))


def advance(
    model: POMDP,
    graph: PolicyGraph,
    now: Occupancy,
    should_stop: ShouldStop = None,
    is_taken: BoolArray | None = None,
) -> Occupancy:
    """The occupancy one step later. Marks the edges that it follows in `is_taken`."""
    stage = model.stage(now.step)
    shape = (len(graph.actions), stage.n_states)
    parts: list[coo_array] = []
    for action, rows in batches(now.masses, graph.actions[now.nodes], stage):
        poll(should_stop)
        after = outcomes(now.masses[rows], stage, action)
        sources = now.nodes[rows][after.rows]
        targets = graph.successors[sources, after.observations]
        if (lost := targets == NO_NODE).any():
            raise missing_edge(model, sources[lost][0], after.observations[lost][0])
        if is_taken is not None:
            is_taken[sources, after.observations] = True
        parts.append(coo_array((after.masses, (targets, after.states)), shape=shape))
        if sum(part.nnz for part in parts[1:]) > max(parts[0].nnz, 2 * BATCH_ENTRIES):
            so_far = Occupancy(now.step, *_add_up(parts))
            entries = so_far.entry_nodes, so_far.masses.indices
            parts = [coo_array((so_far.masses.data, entries), shape=shape)]
    return Occupancy(now.step + 1, *_add_up(parts))


def _add_up(parts: list[coo_array]) -> tuple[IntArray, csr_array]:
    """The rows that occur in any part, and the sum of the parts in just those rows."""
    n_rows, n_columns = parts[0].shape
    rows = np.concatenate([part.row for part in parts])
    if len(rows) < n_rows // 16:  # a long, thin graph must not pay for its size at every step
        used, places = np.unique(rows, return_inverse=True)
    else:
        is_used = np.bincount(rows, minlength=n_rows) > 0
        used, places = np.flatnonzero(is_used), (np.cumsum(is_used) - 1)[rows]
    columns = np.concatenate([part.col for part in parts])
    data = np.concatenate([part.data for part in parts])
    return used, csr_array((data, (places, columns)), shape=(len(used), n_columns))
