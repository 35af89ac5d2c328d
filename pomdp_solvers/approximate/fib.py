"""The fast informed bound: act as if each state is revealed one step late (Hauskrecht 2000).

    Q(s, a) = R(s, a) + discount * sum over o of max over a' of sum over s' of T O Q(s', a')

It lies between the optimum and QMDP. A backup costs what the triples (action, state, observation)
that can occur do. It goes piece by piece, so that a stop never has long to wait.
"""

from collections.abc import Iterator
from itertools import pairwise

import numpy as np
from scipy.sparse import csr_array, vstack

from pomdp_solvers.approximate.blind import upper_bound_result
from pomdp_solvers.approximate.iteration import (
    StepVectors,
    backward_induction,
    block_diagonal,
    fixed_point,
)
from pomdp_solvers.approximate.qmdp import qmdp_vectors
from pomdp_solvers.arrays import FloatArray
from pomdp_solvers.model.stage import Stage
from pomdp_solvers.solving.problem import Problem
from pomdp_solvers.solving.result import Result
from pomdp_solvers.solving.run import Run

_PIECE_ENTRIES = 500_000
_DENSE_SHARE = 0.25  # of non-zeros, above which a table is best treated as dense


def fib(problem: Problem, run: Run) -> Result:
    """The fast informed upper bound, and the policy that is greedy for it."""
    return upper_bound_result("fib", problem, run, fib_vectors(problem, run))


def fib_vectors(problem: Problem, run: Run, tolerance: float | None = None) -> StepVectors:
    """For each step, action and state: the informed Q-value, or more after an early stop."""
    loose = qmdp_vectors(problem, run, tolerance)
    run.report(upper=(loose[0] @ problem.initial).max())
    if run.stop is not None:
        return loose
    if problem.horizon is None:
        expectation = _Informed(problem.stages[0], run)
        tight = fixed_point(problem, run, expectation, "upper", loose[0], tolerance)
        return (np.minimum(tight, loose[0]),)
    steps = backward_induction(problem, run, lambda stage: _Informed(stage, run), "upper")
    return steps if run.stop is None else loose


class _Informed:
    """The informed expectation. What a stop leaves undone gets the larger one of QMDP."""

    def __init__(self, stage: Stage, run: Run) -> None:
        self._stage, self._run = stage, run
        n_sights = sum(sensor.nnz for sensor in stage.observation)
        sights_per_state = n_sights / stage.reward.size
        is_large = sights_per_state * sum(moves.nnz for moves in stage.transition) > _PIECE_ENTRIES
        is_dense = sights_per_state >= _DENSE_SHARE * stage.n_observations
        self._pieces: list[_Piece] = []
        for piece in (_factored_pieces if is_large and is_dense else _joint_pieces)(stage):
            self._pieces.append(piece)
            if run.should_stop():
                break

    def __call__(self, vectors: FloatArray) -> FloatArray:
        columns, best = np.ascontiguousarray(vectors.T), vectors.max(axis=0)
        total = np.zeros(vectors.size)
        for piece in self._pieces:
            if self._run.should_stop():
                return np.array([moves @ best for moves in self._stage.transition])
            total[piece.rows] += piece.expectation(columns, best)
        return total.reshape(vectors.shape)


class _JointPiece:
    """For some pairs (action, state), products of T and O in a row for each observation."""

    def __init__(self, rows: slice, moves: csr_array, sights: csr_array, n_states: int) -> None:
        self.rows = rows
        # Column order lists the products by observation, and within that by source.
        seen = sights[moves.indices].tocsc()
        sources = np.repeat(np.arange(moves.shape[0]), np.diff(moves.indptr))[seen.indices]
        targets = moves.indices[seen.indices] % n_states
        weights = moves.data[seen.indices] * seen.data
        starts_row = np.append(np.diff(sources, prepend=-1) != 0, True)
        starts_row[seen.indptr] = True
        starts = np.flatnonzero(starts_row)
        joint = csr_array((weights, targets, starts), shape=(len(starts) - 1, n_states))

        # An observation that leaves one possible next state needs only that state's best value.
        is_ambiguous = np.diff(starts) > 1
        lone = starts[:-1][~is_ambiguous]
        self._revealing = csr_array(
            (weights[lone], (sources[lone], targets[lone])), shape=(moves.shape[0], n_states)
        )
        self._ambiguous = joint[np.flatnonzero(is_ambiguous)]
        self._sources = sources[starts[:-1][is_ambiguous]]

    def expectation(self, columns: FloatArray, best: FloatArray) -> FloatArray:
        by_next_action = np.ascontiguousarray((self._ambiguous @ columns).T)
        total = self._revealing @ best
        return total + np.bincount(self._sources, by_next_action.max(axis=0), minlength=len(total))


class _FactoredPiece:
    """For one action and some observations, T and O kept apart: their product would be large."""

    def __init__(self, rows: slice, moves: csr_array, likelihoods: FloatArray) -> None:
        self.rows, self._moves, self._likelihoods = rows, moves, likelihoods

    def expectation(self, columns: FloatArray, best: FloatArray) -> FloatArray:
        weighted = columns[:, :, None] * self._likelihoods[:, None, :]
        values = self._moves @ weighted.reshape(len(columns), -1)
        by_next_action = np.ascontiguousarray(values.T).reshape(*weighted.shape[1:], -1)
        return by_next_action.max(axis=0).sum(axis=0)


_Piece = _JointPiece | _FactoredPiece


def _joint_pieces(stage: Stage) -> Iterator[_Piece]:
    moves, sights = block_diagonal(stage.transition), vstack(stage.observation, format="csr")
    n_products = np.add.reduceat(np.diff(sights.indptr)[moves.indices], moves.indptr[:-1])
    pieces = np.cumsum(n_products) // _PIECE_ENTRIES
    cuts = [0, *(1 + np.flatnonzero(np.diff(pieces))), len(pieces)]
    for first, last in pairwise(cuts):
        yield _JointPiece(slice(first, last), moves[first:last], sights, stage.n_states)


def _factored_pieces(stage: Stage) -> Iterator[_Piece]:
    n_states = stage.n_states
    for action, (moves, sensor) in enumerate(zip(stage.transition, stage.observation, strict=True)):
        rows = slice(action * n_states, (action + 1) * n_states)
        width = max(1, _PIECE_ENTRIES // stage.reward.size)
        table = moves.toarray() if moves.nnz >= _DENSE_SHARE * n_states**2 else moves
        likelihoods = sensor.toarray()
        for first in range(0, stage.n_observations, width):
            yield _FactoredPiece(rows, table, likelihoods[:, first : first + width])
