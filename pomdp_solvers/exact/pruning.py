"""Keep only the vectors that are best at some belief, and say what dropping the others can cost.

A vector is dropped only on a certificate, a mixture of kept vectors that is nowhere below it by
more than the tolerance; one in doubt stays. The LPs are in cpp/; this file prepares their input.
"""

import math
import threading
from collections.abc import Callable
from numbers import Real
from typing import NamedTuple, TypeVar

import numpy as np
from numpy.typing import ArrayLike

from pomdp_solvers.arrays import BoolArray, FloatArray, IntArray
from pomdp_solvers.errors import PomdpError
from pomdp_solvers.exact._kernel import Operation, Survivors
from pomdp_solvers.exact.linear_program import best_belief

_ROUNDING = 2.0**-47  # differences below this share of the largest entry are noise
_LARGEST = 1e300  # their differences must not overflow
_CALL_WORK = 60_000  # what a call costs in Python, in the kernel's units of about a nanosecond
_Answer = TypeVar("_Answer")


class Pruned(NamedTuple):
    """The vectors that survive pruning."""

    vectors: FloatArray  # [vector, state]
    indices: IntArray  # where each was in the input
    witnesses: FloatArray  # for each, a belief at which it is best
    loss: float  # at no belief is the best value lower than before by more than this


def prune(vectors: ArrayLike, tolerance: float | None = None) -> Pruned:
    """Drop the rows of `vectors` that are best at no belief, or by no more than `tolerance`.

    The tolerance defaults to 1e-11 of the largest entry. The survivors keep their order.
    """
    try:
        table = np.array(vectors, dtype=float)
    except (TypeError, ValueError) as error:
        raise PomdpError(f"the vectors must be rows of numbers of one length: {error}") from None
    if table.ndim != 2 or table.size == 0:
        raise PomdpError(f"expected one or more vectors, a row each, not the shape {table.shape}")
    if not (np.abs(table) <= _LARGEST).all():
        raise PomdpError(f"the vectors must be finite, and at most {_LARGEST:g} in size")
    if tolerance is None:
        tolerance = 1e-11 * np.abs(table).max()
    if not (isinstance(tolerance, Real) and float(tolerance) >= 0):
        raise PomdpError(f"the tolerance must be at least 0, not {tolerance!r}")
    kept = Pruner().prune(table, float(tolerance))
    order = np.argsort(kept.indices)
    return Pruned(kept.vectors[order], kept.indices[order], kept.witnesses[order], kept.loss)


class StoppedError(Exception):
    """A limit of the run, or the budget of work, was reached."""


