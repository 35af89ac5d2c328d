"""The ways in which PBVI grows its set of beliefs.

In those of Pineau, Gordon and Thrun (2006) each old belief proposes at most one new one, so the set
spreads evenly and stays shallow. Walks reach distant rewards: they follow the policy so far, or the
action that would be best if a state drawn from the belief were the true one (after Shani, Brafman
and Shimony 2007). Distances are Euclidean, so that a whole batch of them is one matrix product.
"""

from collections.abc import Iterator
from functools import cached_property, lru_cache
from typing import Literal, get_args

import numpy as np
from scipy.sparse import csr_array, vstack

from pomdp_solvers.approximate.iteration import StepVectors, block_diagonal
from pomdp_solvers.approximate.point_backup import batches, best_vectors, heed
from pomdp_solvers.approximate.qmdp import qmdp_vectors
from pomdp_solvers.arrays import FloatArray, IntArray
from pomdp_solvers.errors import PomdpError
from pomdp_solvers.model.stage import Stage
from pomdp_solvers.solving.problem import Problem
from pomdp_solvers.solving.run import Run

Expansion = Literal["mixed", "exploratory", "walks", "greedy-action", "random-action", "random"]
GreedyPolicy = tuple[FloatArray, IntArray]  # vectors and their actions

_EXPLORATION = 0.1  # how often a guided belief acts at random
_SAME_BELIEF = 1e-14  # squared distance
_PATIENCE = 6  # rounds in a row that find nothing new
_WALKED_SHARE = 0.75  # of the beliefs that "mixed" adds
_MOVES_AT_ONCE = 50_000_000
_FEWEST_WALKERS, _LONGEST_WALK = 4, 100


