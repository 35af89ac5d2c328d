"""The `compact` encoding, whose size follows the non-zeros.

Against the `thesis` encoding: states and observations range over what is reachable at their step;
a row's random variable ranges over its support, and a deterministic row needs none; rows with the
same probabilities share a variable, which is sound because only one row applies in any run; and
each distinct reward is one coin.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import sparse

from planning.ssat_route.assembly import Variable
from planning.ssat_route.skeleton import CONTINUE, Encoding, Skeleton, bytes_to_build
from pomdp_solvers.arrays import FloatArray, IntArray
from pomdp_solvers.model.stage import Stage
from pomdp_solvers.solving.problem import Problem
from pomdp_solvers.solving.run import Run


@dataclass(frozen=True, eq=False)
class _Draws:
    """The random variables that serve some rows of a table."""

    sizes: list[int]
    weights: FloatArray
    value_of_cell: IntArray  # in one sequence over the variables; -1 in a deterministic row


class _Rows:
    """The rows of a transition or observation table that can apply at one step."""

    def __init__(self, table: tuple[sparse.csr_array, ...], states: list[IntArray]) -> None:
        """`states` lists, for each action, the states whose rows are wanted."""
        parts = [matrix[wanted] for matrix, wanted in zip(table, states, strict=True)]
        self.reached = [np.unique(part.indices) for part in parts]
        self.outcomes = np.unique(np.concatenate(self.reached))
        self._matrix = sparse.vstack(parts, format="csr")
        self._actions = np.repeat(np.arange(len(table)), [len(wanted) for wanted in states])
        self._states = np.concatenate(states)
        self._lengths = np.diff(self._matrix.indptr)
        self.n_clauses = int(self._matrix.nnz)
        self.n_literals = 5 * self.n_clauses - int((self._lengths == 1).sum())

    @cached_property
    def _draws(self) -> _Draws:
        starts, cells = self._matrix.indptr, self._matrix.data
        sizes: list[int] = []
        weights = [np.zeros(0)]
        values = np.full(len(cells), -1)
        for length in np.unique(self._lengths[self._lengths > 1]).tolist():
            places = starts[:-1][self._lengths == length, None] + np.arange(length)
            # As single items of raw bytes, rows sort far faster than with `axis=0`.
            rows = cells[places].view(f"V{length * cells.itemsize}").ravel()
            distinct, kinds = np.unique(rows, return_inverse=True)
            values[places] = sum(sizes) + length * kinds[:, None] + np.arange(length)
            sizes += [length] * len(distinct)
            weights.append(distinct.view(cells.dtype))
        return _Draws(sizes, np.concatenate(weights), values)

    def tie(
        self, formula: Skeleton, step: int, given: Variable, states: IntArray, outcome: Variable
    ) -> None:
        """Make `outcome` follow the row of the action and of `given`, a variable over `states`."""
        draws = formula.chances(self._draws.sizes, self._draws.weights)
        stopped = formula.stops[step].differs(CONTINUE)
        other_action = formula.actions[step].differs(np.repeat(self._actions, self._lengths))
        other_state = given.differs(np.repeat(states.searchsorted(self._states), self._lengths))
        follows = outcome.equals(self.outcomes.searchsorted(self._matrix.indices))
        sure = self._draws.value_of_cell < 0
        other_draw = draws.differs(self._draws.value_of_cell[~sure])
        formula.add(stopped, other_action[sure], other_state[sure], follows[sure])
        formula.add(stopped, other_action[~sure], other_state[~sure], other_draw, follows[~sure])


class _Step:
    """One stage, cut down to the states that it can start in."""

    def __init__(self, stage: Stage, states: IntArray) -> None:
        self._stage = stage
        self.states = states
        self.rewards = stage.reward[:, states]
        self.least, self.most = float(self.rewards.min()), float(self.rewards.max())

    @cached_property
    def transitions(self) -> _Rows:
        return _Rows(self._stage.transition, [self.states] * self._stage.n_actions)

    @cached_property
    def observations(self) -> _Rows:
        return _Rows(self._stage.observation, self.transitions.reached)

    def pay(self, formula: Skeleton, step: int, unit: float) -> None:
        """Satisfy a run that stops here with probability (reward - least) / unit."""
        chances = (self.rewards - self.least) / unit

        def unless(cells: np.ndarray) -> list[IntArray]:
            actions, states = np.nonzero(cells)
            other_action = formula.actions[step].differs(actions)
            other_state = formula.states[step].differs(states)
            return [*formula.unless_stopping_at(step), other_action, other_state]

        formula.add(*unless(chances == 0))
        is_uncertain = (chances > 0) & (chances < 1)
        heads, coin = np.unique(chances[is_uncertain], return_inverse=True)
        coins = formula.chances(np.full(len(heads), 2), np.column_stack([1 - heads, heads]))
        formula.add(*unless(is_uncertain), coins.equals(2 * coin + 1))


def encode_compact(problem: Problem, run: Run) -> Encoding | None:
    """The encoding, or None if the run stops first."""
    steps = _reachable_steps(problem, run)
    moves = steps[:-1]
    if run.should_stop():
        return None
    tables = [rows for step in moves for rows in (step.transitions, step.observations)]
    n_rewards = sum(step.rewards.size for step in steps)
    n_clauses = 1 + 3 * len(moves) + n_rewards + sum(rows.n_clauses for rows in tables)
    n_literals = 1 + 6 * len(moves) + 5 * n_rewards + sum(rows.n_literals for rows in tables)
    if run.should_stop(bytes_to_build(n_clauses, n_literals)):
        return None

    formula = Skeleton(
        problem.n_actions,
        problem.discount,
        problem.initial[steps[0].states],
        [len(step.states) for step in steps[1:]],
        [step.observations.outcomes for step in moves],
    )
    unit = max(step.most - step.least for step in steps) or 1.0
    for time, step in enumerate(steps):
        if run.should_stop():
            return None
        step.pay(formula, time, unit)
        if time < len(moves):
            state, next_state = formula.states[time : time + 2]
            next_states = steps[time + 1].states
            step.transitions.tie(formula, time, state, step.states, next_state)
            step.observations.tie(formula, time, next_state, next_states, formula.signals[time])
    return formula.encoding(unit, [step.least for step in steps])


def _reachable_steps(problem: Problem, run: Run) -> list[_Step]:
    """Once the reachable states settle, the steps are one object and share their work."""
    known: dict[tuple[Stage, bytes], _Step] = {}
    steps: list[_Step] = []
    for stage in problem.stages:
        states = steps[-1].transitions.outcomes if steps else np.flatnonzero(problem.initial)
        key = (stage, states.astype(np.int32).tobytes())
        if key not in known:
            if run.should_stop():
                break
            known[key] = _Step(stage, states)
        steps.append(known[key])
    return steps
