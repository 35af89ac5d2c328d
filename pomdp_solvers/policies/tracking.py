"""Following many beliefs at once, as the rows of a sparse matrix, and choosing actions at them.

No solver uses this code: the evaluator that is built on it can therefore check them.
"""

from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np
from scipy.sparse import csr_array

from pomdp_solvers.arrays import FloatArray, IntArray
from pomdp_solvers.model.beliefs import NEGLIGIBLE
from pomdp_solvers.model.stage import Stage
from pomdp_solvers.policies.checks import TooManyBeliefsError
from pomdp_solvers.policies.policy import VectorPolicy

ShouldStop = Callable[[], bool] | None

BATCH_ENTRIES = 2_000_000
_TIE = 1e-12
_DENSE_SHARE = 0.05


class Outcomes(NamedTuple):
    """What can follow an action: one entry for each row, observation and next state."""

    rows: IntArray
    observations: IntArray
    states: IntArray
    masses: FloatArray


def poll(should_stop: ShouldStop) -> None:
    if should_stop is not None and should_stop():
        raise TooManyBeliefsError("the policy's evaluation was stopped; `simulate` estimates it")


def entries_of_rows(matrix: csr_array, rows: IntArray) -> tuple[IntArray, IntArray]:
    """For every stored entry of the listed rows: its row's place in the list, and its position."""
    starts = matrix.indptr[rows].astype(np.int64)
    counts = matrix.indptr[rows + 1] - starts
    owners = np.repeat(np.arange(len(rows)), counts)
    return owners, np.arange(len(owners)) + (starts - np.cumsum(counts) + counts)[owners]


def outcomes(masses: csr_array, stage: Stage, action: int) -> Outcomes:
    """Push each row of `masses` through the action's transitions and observations."""
    moved = (masses @ stage.transition[action]).tocoo()
    sensor = stage.observation[action]
    owners, positions = entries_of_rows(sensor, moved.col)
    return Outcomes(
        moved.row[owners].astype(np.int64),
        sensor.indices[positions],
        moved.col[owners],
        np.maximum(moved.data[owners] * sensor.data[positions], NEGLIGIBLE),
    )


def by_action(actions: IntArray) -> Iterator[tuple[int, IntArray]]:
    """Each action that occurs, with the positions at which it does."""
    for action in np.flatnonzero(np.bincount(actions)):
        yield int(action), np.flatnonzero(actions == action)


def batches(masses: csr_array, actions: IntArray, stage: Stage) -> Iterator[tuple[int, IntArray]]:
    """Like `by_action`, in groups of rows whose outcomes fit in a bounded amount of memory."""
    sizes = np.diff(masses.indptr).astype(np.int64)
    for action, rows in by_action(actions):
        moves = np.diff(stage.transition[action].indptr).max()
        signals = np.diff(stage.observation[action].indptr).max()
        totals = np.cumsum(np.minimum(sizes[rows] * moves, stage.n_states) * signals)
        for group in np.split(rows, np.flatnonzero(np.diff(totals // BATCH_ENTRIES)) + 1):
            yield action, group


class VectorChooser:
    """The actions that a vector policy takes at beliefs.

    Values within rounding error of the best are ties and go to the first vector, so that the agent,
    the simulator and the evaluator act alike although they sum in different orders.
    """

    def __init__(self, policy: VectorPolicy) -> None:
        self._policy = policy
        self._step = -1
        self._columns = np.empty((0, 0))

    def __call__(self, beliefs: csr_array | FloatArray, step: int) -> IntArray:
        step = min(step, len(self._policy.vectors) - 1)
        if step != self._step:
            self._step = step
            self._columns = np.ascontiguousarray(self._policy.vectors[step].T)
        n_beliefs, n_states = beliefs.shape
        is_dense = beliefs.size > _DENSE_SHARE * n_beliefs * n_states  # counts stored entries
        size = max(1, BATCH_ENTRIES // max(self._columns.shape[1], n_states * is_dense))
        chosen = np.empty(n_beliefs, dtype=np.int64)
        for first in range(0, n_beliefs, size):
            rows = beliefs if n_beliefs <= size else beliefs[first : first + size]
            if is_dense and not isinstance(rows, np.ndarray):
                rows = rows.toarray()
            chosen[first : first + size] = first_best(rows @ self._columns)
        return self._policy.actions[step][chosen]


def first_best(values: FloatArray) -> IntArray:
    """Along the last axis, the first value that is the greatest up to rounding error."""
    best = values.max(axis=-1, keepdims=True)
    return np.argmax(values >= best - _TIE * np.abs(best), axis=-1)


def action_at(policy: VectorPolicy, belief: FloatArray, step: int) -> int:
    """The action that the policy takes at one belief."""
    step = min(step, len(policy.vectors) - 1)
    support = np.flatnonzero(belief)
    vectors = policy.vectors[step]
    is_dense = len(support) > _DENSE_SHARE * len(belief)
    values = vectors @ belief if is_dense else vectors[:, support] @ belief[support]
    return int(policy.actions[step][first_best(values)])
