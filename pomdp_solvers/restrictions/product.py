"""The product of a problem with its automaton: a problem of the same optimum and no restrictions.

Every belief of the product lies within one node, so an action is forbidden in all of its live
states or in none. A forbidden action leads to a trap that pays the least reward for ever. That is
never better than obeying, yet needs no huge penalty that would spoil the solvers' precision.
"""

from array import array
from collections import defaultdict
from dataclasses import replace
from itertools import pairwise

import numpy as np
from scipy.sparse import coo_array, csr_array

from pomdp_solvers.arrays import BoolArray
from pomdp_solvers.model.stage import Stage
from pomdp_solvers.model.tables import compact, entries_of_rows, freeze
from pomdp_solvers.restrictions.automaton import OVER, Automaton, too_many
from pomdp_solvers.solving.problem import Problem

MAX_EXTRA_STATES = 200_000
_MAX_EXTRA_ENTRIES = 10_000_000
_TRAP = 0

# A node, a state, and the observations that can lead there; none are listed if all can.
_State = tuple[int, int, tuple[int, ...]]
_Row = list[tuple[int, float]]


def product_problem(problem: Problem, automaton: Automaton, live: BoolArray) -> Problem:
    product = _Product(problem, automaton, live)
    if problem.horizon is None:
        stages = [product.stage(problem.stages[0], 0, np.inf)]
    else:
        # Further than this from the horizon, the same actions are dead ends at every step.
        endurance = automaton.endurance
        far = endurance[np.isfinite(endurance)].max(initial=0) + 1
        last_clock = int(automaton.clocks.max())
        built: dict[tuple[Stage, int, float], Stage] = {}
        stages = []
        for t, stage in enumerate(problem.stages):
            key = (stage, min(t, last_clock), min(problem.horizon - t, far))
            if key not in built:
                built[key] = product.stage(*key)
            stages.append(built[key])
    return replace(problem, stages=tuple(stages), initial=product.initial)


class _Product:
    """The product states that can be reached, and the moves of the live ones."""

    def __init__(self, problem: Problem, automaton: Automaton, live: BoolArray) -> None:
        self._automaton, self._live = automaton, live.tolist()
        self._limit = problem.n_states + MAX_EXTRA_STATES
        self._states: list[_State] = [(OVER, 0, ())]  # the trap, which has no index entry
        self._indices: dict[_State, int] = {}
        self._arrivals: dict[tuple[int, int, int], _Row] = {}
        support = np.flatnonzero(problem.initial)
        starts = [self._index(automaton.start, state, ()) for state in support.tolist()]
        self._moves = self._explore(problem)
        self.initial = np.zeros(len(self._states))
        self.initial[starts] = problem.initial[support]
        self._nodes, self._originals = np.array([state[:2] for state in self._states]).T

    def stage(self, original: Stage, clock: int, decisions_left: float) -> Stage:
        n, automaton = len(self._states), self._automaton
        is_current = (automaton.clocks == clock)[self._nodes] & (self._nodes != OVER)
        is_usable = (automaton.endurance >= decisions_left)[self._nodes].T & is_current
        is_over = (self._nodes == OVER) & (np.arange(n) != _TRAP)
        reward = np.where(is_usable, original.reward[:, self._originals], original.reward.min())
        transition = []
        for usable, moves in zip(is_usable, self._moves, strict=True):
            kept = usable[moves.row]
            others = np.flatnonzero(~usable)
            rows = np.concatenate([moves.row[kept], others])
            columns = np.concatenate([moves.col[kept], np.where(is_over[others], others, _TRAP)])
            values = np.concatenate([moves.data[kept], np.ones(len(others))])
            transition.append(compact(rows, columns, values, (n, n)))
        observation = tuple(map(self._sensor, original.observation))
        return freeze(Stage(tuple(transition), observation, np.where(is_over, 0.0, reward)))

    def _explore(self, problem: Problem) -> list[coo_array]:
        """Find the states, and return each action's moves in coordinate form."""
        automaton = self._automaton
        stages = problem.stages[: int(automaton.clocks.max()) + 1]
        rows_of = {s: [_rows(matrix) for matrix in s.transition] for s in dict.fromkeys(stages)}
        budget = _MAX_EXTRA_ENTRIES + sum(m.nnz for s in rows_of for m in s.transition)
        entries = [(array("i"), array("i"), array("d")) for _ in range(problem.n_actions)]
        for index, (node, state, _) in enumerate(self._states):  # which grows
            if node == OVER:
                continue
            stage = stages[automaton.clocks[node]]
            for action in np.flatnonzero(automaton.allowed[node]).tolist():
                rows, columns, values = entries[action]
                for after, chance in rows_of[stage][action][state]:
                    for target, share in self._arrive(stage, node, action, after):
                        rows.append(index)
                        columns.append(target)
                        values.append(chance * share)
                        budget -= 1
            if budget < 0:
                raise too_many("extra transitions", _MAX_EXTRA_ENTRIES)
        return [compact(*parts, (len(self._states),) * 2).tocoo() for parts in entries]

    def _arrive(self, stage: Stage, node: int, action: int, state: int) -> _Row:
        """The product states that arriving in `state` splits into, as the observation decides."""
        key = (node, action, state)
        if key not in self._arrivals:
            sensor = stage.observation[action]
            row = slice(sensor.indptr[state], sensor.indptr[state + 1])
            seen = sensor.indices[row]
            groups: dict[int, dict[int, float]] = defaultdict(dict)
            successors = self._automaton.successors[node, action, seen].tolist()
            for o, chance, successor in zip(
                seen.tolist(), sensor.data[row], successors, strict=True
            ):
                groups[successor][o] = chance
            if len(groups) == 1 or not self._live[state]:
                self._arrivals[key] = [(self._index(successors[0], state, ()), 1.0)]
            else:
                self._arrivals[key] = [
                    (self._index(successor, state, tuple(group)), sum(group.values()))
                    for successor, group in groups.items()
                ]
        return self._arrivals[key]

    def _index(self, node: int, state: int, observations: tuple[int, ...]) -> int:
        if not self._live[state]:
            node = OVER
        elif node == OVER:  # only after the last decision
            return _TRAP
        key = (node, state, observations)
        if key not in self._indices:
            if len(self._states) > self._limit:
                raise too_many("extra states", MAX_EXTRA_STATES)
            self._indices[key] = len(self._states)
            self._states.append(key)
        return self._indices[key]

    def _sensor(self, original: csr_array) -> csr_array:
        """Each state's observations, given that one of those which lead there was made."""
        rows, entries = entries_of_rows(original, self._originals)
        seen, chances = original.indices[entries], original.data[entries]
        bounds = np.searchsorted(rows, np.arange(len(self._states) + 1))
        for index, (_, _, observations) in enumerate(self._states):
            if observations:
                row = slice(bounds[index], bounds[index + 1])
                kept = chances[row] * [o in observations for o in seen[row].tolist()]
                if kept.any():  # or else this action never leads to this state
                    chances[row] = kept / kept.sum()
        return compact(rows, seen, chances, (len(self._states), original.shape[1]))


def _rows(matrix: csr_array) -> list[_Row]:
    entries = list(zip(matrix.indices.tolist(), matrix.data.tolist(), strict=True))
    return [entries[start:end] for start, end in pairwise(matrix.indptr.tolist())]
