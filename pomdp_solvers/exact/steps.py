"""The tables of each step, cut down to the states and observations that can matter there."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from scipy.sparse import csc_array, csr_array

from pomdp_solvers.arrays import BoolArray, FloatArray, IntArray
from pomdp_solvers.model.stage import Stage

IMPOSSIBLE = -1
_MOST_DENSE_ENTRIES = 100_000
_NOISE_BITS = 8


class Signals(NamedTuple):
    """An action's observations, merged where they lead to the same belief from every belief."""

    of_observation: IntArray  # [observation]: its signal, or IMPOSSIBLE
    likelihood: csc_array  # [next state, signal]


def find_signals(observation: csr_array, possible: BoolArray, merge: bool) -> Signals:
    """Merge the columns that are proportional on the `possible` next states; drop empty ones."""
    columns = observation.tocsc(copy=True)
    columns.data *= possible[columns.indices]
    columns.eliminate_zeros()
    seen = np.flatnonzero(np.diff(columns.indptr))
    starts, ends = columns.indptr[seen], columns.indptr[seen + 1]
    peaks = np.repeat(np.maximum.reduceat(columns.data, starts), ends - starts)
    shapes = ((columns.data / peaks).view(np.int64) + 2 ** (_NOISE_BITS - 1)) >> _NOISE_BITS

    signals: dict[object, int] = {}
    of_observation = np.full(columns.shape[1], IMPOSSIBLE, dtype=np.int32)
    for column, start, end in zip(seen, starts, ends, strict=True):
        key = (columns.indices[start:end].tobytes(), shapes[start:end].tobytes())
        of_observation[column] = signals.setdefault(key if merge else column, len(signals))
    places = (columns.indices, np.repeat(of_observation[seen], ends - starts))
    return Signals(of_observation, csc_array((columns.data, places), (len(possible), len(signals))))


class Choice:
    """One action at one step, between the states that can occur before it and after it."""

    def __init__(
        self, stage: Stage, action: int, states: IntArray, next_states: IntArray, merge: bool
    ) -> None:
        moves = stage.transition[action][states][:, next_states].tocsc()
        observation = stage.observation[action][next_states]
        self.reward: FloatArray = stage.reward[action, states]
        self.signals = find_signals(observation, np.diff(moves.indptr) > 0, merge)
        self.n_signals = int(self.signals.likelihood.shape[1])
        is_small = len(states) * len(next_states) <= _MOST_DENSE_ENTRIES
        self._moves = moves.toarray() if is_small else moves
        self.work_per_vector = self._moves.size / (8 if is_small else 1)  # to project it, at most

    def project(self, vectors: FloatArray, signal: int) -> FloatArray:
        """What each of the next step's vectors contributes, undiscounted, through one signal."""
        states, likelihood = self._evidence(signal)
        return (self._moves[:, states] @ (vectors[:, states] * likelihood).T).T

    def best_followers(self, belief: FloatArray, vectors: FloatArray) -> IntArray:
        """For each signal, the vector that is best at the belief which it leads to."""
        predicted = belief @ self._moves
        evidence = map(self._evidence, range(self.n_signals))
        return np.array([(vectors[:, s] @ (predicted[s] * p)).argmax() for s, p in evidence])

    def expectation(self, vectors: FloatArray, followers: IntArray) -> FloatArray:
        """The undiscounted future of following vector `followers[signal]` after each signal."""
        likelihood = self.signals.likelihood
        chosen = np.repeat(followers, np.diff(likelihood.indptr))
        terms = likelihood.data * vectors[chosen, likelihood.indices]
        return self._moves @ np.bincount(likelihood.indices, terms, likelihood.shape[0])

    def _evidence(self, signal: int) -> tuple[IntArray, FloatArray]:
        likelihood = self.signals.likelihood
        entries = slice(*likelihood.indptr[signal : signal + 2])
        return likelihood.indices[entries], likelihood.data[entries]


def reachable_states(
    stages: tuple[Stage, ...], first: IntArray, should_stop: Callable[[], bool]
) -> list[IntArray]:
    """The states that can occur before each stage and after the last.

    Equal lists are one object. After a stop, the steps that remain get every state.
    """
    known = {first.tobytes(): first}
    following: dict[tuple[Stage, int], IntArray] = {}
    steps = [first]
    for stage in stages:
        if should_stop():
            return steps + [np.arange(stage.n_states)] * (len(stages) + 1 - len(steps))
        key = (stage, id(steps[-1]))
        if key not in following:
            weights = np.bincount(steps[-1], minlength=stage.n_states).astype(float)
            states = np.flatnonzero(sum(weights @ moves for moves in stage.transition))
            following[key] = known.setdefault(states.tobytes(), states)
        steps.append(following[key])
    return steps
