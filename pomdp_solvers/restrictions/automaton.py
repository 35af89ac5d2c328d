"""The automaton that knows, from the actions and observations so far, which actions are allowed.

An action is allowed under a belief when it is allowed in every state of the belief's support, and
supports evolve without regard to probabilities (Chatterjee, Doyen and Henzinger 2010). So the
subset construction gives a finite automaton, which Moore's algorithm then shrinks. It can be
exponential, but not in the usual case, where the agent can tell which restrictions hold.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.sparse import csr_array
from scipy.sparse.csgraph import connected_components, dijkstra

from pomdp_solvers.arrays import BoolArray, FloatArray, IntArray
from pomdp_solvers.errors import PomdpError
from pomdp_solvers.model.stage import Stage
from pomdp_solvers.model.tables import compact, entries_of_rows

MAX_SUPPORTS = 20_000
_MAX_CELLS = 20_000_000  # of any one working array
OVER = 0  # the node for a run in which nothing matters any more


@dataclass(frozen=True, eq=False)
class Automaton:
    allowed: BoolArray  # [node, action]
    successors: IntArray  # [node, action, observation]; OVER where no live state can give it
    clocks: IntArray  # [node]: the stage that applies there
    start: int

    @cached_property
    def endurance(self) -> FloatArray:
        """[node, action]: how many decisions, that one first, can surely obey the rules."""
        endurance = np.where(self.allowed, np.inf, 0.0)
        while True:
            after = endurance.max(axis=1)[self.successors].min(axis=2)
            updated = np.where(self.allowed, 1 + after, 0.0)
            if np.array_equal(updated, endurance):
                return endurance
            endurance = updated


def too_many(what: str, limit: int) -> PomdpError:
    return PomdpError(
        f"obeying the restrictions takes more than the limit of {limit:,} {what}: shorten the "
        "horizon, let observations reveal which actions are allowed, or use penalties instead"
    )


def live_states(stages: Sequence[Stage]) -> BoolArray:
    """The states from which a reward or a restriction lies ahead; terminal states are not."""
    matters = np.zeros(stages[0].n_states, dtype=bool)
    for stage in stages:
        matters |= (stage.reward != 0).any(axis=0) | ~_allowed(stage).all(axis=0)
    return _reachable(_moves(stages).T, matters)


def build_automaton(
    stages: Sequence[Stage], initial: FloatArray, live: BoolArray, horizon: int | None
) -> Automaton:
    """The automaton for these stages, of which the last repeats."""
    start = np.flatnonzero((initial > 0) & live)
    if len(stages) == 1 and len(start):
        automaton = _over_blocks(stages[0], start, live)
        if automaton is not None:
            return automaton
    return _minimised(_over_supports(stages, start, live, horizon))


def _over_blocks(stage: Stage, start: IntArray, live: BoolArray) -> Automaton | None:
    """Nodes for disjoint blocks of states, such that every support lies within one block.

    This is exact if the states of a block all allow the same actions, and there is always one.
    """
    n, allowed = stage.n_states, _allowed(stage)
    states = np.flatnonzero(_reachable(_moves([stage]), np.isin(np.arange(n), start)) & live)
    parts, size = [], 0
    for action, sensor in enumerate(stage.observation):
        size += np.diff(sensor.indptr)[stage.transition[action].indices].sum()
        if size > _MAX_CELLS:
            return None
        sources = states[allowed[action, states]]
        owners, entries = entries_of_rows(stage.transition[action], sources)
        after = stage.transition[action].indices[entries]
        sources, after = sources[owners][live[after]], after[live[after]]
        owners, entries = entries_of_rows(sensor, after)
        events = action * stage.n_observations + sensor.indices[entries].astype(np.int64)
        parts.append((sources[owners], events, after[owners]))
    sources, events, targets = map(np.concatenate, zip(*parts, strict=True))
    n_events = stage.n_actions * stage.n_observations

    blocks = np.arange(n)
    blocks[start] = start[0]
    while True:
        _, members, nodes = np.unique(blocks[states], return_index=True, return_inverse=True)
        rules = allowed[:, states[members]]
        if (rules[:, nodes] != allowed[:, states]).any() or not rules.any(axis=0).all():
            return None
        keys = blocks[sources].astype(np.int64) * n_events + events
        _, firsts, groups = np.unique(keys, return_index=True, return_inverse=True)
        ends, fellows = blocks[targets], blocks[targets[firsts][groups]]
        if np.array_equal(ends, fellows):
            break
        links = compact(ends, fellows, np.ones(len(ends)), (n, n))
        blocks = connected_components(links, directed=False)[1][blocks]

    n_nodes = len(members) + 1
    if n_nodes * n_events > _MAX_CELLS:
        return None
    node_of_state = np.full(n, OVER)
    node_of_state[states] = nodes + 1
    successors = np.full((n_nodes, n_events), OVER, dtype=np.int32)
    successors[node_of_state[sources], events] = node_of_state[targets]
    return Automaton(
        np.vstack([np.ones(stage.n_actions, dtype=bool), rules.T]),
        successors.reshape(n_nodes, stage.n_actions, -1),
        np.zeros(n_nodes, dtype=np.int32),
        int(node_of_state[start[0]]),
    )


def _over_supports(
    stages: Sequence[Stage], start: IntArray, live: BoolArray, horizon: int | None
) -> Automaton:
    """A node for each set of live states that the belief can span, at each stage."""
    shape = (stages[0].n_actions, stages[0].n_observations)
    limit = min(MAX_SUPPORTS, _MAX_CELLS // max(shape[0] * shape[1], stages[0].n_states // 8))
    nodes: dict[tuple[int, bytes], int] = {}
    waiting: list[tuple[int, IntArray]] = []

    def node_for(t: int, support: IntArray) -> int:
        key = (min(t, len(stages) - 1), support.astype(np.int32).tobytes())
        if key not in nodes:
            if t == horizon or not len(support):
                return OVER
            if len(nodes) >= limit:
                raise too_many("sets of possible states", limit)
            nodes[key] = len(nodes) + 1
            waiting.append((t, np.frombuffer(key[1], dtype=np.int32)))
        return nodes[key]

    first = node_for(0, start)
    rules = [_allowed(stage) for stage in stages]
    allowed, successors = [np.ones(shape[0], dtype=bool)], [np.full(shape, OVER, dtype=np.int32)]
    for t, support in waiting:  # which grows, breadth first
        clock = min(t, len(stages) - 1)
        allowed.append(np.asarray(rules[clock][:, support].all(axis=1)))
        successors.append(np.full(shape, OVER, dtype=np.int32))
        for action in np.flatnonzero(allowed[-1]):
            moves, sensor = stages[clock].transition[action], stages[clock].observation[action]
            after = np.unique(moves.indices[entries_of_rows(moves, support)[1]])
            after = after[live[after]]
            owners, entries = entries_of_rows(sensor, after)
            seen = sensor.indices[entries]
            for o in np.unique(seen):
                successors[-1][action, o] = node_for(t + 1, after[owners[seen == o]])
    clocks = np.array([-1, *(clock for clock, _ in nodes)])  # OVER must merge with no other
    return Automaton(np.array(allowed), np.array(successors), clocks, first)


def _minimised(automaton: Automaton) -> Automaton:
    n_nodes = len(automaton.clocks)
    signatures = np.column_stack([automaton.clocks, automaton.allowed])
    n_classes = 0
    while True:
        # OVER has the least signature, so it keeps its number.
        _, members, classes = np.unique(signatures, axis=0, return_index=True, return_inverse=True)
        classes = classes.ravel().astype(np.int32)
        if len(members) in (n_classes, n_nodes):
            break
        n_classes = len(members)
        signatures = np.column_stack([classes, classes[automaton.successors].reshape(n_nodes, -1)])
    return Automaton(
        automaton.allowed[members],
        classes[automaton.successors[members]],
        automaton.clocks[members],
        int(classes[automaton.start]),
    )


def _allowed(stage: Stage) -> BoolArray:
    return np.ones(stage.reward.shape, dtype=bool) if stage.allowed is None else stage.allowed


def _moves(stages: Sequence[Stage]) -> csr_array:
    return csr_array(sum(matrix for stage in stages for matrix in stage.transition), copy=True)


def _reachable(moves: csr_array, sources: BoolArray) -> BoolArray:
    if not sources.any():
        return sources
    distances = dijkstra(moves, indices=np.flatnonzero(sources), unweighted=True, min_only=True)
    return np.asarray(np.isfinite(distances))
