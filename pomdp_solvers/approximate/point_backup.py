"""Point-based backups of many beliefs at once, on a set of vectors that are nodes of a graph."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from scipy.sparse import csr_array
from scipy.sparse.csgraph import breadth_first_order

from pomdp_solvers.arrays import FloatArray, IntArray
from pomdp_solvers.model.stage import Stage
from pomdp_solvers.policies.policy import NO_NODE
from pomdp_solvers.solving.run import Run

_BATCH = 512  # beliefs whose scores are held at once
_DENSE_SHARE = 0.05  # of non-zeros, above which dense products are the faster


class StoppedError(Exception):
    """The run reached a limit in the middle of a step, whose work is then given up."""


def heed(run: Run, bytes_needed: float = 0) -> None:
    if run.should_stop(bytes_needed):
        raise StoppedError


def batches(beliefs: csr_array) -> Iterator[csr_array]:
    if beliefs.shape[0] <= _BATCH:
        return iter([beliefs])
    return (beliefs[first : first + _BATCH] for first in range(0, beliefs.shape[0], _BATCH))


def best_vectors(beliefs: csr_array, vectors: FloatArray) -> tuple[IntArray, FloatArray]:
    """For each belief, the first of its best vectors, and its value."""
    columns = np.ascontiguousarray(vectors.T)
    scores = (batch @ columns for batch in batches(beliefs))
    indices, values = zip(*((s.argmax(axis=1), s.max(axis=1)) for s in scores), strict=True)
    return np.concatenate(indices), np.concatenate(values)


class _Outcome(NamedTuple):
    """What one action and observation make of the beliefs at which the observation can occur."""

    observation: int
    rows: IntArray
    states: IntArray
    masses: FloatArray | csr_array  # [row, state]: the next beliefs, not normalised


class _Prediction(NamedTuple):
    rewards: FloatArray  # [belief]
    outcomes: list[_Outcome]


class PointBackup:
    """Finds the best one-step plans at given beliefs: an action, then a vector per observation."""

    def __init__(self, stage: Stage, discount: float, beliefs: csr_array, run: Run) -> None:
        self._stage, self._discount, self._run = stage, discount, run
        self._sensors = [sensor.tocsc() for sensor in stage.observation]
        self._batches = [
            [self._predict(batch, action) for action in range(stage.n_actions)]
            for batch in batches(beliefs)
        ]

    def best_plans(self, vectors: FloatArray) -> tuple[IntArray, IntArray]:
        """The distinct plans, as actions [plan] and vectors to go on with [plan, observation]."""
        columns = np.ascontiguousarray(vectors.T)
        # Where an observation cannot occur, choose as if all states had been as likely.
        defaults = np.array([(sensor.T @ columns).argmax(axis=1) for sensor in self._sensors])
        plans = [self._best_in_batch(batch, columns, defaults) for batch in self._batches]
        distinct = np.array(sorted(set(map(tuple, np.concatenate(plans).tolist()))))
        return distinct[:, 0], distinct[:, 1:]

    def _predict(self, beliefs: csr_array, action: int) -> _Prediction:
        heed(self._run, 8 * beliefs.shape[0] * beliefs.shape[1])
        sensor = self._sensors[action]
        after = (beliefs @ self._stage.transition[action]).toarray(order="F")
        is_possible = (sensor.T @ after.T) > 0
        outcomes = []
        for observation in np.flatnonzero(is_possible.any(axis=1)).tolist():
            heed(self._run)
            entries = slice(*sensor.indptr[observation : observation + 2])
            rows, states = np.flatnonzero(is_possible[observation]), sensor.indices[entries]
            masses = after[:, states][rows] * sensor.data[entries]
            is_reached = masses.any(axis=0)
            states, masses = states[is_reached], masses[:, is_reached]
            is_sparse = np.count_nonzero(masses) < _DENSE_SHARE * masses.size
            outcomes.append(
                _Outcome(observation, rows, states, csr_array(masses) if is_sparse else masses)
            )
        return _Prediction(beliefs @ self._stage.reward[action], outcomes)

    def _best_in_batch(
        self, batch: list[_Prediction], columns: FloatArray, defaults: IntArray
    ) -> IntArray:
        values = np.array([prediction.rewards for prediction in batch])
        links = np.repeat(defaults[:, None, :], values.shape[1], axis=1)
        for action, prediction in enumerate(batch):
            for observation, rows, states, masses in prediction.outcomes:
                heed(self._run)
                scores = masses @ columns[states]
                best = links[action, rows, observation] = scores.argmax(axis=1)
                values[action, rows] += self._discount * scores[np.arange(len(rows)), best]
        actions = values.argmax(axis=0)
        return np.column_stack([actions, links[actions, np.arange(len(actions))]])


class PlanValues:
    """The linear map from the vectors that some plans go on with to the plans' own vectors."""

    def __init__(self, stage: Stage, discount: float, actions: IntArray, links: IntArray) -> None:
        self._stage, self._discount, self._n_plans = stage, discount, len(actions)
        self._groups = []
        for action in np.unique(actions):
            plans, sensor = np.flatnonzero(actions == action), stage.observation[action]
            states = np.repeat(np.arange(stage.n_states), np.diff(sensor.indptr))
            places = links[plans][:, sensor.indices].T * np.int64(stage.n_states) + states[:, None]
            # Sums the entries of each next state over the observations that it can give.
            summing = csr_array((sensor.data, np.arange(sensor.nnz), sensor.indptr))
            self._groups.append((action, plans, np.ascontiguousarray(places), summing))

    def __call__(self, vectors: FloatArray) -> FloatArray:
        values = np.empty((self._n_plans, self._stage.n_states))
        for action, plans, places, summing in self._groups:
            future = self._stage.transition[action] @ (summing @ vectors.take(places))
            values[plans] = self._stage.reward[action] + self._discount * future.T
        return values


def reachable_part(
    actions: IntArray, successors: IntArray, roots: IntArray
) -> tuple[IntArray, IntArray]:
    """A graph cut down to the distinct `roots`, which come first, and what they lead to."""
    source = len(actions)  # an added node that leads to every root
    exists = successors != NO_NODE
    targets = np.concatenate([successors[exists], roots])
    first = np.concatenate([[0], np.cumsum(exists.sum(axis=1)), [len(targets)]])
    edges = csr_array((np.ones(len(targets)), targets, first), shape=(source + 1, source + 1))
    reached = breadth_first_order(edges, source, return_predecessors=False)[1:]
    order = np.concatenate([roots, reached[~np.isin(reached, roots)]])
    renamed = np.full(source + 1, NO_NODE, dtype=np.int32)  # the last entry serves NO_NODE
    renamed[order] = np.arange(len(order))
    return actions[order], renamed[successors[order]]
