"""The ways in which PBVI grows its set of beliefs (Pineau, Gordon and Thrun 2006).

Each old belief proposes at most one new one. Distances are Euclidean, so that a whole batch of
them is one matrix product.
"""

from typing import Literal, get_args

import numpy as np
from scipy.sparse import csr_array, vstack

from pomdp_solvers.approximate.point_backup import batches, best_vectors, heed
from pomdp_solvers.arrays import FloatArray, IntArray
from pomdp_solvers.errors import PomdpError
from pomdp_solvers.model.stage import Stage
from pomdp_solvers.solving.run import Run

Expansion = Literal["exploratory", "greedy-action", "random-action", "random"]
GreedyPolicy = tuple[FloatArray, IntArray]  # vectors and their actions

_EXPLORATION = 0.1  # how often "greedy-action" acts at random
_SAME_BELIEF = 1e-14  # squared distance
_PATIENCE = 6  # rounds in a row that find nothing new


class Expander:
    def __init__(self, expansion: Expansion, run: Run) -> None:
        if expansion not in get_args(Expansion):
            choices = ", ".join(get_args(Expansion))
            raise PomdpError(f"unknown expansion {expansion!r}: choose from {choices}")
        self._expansion, self._run = expansion, run
        self.is_greedy = expansion == "greedy-action"  # only then is a policy consulted
        self._random = np.random.default_rng(run.settings.seed % 2**64)

    def grow(
        self,
        beliefs: csr_array,
        size: int,
        stage: Stage,
        policy: GreedyPolicy,
        parents: csr_array | None = None,
    ) -> csr_array:
        """Add successors of `parents`, by default of the set itself, until it has this size or
        no more are found."""
        idle = 0
        while (room := size - beliefs.shape[0]) > 0 and idle < _PATIENCE:
            sources = beliefs if parents is None else parents
            candidates, distances = self._propose(sources, beliefs, stage, policy)
            # Equal candidates have equal projections on a random direction.
            projections = (candidates @ self._random.random(stage.n_states)).round(10)
            distinct = np.unique(projections, return_index=True)[1]
            new = distinct[distances[distinct] > _SAME_BELIEF]
            if self._expansion == "exploratory":
                new = new[np.argsort(-distances[new], kind="stable")]
            else:
                new = self._random.permutation(new)
            idle = 0 if len(new) else idle + 1
            if len(new):
                beliefs = vstack([beliefs, candidates[new[:room]]], format="csr")
        return beliefs

    def _propose(
        self, sources: csr_array, known: csr_array, stage: Stage, policy: GreedyPolicy
    ) -> tuple[csr_array, FloatArray]:
        """A candidate for each source, and its squared distance from the known beliefs."""
        count = sources.shape[0]
        if self._expansion == "random":
            heed(self._run, 32 * count * stage.n_states)
            candidates = csr_array(self._random.dirichlet(np.ones(stage.n_states), count))
            return candidates, self._distances(candidates, known)

        steps = [self._step(sources, stage, action) for action in range(stage.n_actions)]
        candidates = vstack(steps, format="csr")
        if self._expansion == "exploratory":
            distances = self._distances(candidates, known)
            chosen = distances.reshape(-1, count).argmax(axis=0) * count + np.arange(count)
            return candidates[chosen], distances[chosen]
        actions = self._random.integers(stage.n_actions, size=count)
        if self.is_greedy:
            greedy = policy[1][best_vectors(sources, policy[0])[0]]
            actions = np.where(self._random.random(count) < _EXPLORATION, actions, greedy)
        candidates = candidates[actions * count + np.arange(count)]
        return candidates, self._distances(candidates, known)

    def _step(self, beliefs: csr_array, stage: Stage, action: int) -> csr_array:
        """Each belief after the action and an observation drawn for it."""
        heed(self._run)
        after, sensor = beliefs @ stage.transition[action], stage.observation[action]
        chances = (after @ sensor).toarray()
        cumulative = chances.cumsum(axis=1)
        drawn = self._random.random((len(chances), 1)) * cumulative[:, -1:]
        seen = (cumulative > drawn).argmax(axis=1)
        rows = np.repeat(np.arange(len(seen)), np.diff(after.indptr))
        after.data *= sensor[after.indices, seen[rows]] / chances[rows, seen[rows]]
        after.eliminate_zeros()
        return after

    def _distances(self, candidates: csr_array, known: csr_array) -> FloatArray:
        if known.shape[0] == 0:
            return np.ones(candidates.shape[0])
        columns, lengths = known.T.toarray(order="C"), _squared_lengths(known)
        nearest = []
        for batch in batches(candidates):
            heed(self._run)
            nearest.append((lengths - 2 * (batch @ columns)).min(axis=1))
        return np.concatenate(nearest) + _squared_lengths(candidates)


def _squared_lengths(beliefs: csr_array) -> FloatArray:
    return np.add.reduceat(beliefs.data**2, beliefs.indptr[:-1])
