"""Repeat a backup of one vector per action so that the vectors are true bounds whenever it stops.

At an infinite horizon the change made by the last backup says how far off the fixed point can be
(MacQueen 1966), and the vectors are shifted by that much. No starting point has to be a bound,
and where the dynamics mix, convergence is much faster than the discount alone suggests.
"""

from collections.abc import Callable
from typing import Literal

import numpy as np

from pomdp_solvers.arrays import FloatArray
from pomdp_solvers.model.stage import Stage
from pomdp_solvers.solving.problem import Problem
from pomdp_solvers.solving.run import Run

Side = Literal["lower", "upper"]
# From next step's vectors [action, next state] to their expectation [action, state].
Expectation = Callable[[FloatArray], FloatArray]
StepVectors = tuple[FloatArray, ...]  # [step][action, state]; a single step at an infinite horizon

TOLERANCE = 1e-8
_ROUNDING = 16 * float(np.finfo(float).eps)


def backward_induction(
    problem: Problem, run: Run, expectation_of: Callable[[Stage], Expectation], side: Side
) -> StepVectors:
    """Back up through every stage. After a stop, the steps that remain get constant bounds."""
    shape = (problem.n_actions, problem.n_states)
    vectors = np.zeros(shape)
    steps: list[FloatArray] = []
    current = None
    for stage in reversed(problem.stages):
        if not steps:
            vectors = stage.reward
        elif run.should_stop():
            steps += _constant_bounds(problem, len(steps), vectors, side)
            break
        else:
            if stage is not current:
                current, expectation = stage, expectation_of(stage)
            vectors = stage.reward + problem.discount * expectation(vectors)
        steps.append(vectors)
    return tuple(reversed(steps))


def fixed_point(
    problem: Problem,
    run: Run,
    expectation: Expectation,
    side: Side,
    start: FloatArray,
    tolerance: float,
) -> FloatArray:
    """Vectors on the given side of the fixed point, which one more backup would only tighten."""
    reward, discount = problem.stages[0].reward, problem.discount
    tail = discount / (1 - discount)
    axis = 1 if side == "lower" else None  # blind policies do not depend on one another
    vectors = start
    while True:
        previous, vectors = vectors, reward + discount * expectation(vectors)
        change = vectors - previous
        least, most = change.min(axis, keepdims=True), change.max(axis, keepdims=True)
        spread = (most - least).max()
        is_settled = spread * tail <= tolerance or spread <= _ROUNDING * np.abs(vectors).max()
        if is_settled or run.should_stop():
            return vectors + tail * (least if side == "lower" else most)


def _constant_bounds(
    problem: Problem, n_done: int, vectors: FloatArray, side: Side
) -> list[FloatArray]:
    """Bounds for all but the last `n_done` steps, latest first, from extreme rewards alone."""

    def extreme(table: FloatArray) -> FloatArray:
        return table.min(axis=1, keepdims=True) if side == "lower" else table.max(keepdims=True)

    stages = problem.stages[:-n_done]
    rewards = {stage: extreme(stage.reward) for stage in set(stages)}
    value = extreme(vectors)
    values = np.empty((len(stages), *value.shape))
    for row, stage in enumerate(reversed(stages)):
        value = values[row] = rewards[stage] + problem.discount * value
    return list(np.broadcast_to(values, (len(stages), *vectors.shape)))