class Expander:
    """Adds beliefs by one method, with the run's seed."""

    def __init__(self, expansion: Expansion, problem: Problem, run: Run) -> None:
        if expansion not in get_args(Expansion):
            choices = ", ".join(get_args(Expansion))
            raise PomdpError(f"unknown expansion {expansion!r}: choose from {choices}")
        self._expansion, self._problem, self._run = expansion, problem, run
        self.consults_policy = expansion in ("mixed", "walks", "greedy-action")
        self._random = np.random.default_rng(run.settings.seed)
        self._tables = lru_cache(maxsize=1)(_stacked_tables)

    def grow(
        self,
        beliefs: csr_array,
        size: int,
        policy: GreedyPolicy,
        step: int = 0,
        parents: csr_array | None = None,
    ) -> csr_array:
        """Add beliefs until the set has this size or no more are found. At a finite horizon they
        follow the `parents` of this step."""
        shares: list[tuple[str, int]] = [(self._expansion, size)]
        if self._expansion == "mixed":
            walked = beliefs.shape[0] + int(_WALKED_SHARE * (size - beliefs.shape[0]))
            shares = [("walks", walked), ("exploratory", size)]
        for method, wanted in shares:
            idle = 0
            while (room := wanted - beliefs.shape[0]) > 0 and idle < _PATIENCE:
                if method == "walks" and parents is None:
                    candidates = vstack(list(self._walk(room, policy)), format="csr")
                    distances = self._distances(candidates, beliefs)
                else:
                    sources = beliefs if parents is None else parents
                    candidates, distances = self._propose(method, sources, beliefs, policy, step)
                new = self._distinct(candidates, distances)
                if method == "exploratory":
                    new = new[np.argsort(-distances[new], kind="stable")]
                else:
                    new = self._random.permutation(new)
                idle = 0 if len(new) else idle + 1
                if len(new):
                    beliefs = vstack([beliefs, candidates[new[:room]]], format="csr")
                if method == "walks" and self._expansion == "mixed" and 4 * len(new) < room:
                    break  # the walks have little more to find
        return beliefs

    def _distinct(self, candidates: csr_array, distances: FloatArray) -> IntArray:
        # Equal candidates have equal projections on a random direction.
        projections = (candidates @ self._random.random(self._problem.n_states)).round(10)
        distinct = np.unique(projections, return_index=True)[1]
        return distinct[distances[distinct] > _SAME_BELIEF]

    def _propose(
        self, method: str, sources: csr_array, known: csr_array, policy: GreedyPolicy, step: int
    ) -> tuple[csr_array, FloatArray]:
        """A candidate for each source, and its squared distance from the known beliefs."""
        count, n_states = sources.shape
        if method == "exploratory":
            actions, rows = np.divmod(np.arange(self._problem.n_actions * count), count)
            parts = np.array_split(np.arange(len(rows)), self._n_parts(len(rows), step))
            children = [self._act(sources[rows[part]], step, actions[part]) for part in parts]
            candidates = vstack(children, format="csr")
            distances = self._distances(candidates, known)
            chosen = distances.reshape(-1, count).argmax(axis=0) * count + np.arange(count)
            return candidates[chosen], distances[chosen]
        if method == "random":
            heed(self._run, 32 * count * n_states)
            candidates = csr_array(self._random.dirichlet(np.ones(n_states), count))
        else:
            candidates = self._act(sources, step, self._actions(method, sources, policy, step))
        return candidates, self._distances(candidates, known)

    def _n_parts(self, n_beliefs: int, step: int) -> int:
        """How to split an update of this many beliefs, so that a stop has not long to wait."""
        most_moves = max(moves.nnz for moves in self._problem.stages[step].transition)
        return min(n_beliefs, 1 + n_beliefs * most_moves // _MOVES_AT_ONCE)

    def _walk(self, count: int, policy: GreedyPolicy) -> Iterator[csr_array]:
        """At least `count` beliefs, step by step along walks from the initial one."""
        length = min(int(2 / (1 - self._problem.discount)), _LONGEST_WALK)
        start = csr_array(self._problem.initial[None, :])
        walkers = start[np.zeros(max(_FEWEST_WALKERS, -(-count // length)), dtype=int)]
        for _ in range(min(length, count)):
            walkers = self._act(walkers, 0, self._actions("walks", walkers, policy, 0))
            yield walkers

    def _actions(
        self, method: str, beliefs: csr_array, policy: GreedyPolicy, step: int
    ) -> IntArray:
        count = beliefs.shape[0]
        random = self._random.integers(self._problem.n_actions, size=count)
        if method == "random-action":
            return random
        guided = policy[1][best_vectors(beliefs, policy[0])[0]]
        if method == "walks":
            # An endless walker keeps to one guide; at a finite horizon the rows are no walkers.
            first = 0 if self._problem.horizon is None else self._random.integers(2)
            states = self._draw(beliefs)[first::2]
            guided[first::2] = self._observed_values[step][:, states].argmax(axis=0)
        return np.where(self._random.random(count) < _EXPLORATION, random, guided)

    @cached_property
    def _observed_values(self) -> StepVectors:
        return qmdp_vectors(self._problem, self._run)

    def _draw(self, distributions: csr_array) -> IntArray:
        """A column drawn from each row."""
        drawn = np.arange(distributions.shape[0]) + self._random.random(distributions.shape[0])
        entries, first = np.searchsorted(distributions.data.cumsum(), drawn), distributions.indptr
        return distributions.indices[entries.clip(first[:-1], first[1:] - 1)]

    def _act(self, beliefs: csr_array, step: int, actions: IntArray) -> csr_array:
        """Each belief after its own action and an observation drawn for it."""
        heed(self._run)
        moves, sights = self._tables(self._problem.stages[step])
        count, n_states = beliefs.shape
        pairs = beliefs.indices + np.repeat(actions * n_states, np.diff(beliefs.indptr))
        after = csr_array((beliefs.data, pairs, beliefs.indptr), (count, moves.shape[0])) @ moves
        seen = self._draw(after @ sights)
        rows = np.repeat(np.arange(count), np.diff(after.indptr))
        masses = after.data * sights[after.indices, seen[rows]]
        masses /= np.bincount(rows, masses)[rows]
        children = csr_array((masses, after.indices % n_states, after.indptr), beliefs.shape)
        children.eliminate_zeros()
        return children

    def _distances(self, candidates: csr_array, known: csr_array) -> FloatArray:
        if known.shape[0] == 0:
            return np.ones(candidates.shape[0])
        heed(self._run, 8 * known.shape[0] * known.shape[1])
        columns, lengths = known.T.toarray(order="C"), _squared_lengths(known)
        nearest = []
        for batch in batches(candidates):
            heed(self._run)
            nearest.append((lengths - 2 * (batch @ columns)).min(axis=1))
        return np.concatenate(nearest) + _squared_lengths(candidates)


def _stacked_tables(stage: Stage) -> tuple[csr_array, csr_array]:
    """T and O with a row for each pair (action, state)."""
    return block_diagonal(stage.transition), vstack(stage.observation, format="csr")


def _squared_lengths(beliefs: csr_array) -> FloatArray:
    return np.add.reduceat(beliefs.data**2, beliefs.indptr[:-1])
