"""Drawing states, observations and rewards from a model, for many episodes at once."""

from typing import NamedTuple

import numpy as np
from scipy.sparse import csr_array, vstack

from pomdp_solvers.arrays import FloatArray, IntArray
from pomdp_solvers.model.pomdp import POMDP
from pomdp_solvers.model.stage import Stage


class Drawn(NamedTuple):
    states: IntArray
    observations: IntArray
    rewards: FloatArray


class Sampler:
    """The model as a simulator, by index."""

    def __init__(self, model: POMDP) -> None:
        self._model = model
        self._initial = _Distributions(csr_array(model.initial[None, :]))
        self._tables: dict[Stage, tuple[_Distributions, _Distributions]] = {}

    def start(self, n_episodes: int, rng: np.random.Generator) -> IntArray:
        return self._initial.draw(np.zeros(n_episodes, dtype=np.int64), rng)

    def step(self, t: int, states: IntArray, actions: IntArray, rng: np.random.Generator) -> Drawn:
        stage = self._model.stage(t)
        if stage not in self._tables:
            self._tables[stage] = _stacked(stage)
        transition, observation = self._tables[stage]
        offsets = actions.astype(np.int64) * self._model.n_states
        after = transition.draw(offsets + states, rng)
        rewards = step_rewards(self._model, t, states, actions, after)
        return Drawn(after, observation.draw(offsets + after, rng), rewards)


def step_rewards(
    model: POMDP, t: int, states: IntArray | int, actions: IntArray | int, after: IntArray | int
) -> FloatArray:
    """The expected reward of each state and action, and that of any terminal state entered."""
    stage = model.base_stages[min(t, len(model.base_stages) - 1)]
    has_ended = model.terminal[after] & ~model.terminal[states]
    return stage.reward[actions, states] + model.discount * model.terminal_reward[after] * has_ended


class _Distributions:
    """The rows of a sparse matrix, sampled by bisecting each row's running sum."""

    def __init__(self, matrix: csr_array) -> None:
        self._starts = matrix.indptr.astype(np.int64)
        self._columns = matrix.indices
        lengths = np.diff(self._starts)
        self._n_halvings = int(lengths.max() - 1).bit_length()
        sums = np.cumsum(matrix.data)
        self._sums = sums - np.repeat(np.append(0.0, sums)[self._starts[:-1]], lengths)

    def draw(self, rows: IntArray, rng: np.random.Generator) -> IntArray:
        low, high = self._starts[rows], self._starts[rows + 1] - 1
        targets = rng.random(len(rows)) * self._sums[high] if self._n_halvings else 0.0
        for _ in range(self._n_halvings):
            middle = (low + high) >> 1
            is_beyond = (self._sums[middle] <= targets) & (middle < high)
            low, high = np.where(is_beyond, middle + 1, low), np.where(is_beyond, high, middle)
        return self._columns[low]


def _stacked(stage: Stage) -> tuple[_Distributions, _Distributions]:
    return (
        _Distributions(vstack(stage.transition, format="csr")),
        _Distributions(vstack(stage.observation, format="csr")),
    )
