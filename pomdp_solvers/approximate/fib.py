"""The fast informed bound: act as if each state is revealed one step late (Hauskrecht 2000).

    Q(s, a) = R(s, a) + discount * sum over o of max over a' of sum over s' of T O Q(s', a')

It lies between the optimum and QMDP. Only the triples (action, state, observation) that can occur
are stored, so a backup costs what the non-zeros do.
"""

import numpy as np
from scipy.sparse import csr_array

from pomdp_solvers.approximate.blind import blind_vectors, upper_bound_result
from pomdp_solvers.approximate.iteration import (
    TOLERANCE,
    Expectation,
    StepVectors,
    backward_induction,
    fixed_point,
)
from pomdp_solvers.approximate.qmdp import qmdp_vectors
from pomdp_solvers.arrays import FloatArray
from pomdp_solvers.model.stage import Stage
from pomdp_solvers.solving.problem import Problem
from pomdp_solvers.solving.result import Result
from pomdp_solvers.solving.run import Run

_MOST_JOINT_ENTRIES = 4_000_000  # beyond this, products of T and O are formed as they are needed


def fib(problem: Problem, run: Run) -> Result:
    """The fast informed upper bound, and the policy that is greedy for it."""
    blind = blind_vectors(problem, run)
    return upper_bound_result("fib", problem, run, fib_vectors(problem, run), blind)


def fib_vectors(problem: Problem, run: Run, tolerance: float = TOLERANCE) -> StepVectors:
    """For each step, action and state: the informed Q-value, or more after an early stop."""
    loose = qmdp_vectors(problem, run, tolerance)
    run.report(upper=(loose[0] @ problem.initial).max())
    if run.stop is not None:
        return loose
    if problem.horizon is None:
        expectation = _informed(problem.stages[0], run)
        tight: StepVectors = (fixed_point(problem, run, expectation, "upper", loose[0], tolerance),)
    else:
        tight = backward_induction(problem, run, lambda stage: _informed(stage, run), "upper")
    return tuple(map(np.minimum, tight, loose))


def _informed(stage: Stage, run: Run) -> Expectation:
    n_entries = sum(
        np.diff(observation.indptr)[transition.indices].sum()
        for transition, observation in zip(stage.transition, stage.observation, strict=True)
    )
    if n_entries > _MOST_JOINT_ENTRIES:
        return lambda vectors: _by_observation(stage, run, vectors)
    return _JointTable(stage)


class _JointTable:
    """The products of T and O, in one row for each action, state and possible observation."""

    def __init__(self, stage: Stage) -> None:
        n_states, n_observations = stage.n_states, stage.n_observations
        parts = []
        for action, transition in enumerate(stage.transition):
            moves = transition.tocoo()
            seen = stage.observation[action][moves.col].tocoo()
            source = action * n_states + moves.row[seen.row].astype(np.int64)
            key = source * n_observations + seen.col
            parts.append((key, moves.col[seen.row], moves.data[seen.row] * seen.data))
        keys, targets, weights = map(np.concatenate, zip(*parts, strict=True))
        triples, rows, sizes = np.unique(keys, return_inverse=True, return_counts=True)

        # An observation that leaves one possible next state needs only that state's best value.
        lone = sizes[rows] == 1
        self._revealing = csr_array(
            (weights[lone], (keys[lone] // n_observations, targets[lone])),
            shape=(stage.reward.size, n_states),
        )
        joint = csr_array((weights, (rows, targets)), shape=(len(triples), n_states))
        self._ambiguous = joint[np.flatnonzero(sizes > 1)]
        self._sources = triples[sizes > 1] // n_observations

    def __call__(self, vectors: FloatArray) -> FloatArray:
        by_next_action = np.ascontiguousarray((self._ambiguous @ vectors.T).T)
        total = self._revealing @ vectors.max(axis=0)
        total += np.bincount(self._sources, by_next_action.max(axis=0), minlength=len(total))
        return total.reshape(vectors.shape)


def _by_observation(stage: Stage, run: Run, vectors: FloatArray) -> FloatArray:
    """The same expectation in little memory. One such backup is slow, so it too heeds a stop."""
    total = np.zeros(vectors.shape)
    for action, transition in enumerate(stage.transition):
        into, seen = transition.tocsc(), stage.observation[action].tocsc()
        for first, last in zip(seen.indptr[:-1], seen.indptr[1:], strict=True):
            if run.should_stop():
                best = vectors.max(axis=0)
                total[action:] = [moves @ best for moves in stage.transition[action:]]
                return total
            states = seen.indices[first:last]
            weighted = (vectors[:, states] * seen.data[first:last]).T
            total[action] += (into[:, states] @ weighted).max(axis=1)
    return total