class Pruner:
    """Prunes under one budget of work, from any number of threads.

    Each operation loses at most its tolerance, or rounding noise if that is more.
    """

    def __init__(
        self,
        should_stop: Callable[[float], bool] = lambda _: False,
        budget: float = math.inf,
        compiled_lp: bool = True,
    ) -> None:
        self.work = 0.0
        self.n_programs = 0
        self.n_fallbacks = 0
        self._should_stop = should_stop
        self._budget = budget
        self._compiled_lp = compiled_lp
        self._lock = threading.Lock()

    def check(self, work_needed: float = 0, bytes_needed: float = 0) -> None:
        if self.work + work_needed > self._budget or self._should_stop(bytes_needed):
            raise StoppedError

    def spend(self, work: float) -> None:
        with self._lock:
            self.work += round(work)  # whole numbers add up alike in any order
        self.check()

    def prune(
        self, vectors: FloatArray, tolerance: float, hints: FloatArray | None = None
    ) -> Pruned:
        """`hints` are beliefs to try before any LP, such as the witnesses of a similar set."""
        self.spend(_CALL_WORK / 4 + 4 * vectors.size)
        if len(vectors) == 1:
            return _first_alone(vectors, 0.0)
        frame = _Frame(tolerance, vectors)
        if not frame.width:
            return _first_alone(vectors, frame.loss)
        if hints is None or hints.shape[1] != vectors.shape[1]:
            hints = vectors[:0]
        beliefs = frame.beliefs(hints)
        found = self._run(frame, lambda kernel: kernel.prune(frame.scaled[0], beliefs))
        return Pruned(vectors[found.indices], found.indices, *frame.witnesses_and_loss(found))

    def cross_sum(self, left: Pruned, right: Pruned, tolerance: float) -> Pruned:
        """The useful sums of one vector from each; sum (i, j) has index i * len(right) + j."""
        if len(left.vectors) < len(right.vectors):  # many small regions make the easier LPs
            swapped = self.cross_sum(right, left, tolerance)
            j, i = np.divmod(swapped.indices, len(left.vectors))
            return swapped._replace(indices=i * len(right.vectors) + j)
        if len(right.vectors) == 1:
            indices = np.arange(len(left.vectors))
            return Pruned(left.vectors + right.vectors, indices, left.witnesses, 0.0)
        self.check(work_needed=20 * len(left.vectors) * len(right.vectors))
        frame = _Frame(tolerance, left.vectors, right.vectors)
        if not frame.width:
            return _first_alone(left.vectors[:1] + right.vectors[:1], frame.loss)
        (regions, others), beliefs = frame.scaled, frame.beliefs(left.witnesses)
        found = self._run(frame, lambda kernel: kernel.cross_sum(regions, beliefs, others))
        i, j = np.divmod(found.indices, len(right.vectors))
        sums = left.vectors[i] + right.vectors[j]
        return Pruned(sums, found.indices, *frame.witnesses_and_loss(found))

    def excess(self, vectors: FloatArray, others: FloatArray, tolerance: float) -> float:
        """A bound, tight to the tolerance, on how far `vectors` rise above `others` anywhere."""
        frame = _Frame(tolerance, np.vstack([vectors, others]), keep_states=True)
        above, below = np.split(frame.scaled[0], [len(vectors)])
        return frame.scale * self._run(frame, lambda kernel: kernel.excess(above, below))

    def _run(self, frame: "_Frame", job: Callable[[Operation], _Answer | None]) -> _Answer:
        kernel = Operation(
            frame.width,
            frame.tolerance,
            self._compiled_lp,
            lambda rows: best_belief(np.reshape(rows, (-1, frame.width))),
            lambda work: self.work + work > self._budget or self._should_stop(0),
        )
        answer = job(kernel)
        with self._lock:
            self.n_programs += kernel.n_programs
            self.n_fallbacks += kernel.n_fallbacks
        self.spend(_CALL_WORK + kernel.work)
        if answer is None:
            raise StoppedError
        return answer


class _Frame:
    """Sets of vectors shifted and scaled to about 1, less the states on which they all agree."""

    def __init__(self, tolerance: float, *sets: FloatArray, keep_states: bool = False) -> None:
        tops = [vectors.max(axis=0) for vectors in sets]
        spread = np.sum([top - v.min(axis=0) for top, v in zip(tops, sets, strict=True)], axis=0)
        noise = _ROUNDING * max(spread.max(), *(np.abs(top).max() for top in tops))
        tolerance = max(tolerance / 2, noise)  # the kernel's two passes may each lose this
        self._states: BoolArray = (spread > tolerance) | keep_states
        self.width = int(self._states.sum())
        self.loss = float(spread.max(initial=0.0, where=~self._states))
        self.scale = math.ldexp(1.0, math.frexp(spread.max())[1])
        self.tolerance = min(tolerance / self.scale, 1.0)
        self.scaled = [
            np.compress(self._states, (vectors - top) / self.scale, axis=1)
            for top, vectors in zip(tops, sets, strict=True)
        ]

    def beliefs(self, beliefs: FloatArray) -> FloatArray:
        kept = np.compress(self._states, beliefs, axis=1) + np.finfo(float).tiny ** 0.25
        return kept / kept.sum(axis=1, keepdims=True)

    def witnesses_and_loss(self, found: Survivors) -> tuple[FloatArray, float]:
        witnesses = np.zeros((len(found.indices), len(self._states)))
        witnesses[:, self._states] = found.witnesses.reshape(-1, self.width)
        return witnesses, max(self.loss, found.loss * self.scale)


def _first_alone(vectors: FloatArray, loss: float) -> Pruned:
    n_states = vectors.shape[1]
    return Pruned(vectors[:1], np.zeros(1, int), np.full((1, n_states), 1 / n_states), loss)
