"""Repeat a backup of one vector per action so that the vectors are true bounds whenever it stops.

At an infinite horizon the change made by the last backup says how far off the fixed point can be
(MacQueen 1966), and the vectors are shifted by that much. So no iterate has to be a bound itself,
and the iteration is free to jump to where it seems to be heading. With a discount near 1 that
saves most of the backups.
"""

from collections.abc import Callable, Sequence
from typing import Literal, NamedTuple

import numpy as np
from scipy.sparse import csr_array, vstack

from pomdp_solvers.arrays import FloatArray
from pomdp_solvers.model.stage import Stage
from pomdp_solvers.solving.problem import Problem
from pomdp_solvers.solving.run import Run

Side = Literal["lower", "upper"]
# From next step's vectors [action, next state] to their expectation [action, state].
Expectation = Callable[[FloatArray], FloatArray]
StepVectors = tuple[FloatArray, ...]  # [step][action, state]; a single step at an infinite horizon

_TOLERANCE = 1e-8
_ROUNDING = 16 * float(np.finfo(float).eps)
_FIRST_STRIDE, _LONGEST_STRIDE = 8, 256  # backups between two looks at the iterate
_TRAIL = 8  # iterates from which to extrapolate
_MOST_FITTED_ENTRIES = 200_000


def block_diagonal(matrices: Sequence[csr_array]) -> csr_array:
    """As SciPy's `block_diag` for matrices of one shape, which takes several times as long."""
    rows, width = vstack(matrices, format="csr"), matrices[0].shape[1]
    kind = np.int32 if len(matrices) * width < 2**31 else np.int64
    offsets = np.repeat(np.arange(len(matrices), dtype=kind) * width, [m.nnz for m in matrices])
    shape = (rows.shape[0], len(matrices) * width)
    return csr_array((rows.data, rows.indices + offsets, rows.indptr), shape=shape)


def backward_induction(
    problem: Problem, run: Run, expectation_of: Callable[[Stage], Expectation], side: Side
) -> StepVectors:
    """Back up through every stage. After a stop, the steps that remain get constant bounds."""
    stages = reversed(problem.stages)
    steps = [next(stages).reward]
    current = None
    for stage in stages:
        if run.should_stop():
            steps += _constant_bounds(problem, len(steps), steps[-1], side)
            break
        if stage is not current:
            current, expectation = stage, expectation_of(stage)
        steps.append(stage.reward + problem.discount * expectation(steps[-1]))
    return tuple(reversed(steps))


def _constant_bounds(
    problem: Problem, n_done: int, vectors: FloatArray, side: Side
) -> list[FloatArray]:
    """Bounds for all but the last `n_done` steps, latest first, from extreme rewards alone."""

    def extreme(tables: list[FloatArray]) -> FloatArray:
        if side == "lower":
            return np.min([table.min(axis=1, keepdims=True) for table in tables], axis=0)
        return np.max([table.max(keepdims=True) for table in tables], axis=0)

    stages, discount = problem.stages[:-n_done], problem.discount
    reward, last = extreme([stage.reward for stage in set(stages)]), extreme([vectors])
    weight = discount ** len(stages)
    n_rewards = len(stages) if discount == 1 else (1 - weight) / (1 - discount)
    first = n_rewards * reward + weight * last
    between = np.broadcast_to(extreme([first, last]), vectors.shape)
    return [between] * (len(stages) - 1) + [np.broadcast_to(first, vectors.shape)]


class _Iterate(NamedTuple):
    vectors: FloatArray
    bound: FloatArray  # the vectors, shifted to the wanted side of the fixed point
    spread: FloatArray  # [part, 1]: of the change that the last backup made


def fixed_point(
    problem: Problem,
    run: Run,
    expectation: Expectation,
    side: Side,
    start: FloatArray,
    tolerance: float | None,
) -> FloatArray:
    """Vectors on the given side of the fixed point, which one more backup would only tighten."""
    reward, discount = problem.stages[0].reward, problem.discount
    if tolerance is None:
        tolerance = run.settings.precision or _TOLERANCE * min(1.0, np.abs(reward).max())
    tail = discount / (1 - discount)
    possible = reward.min() / (1 - discount), reward.max() / (1 - discount)
    # Blind policies do not depend on one another, so each is shifted and extrapolated on its own.
    parts = (len(reward) if side == "lower" else 1, -1)
    tighter = np.maximum if side == "lower" else np.minimum

    def advance(vectors: FloatArray, n_backups: int) -> _Iterate:
        for _ in range(n_backups):
            previous, vectors = vectors, expectation(vectors.reshape(reward.shape))
            vectors = (reward + discount * vectors).reshape(parts)
            if run.should_stop():
                break
        change = vectors - previous
        least, most = change.min(axis=1, keepdims=True), change.max(axis=1, keepdims=True)
        return _Iterate(
            vectors, vectors + tail * (least if side == "lower" else most), most - least
        )

    now = advance(start.reshape(parts), 1)
    bound, stride = now.bound, _FIRST_STRIDE
    trail: list[FloatArray] = []
    while True:
        bound = tighter(bound, now.bound)
        run.report(**{side: (bound.reshape(reward.shape) @ problem.initial).max()})
        spread = now.spread.max()
        is_settled = spread * tail <= tolerance or spread <= _ROUNDING * np.abs(now.vectors).max()
        if is_settled or run.stop is not None:
            return bound.reshape(reward.shape)
        now = advance(now.vectors, stride)
        trail.append(now.vectors)
        if len(trail) == _TRAIL and not run.should_stop(3 * _TRAIL * reward.nbytes):
            jump = advance(_limits(trail).clip(*possible), stride)
            if jump.spread.max() > now.spread.max() / 4:
                stride = min(2 * stride, _LONGEST_STRIDE)
            is_better = jump.spread < now.spread
            now = _Iterate(*(np.where(is_better, *pair) for pair in zip(jump, now, strict=True)))
            trail = []


def _limits(trail: list[FloatArray]) -> FloatArray:
    """Where each part would end if the backup were linear: reduced-rank extrapolation (Eddy 1979).

    It takes the combination of the iterates whose steps come closest to cancelling.
    """
    limits = trail[-1].copy()
    for part, limit in enumerate(limits):
        steps = np.diff([vectors[part] for vectors in trail], axis=0)
        sample = steps[:, :: 1 + steps.shape[1] // _MOST_FITTED_ENTRIES]
        weights = np.linalg.lstsq(np.diff(sample, axis=0).T, sample[-1], rcond=1e-12)[0]
        limit -= weights @ steps[1:]
    return limits
