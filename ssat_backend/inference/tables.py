"""Tables that remember what was worked out about them, since networks repeat a few many times."""

from functools import cached_property
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

Domain = tuple[int, ...] | range  # the states that a variable can still take

_ROUNDING = 2e-15  # sums this close count as equal: they differ by the order of addition
# Within this range entries can be added, and divided by one another, without leaving the floats.
_SMALLEST, _LARGEST = 1e-150, 1e150


class Reduction(NamedTuple):
    """A table without the slices that are all 0, and the axes along which it is constant."""

    table: "Table"
    axes: tuple[int, ...]  # those that are left
    supports: tuple[tuple[int, tuple[int, ...]], ...]  # the axes that lost slices, and what is left


class Table:
    """Tables of one `Shelf` that are equal are the same object."""

    def __init__(self, entries: NDArray[np.float64], shelf: "Shelf") -> None:
        self.entries = entries
        self.peak = float(entries.max())
        self._shelf = shelf
        self._slices: dict[tuple[int, tuple[int, ...]], Table] = {}
        self._sums: dict[int, Table] = {}
        self._diagonals: dict[tuple[int, int], Table] = {}

    @cached_property
    def is_moderate(self) -> bool:
        least = self.entries.min(where=self.entries > 0, initial=1)
        return bool(least > _SMALLEST) and self.peak < _LARGEST

    def take(self, axis: int, indices: tuple[int, ...]) -> "Table":
        if (axis, indices) not in self._slices:
            self._slices[axis, indices] = self._shelf.table(self.entries.take(indices, axis))
        return self._slices[axis, indices]

    def summed(self, axis: int) -> "Table":
        if axis not in self._sums:
            sums = np.asarray(self.entries.sum(axis))
            usual = np.sort(sums, axis=None)[sums.size // 2]
            # Without this, rounding would keep a pruned variable's parents in the formula.
            sums = np.where(abs(sums - usual) <= _ROUNDING * usual, usual, sums)
            self._sums[axis] = self._shelf.table(sums)
        return self._sums[axis]

    def diagonal(self, first: int, second: int) -> "Table":
        """Where two axes agree. The axis that is left of them comes last."""
        if (first, second) not in self._diagonals:
            entries = self.entries.diagonal(axis1=first, axis2=second)
            self._diagonals[first, second] = self._shelf.table(entries)
        return self._diagonals[first, second]

    @cached_property
    def pairing(self) -> tuple[tuple[int, ...], tuple[int, ...]] | None:
        """If it is reduced and ties two variables one to one: each one's index by the other's."""
        entries = self.entries
        if entries.shape != (np.count_nonzero(entries),) * 2:
            return None
        return tuple(entries.argmax(axis=0).tolist()), tuple(entries.argmax(axis=1).tolist())

    @cached_property
    def reduction(self) -> Reduction:
        entries, supports = self.entries, []
        every = range(entries.ndim)
        if not entries.all():
            for axis in every:
                is_supported = entries.any(axis=tuple(a for a in every if a != axis))
                if not is_supported.all():
                    supports.append((axis, tuple(np.flatnonzero(is_supported).tolist())))
                    entries = entries.compress(is_supported, axis)
        axes = []
        for axis in every:
            first = entries.take([0], axis)
            if (entries == first).all():
                entries = first
            else:
                axes.append(axis)
        table = self if entries is self.entries else self._shelf.table(entries.squeeze())
        return Reduction(table, tuple(axes), tuple(supports))


class Shelf:
    """Holds each distinct table once."""

    def __init__(self) -> None:
        self._tables: dict[tuple[tuple[int, ...], bytes], Table] = {}

    def table(self, entries: NDArray[np.float64]) -> Table:
        key = entries.shape, entries.tobytes()
        if key not in self._tables:
            self._tables[key] = Table(np.frombuffer(key[1]).reshape(key[0]), self)
        return self._tables[key]
