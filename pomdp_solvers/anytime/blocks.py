"""Find blocks of states such that every reachable belief lies within one of them.

Where part of the state is always known, such as a robot's own position, a block holds the states
that agree on that part. Vectors and points then need one block's entries only, and are compared
with their own block alone. This is the saving of mixed observability (Ong et al. 2010), found from
the tables, with no factored model. Blocks may overlap; the first holds the initial belief.
"""

from collections import Counter, defaultdict, deque
from collections.abc import Iterator
from itertools import pairwise
from typing import NamedTuple

import numpy as np
from scipy.sparse import csr_array

from pomdp_solvers.approximate.iteration import block_diagonal
from pomdp_solvers.arrays import FloatArray, IntArray
from pomdp_solvers.solving.problem import Problem
from pomdp_solvers.solving.run import Run

_FEWEST_STATES_TO_SPLIT = 100
_MOST_EXPANSIONS = 4000
_MOST_PASSES_OVER_STATES = 10


class BlockTables(NamedTuple):
    """One block as the kernel reads it; cpp/model.hpp describes the fields."""

    reward: FloatArray
    ceiling: FloatArray
    blind: FloatArray
    first_move: IntArray
    move_arrival: IntArray
    move_probability: FloatArray
    first_sight: IntArray
    sight_branch: IntArray
    sight_state: IntArray
    sight_probability: FloatArray
    first_arrival: IntArray
    first_branch: IntArray
    observation: IntArray
    next_block: IntArray


class Blocks:
    """The blocks of an infinite-horizon problem: a single one if splitting would not pay."""

    def __init__(self, problem: Problem, run: Run) -> None:
        self._problem = problem
        stage = problem.stages[0]
        self._moves = block_diagonal(stage.transition)
        self._sights = block_diagonal(stage.observation)
        self._cover = self._find_cover(run) if problem.n_states >= _FEWEST_STATES_TO_SPLIT else None
        self.states: list[IntArray] = [np.arange(problem.n_states)]
        if self._cover is not None:
            self._numbers = {key: number for number, key in enumerate(self._cover.sets, start=1)}
            self.states = [np.flatnonzero(problem.initial)]
            self.states += [np.array(sorted(states)) for states in self._cover.sets.values()]

    def tables(self, block: int, ceiling: FloatArray, blind: FloatArray) -> BlockTables:
        """The dynamics from one block, with its part of the two initial bounds."""
        problem, states = self._problem, self.states[block]
        step = _Step(self._moves, self._sights, self._problem.n_states, states)
        next_block = np.zeros(len(step.branches), dtype=np.int32)
        sight_state = step.sight_state.copy()
        if self._cover is not None:
            for branch, sights in enumerate(step.sights_by_branch()):
                reached = step.sight_state[sights]
                key = self._cover.holder(set(reached.tolist()))
                assert key is not None
                next_block[branch] = number = self._numbers[key]
                sight_state[sights] = np.searchsorted(self.states[number], reached)
        actions = np.arange(problem.n_actions + 1)
        return BlockTables(
            reward=problem.stages[0].reward[:, states],
            ceiling=ceiling[:, states],
            blind=blind[:, states],
            first_move=step.moves.indptr,
            move_arrival=step.move_arrival,
            move_probability=step.moves.data,
            first_sight=step.sights.indptr,
            sight_branch=step.sight_branch,
            sight_state=sight_state,
            sight_probability=step.sights.data,
            first_arrival=np.searchsorted(step.arrivals, actions * problem.n_states),
            first_branch=np.searchsorted(step.branches, actions * problem.n_observations),
            observation=step.branches % problem.n_observations,
            next_block=next_block,
        )

    def _find_cover(self, run: Run) -> "_Cover | None":
        n_states = self._problem.n_states
        cover = _Cover()
        states = np.flatnonzero(self._problem.initial)
        states_left = _MOST_PASSES_OVER_STATES * n_states
        for _ in range(_MOST_EXPANSIONS):
            step = _Step(self._moves, self._sights, self._problem.n_states, states)
            for sights in step.sights_by_branch():
                if len(sights) > n_states / 2 or run.should_stop():
                    return None
                if len(cover.include(set(step.sight_state[sights].tolist()))) > n_states / 2:
                    return None
            following = cover.next_unexpanded()
            if following is None:
                return cover
            states = np.array(sorted(following))
            states_left -= len(states)
            if states_left < 0:
                break
        return None


class _Step:
    """What can follow a set of states: arrivals (action, state), branches (action, observation)."""

    def __init__(
        self, moves: csr_array, sights: csr_array, n_states: int, states: IntArray
    ) -> None:
        self.moves = _rows(
            moves, (np.arange(0, moves.shape[0], n_states)[:, None] + states).ravel()
        )
        self.arrivals, self.move_arrival = _renumber(self.moves.indices)
        self.sights = _rows(sights, self.arrivals)
        self.branches, self.sight_branch = _renumber(self.sights.indices)
        self.sight_state = np.repeat(self.arrivals % n_states, np.diff(self.sights.indptr))

    def sights_by_branch(self) -> Iterator[IntArray]:
        order = np.argsort(self.sight_branch, kind="stable")
        ends = np.bincount(self.sight_branch).cumsum().tolist()
        return (order[first:last] for first, last in pairwise([0, *ends]))


class _Rows(NamedTuple):
    data: FloatArray
    indices: IntArray
    indptr: IntArray


def _rows(matrix: csr_array, rows: IntArray) -> _Rows:
    """As `matrix[rows]`, whose checks would take most of the time where blocks are many."""
    first = matrix.indptr[rows]
    sizes = matrix.indptr[rows + 1] - first
    indptr = np.concatenate([[0], sizes.cumsum()])
    entries = np.arange(indptr[-1]) + np.repeat(first - indptr[:-1], sizes)
    return _Rows(matrix.data[entries], matrix.indices[entries], indptr)


def _renumber(indices: IntArray) -> tuple[IntArray, IntArray]:
    """The distinct indices and each one's place among them."""
    if 20 * len(indices) < indices.max():
        return np.unique(indices, return_inverse=True)
    is_used = np.bincount(indices) > 0
    return np.flatnonzero(is_used), (np.cumsum(is_used) - 1)[indices]


class _Cover:
    """Sets of states, in which two that mostly overlap are merged."""

    def __init__(self) -> None:
        self.sets: dict[int, set[int]] = {}
        self._holders: defaultdict[int, list[int]] = defaultdict(list)
        self._unexpanded: deque[int] = deque()
        self._n_made = 0

    def holder(self, states: set[int]) -> int | None:
        """The key of a set that contains these states."""
        return next((k for k in self._holders[min(states)] if states <= self.sets[k]), None)

    def include(self, states: set[int]) -> set[int]:
        """Make some set contain these states, and return it."""
        key = self.holder(states)
        if key is not None:
            return self.sets[key]
        merged = set(states)
        for key, shared in Counter(k for s in states for k in self._holders[s]).items():
            if 2 * shared >= min(len(states), len(self.sets[key])):
                for state in self.sets[key]:
                    self._holders[state].remove(key)
                merged |= self.sets.pop(key)
        self._n_made += 1
        self.sets[self._n_made] = merged
        self._unexpanded.append(self._n_made)
        for state in merged:
            self._holders[state].append(self._n_made)
        return merged

    def next_unexpanded(self) -> set[int] | None:
        while self._unexpanded:
            if (key := self._unexpanded.popleft()) in self.sets:
                return self.sets[key]
        return None
