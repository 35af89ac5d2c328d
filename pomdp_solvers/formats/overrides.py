"""A table that is filled by statements with wildcards, where the last statement wins.

Statements are kept as they are written and resolved only at the cells that matter, so the work
follows the non-zeros however many cells the wildcards cover.
"""

import math
from array import array
from collections.abc import Sequence
from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy.sparse import csr_array

from pomdp_solvers.arrays import FloatArray, IntArray
from pomdp_solvers.errors import PomdpError
from pomdp_solvers.model.limits import check_entries
from pomdp_solvers.model.tables import compact

ANY = -1
NEVER = -1
_CELLS_AT_ONCE = 1_000_000


class _Pattern(NamedTuple):
    """The surviving writes that name the same axes and leave the others to wildcards."""

    axes: tuple[int, ...]
    keys: IntArray  # the named coordinates, flattened and sorted
    writes: IntArray


class Overrides:
    """Writes to the cells of a table, in order. All writing comes before any reading."""

    def __init__(self, name: str, shape: tuple[int, ...]) -> None:
        if math.prod(shape) >= 2**63:
            raise PomdpError(f"the {name} table has more than the limit of 2^63 cells")
        self.name, self.shape = name, shape
        self._cells = array("i")
        self._values = array("d")
        self._origins = array("q")

    def write(self, cell: Sequence[int], value: float, origin: int) -> None:
        """Set one cell, or many if it has ANY in it. `origin` is a place in the file."""
        self._cells.extend(cell)
        self._values.append(value)
        self._origins.append(origin)

    def write_many(
        self, cells: Sequence[int | IntArray], values: FloatArray, origins: int | IntArray
    ) -> None:
        check_entries(self.name, len(self._values) + len(values))
        columns = [np.broadcast_to(axis, len(values)) for axis in cells]
        self._cells.frombytes(np.stack(columns, axis=1).astype(np.intc).tobytes())
        self._values.frombytes(values.astype(np.float64).tobytes())
        self._origins.frombytes(np.broadcast_to(origins, len(values)).astype(np.int64).tobytes())

    def depends_on(self, axis: int) -> bool:
        return any(axis in pattern.axes for pattern in self._patterns)

    def look_up(self, cells: Sequence[int | IntArray]) -> FloatArray:
        """The values of these cells; trailing axes that nothing depends on may be left out."""
        return self._value_of_write[self._last_writes(cells, self._patterns)]

    def origin_of_row(self, action: int, state: int) -> int | None:
        """Where the last statement that touches this row is, if there is one."""
        cells = self._cell_array
        touches = np.isin(cells[:, 0], (action, ANY)) & np.isin(cells[:, 1], (state, ANY))
        return self._origins[np.flatnonzero(touches)[-1]] if touches.any() else None

    def first_empty_row(self) -> tuple[int, int] | None:
        """An action and a state for which nothing but zeros was written, at a byte a row."""
        is_written = np.zeros(self.shape[:2], dtype=bool)
        actions, states = self._cell_array[self._value_of_write[:-1] != 0, :2].T
        if np.any((actions == ANY) & (states == ANY)):
            return None
        is_written[np.unique(actions[states == ANY])] = True
        is_written[:, np.unique(states[actions == ANY])] = True
        is_named = (actions != ANY) & (states != ANY)
        is_written[actions[is_named], states[is_named]] = True
        return None if is_written.all() else divmod(int(is_written.argmin()), self.shape[1])

    def matrix(self) -> csr_array:
        """The table with its last axis as the columns, and the others flattened into rows."""
        keys = np.sort(self._possible_non_zeros())
        keys = keys[np.diff(keys, prepend=-1) != 0]
        values = np.empty(len(keys))
        for start in range(0, len(keys), _CELLS_AT_ONCE):
            batch = slice(start, start + _CELLS_AT_ONCE)
            values[batch] = self.look_up(np.unravel_index(keys[batch], self.shape))
        *leading, width = self.shape
        return compact(keys // width, keys % width, values, (math.prod(leading), width))

    def _possible_non_zeros(self) -> IntArray:
        *leading, width = self.shape
        check_entries(self.name, math.prod(leading))
        whole_rows = [pattern for pattern in self._patterns if len(leading) not in pattern.axes]
        grid = np.ix_(*map(np.arange, leading or [1]))
        filled = np.flatnonzero(self._value_of_write[self._last_writes(grid, whole_rows)])
        count = len(filled) * width
        check_entries(self.name, count)
        keys = [(filled[:, None] * width + np.arange(width)).ravel()]
        strides = np.array([math.prod(self.shape[axis + 1 :]) for axis in range(len(self.shape))])
        for pattern in self._patterns:
            if len(leading) not in pattern.axes:
                continue
            writes = pattern.writes[self._value_of_write[pattern.writes] != 0]
            wild = [axis for axis in range(len(leading)) if axis not in pattern.axes]
            count += len(writes) * math.prod(self.shape[axis] for axis in wild)
            check_entries(self.name, count)
            covered = np.maximum(self._cell_array[writes], 0) @ strides
            for axis in wild:
                covered = np.add.outer(covered, np.arange(self.shape[axis]) * strides[axis]).ravel()
            keys.append(covered)
        return np.concatenate(keys)

    @cached_property
    def _cell_array(self) -> IntArray:
        return np.frombuffer(self._cells, dtype=np.intc).reshape(-1, len(self.shape))

    @cached_property
    def _value_of_write(self) -> FloatArray:
        return np.append(self._values, 0.0)  # NEVER indexes the zero

    @cached_property
    def _patterns(self) -> list[_Pattern]:
        cells = self._cell_array
        codes = (cells != ANY) @ (1 << np.arange(len(self.shape)))
        patterns = []
        for code in np.unique(codes):
            axes = tuple(axis for axis in range(len(self.shape)) if code >> axis & 1)
            latest_first = np.flatnonzero(codes == code)[::-1]
            keys = self._keys(list(cells[latest_first].T), axes)
            keys, first = np.unique(np.broadcast_to(keys, len(latest_first)), return_index=True)
            patterns.append(_Pattern(axes, keys, latest_first[first]))
        return patterns

    def _keys(self, cells: Sequence[int | IntArray], axes: tuple[int, ...]) -> IntArray:
        keys = np.zeros(1, dtype=np.int64)
        for axis in axes:
            keys = keys * self.shape[axis] + cells[axis]
        return keys

    def _last_writes(self, cells: Sequence[int | IntArray], patterns: list[_Pattern]) -> IntArray:
        last = np.full(np.broadcast_shapes((1,), *map(np.shape, cells)), NEVER)
        for pattern in patterns:
            keys = self._keys(cells, pattern.axes)
            places = np.minimum(np.searchsorted(pattern.keys, keys), len(pattern.keys) - 1)
            found = np.where(pattern.keys[places] == keys, pattern.writes[places], NEVER)
            np.maximum(last, found, out=last)
        return last
