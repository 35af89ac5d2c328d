"""The clauses that stand for one table, with its local structure (Chavira and Darwiche 2005).

Wherever the table has the entry t, a random *coin* must land heads, which it does with chance
t / max. So equal entries share a coin, the largest needs none, and a zero is a plain clause.
A clause omits each variable that makes no difference to it.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

Indices = NDArray[np.int64]

ABSENT = -1  # in place of a literal
_HEADS = 2
_SMALLEST_CHANCE = 1e-290


class Gadget(NamedTuple):
    """A table is its largest entry times the probability that these clauses hold.

    The columns of `literals` are the table's variables and then a coin. A literal is `2 * value`,
    plus 1 if negated.
    """

    literals: Indices  # [clause, column]
    coins: Indices  # [clause]: whose literal stands in the last column
    chances: NDArray[np.float64]  # [coin]


class Workshop:
    """Builds gadgets. Tables whose entries rank alike share their clauses."""

    def __init__(self) -> None:
        self._patterns: dict[tuple[tuple[int, ...], bool, bytes], tuple[Indices, Indices]] = {}

    def gadget(self, table: NDArray[np.float64]) -> Gadget:
        values = np.array(sorted(set(table.ravel().tolist())))
        ranks, has_zeros = values.searchsorted(table), bool(values[0] == 0)
        key = table.shape, has_zeros, ranks.tobytes()
        if key not in self._patterns:
            self._patterns[key] = _pattern(ranks - has_zeros)
        literals, coins = self._patterns[key]
        lesser, peak = values[int(has_zeros) : -1], values[-1]
        chances = lesser / peak
        if len(chances) and chances[0] < _SMALLEST_CHANCE:  # three coins in a row reach any ratio
            chances = np.tile(np.cbrt(lesser) / np.cbrt(peak), 3)
            literals = np.tile(literals, (3, 1))
            coins = np.concatenate([coins + k * len(lesser) for k in range(3)])
        return Gadget(literals, coins, chances)


def _pattern(ranks: Indices) -> tuple[Indices, Indices]:
    """The clauses and their coins, for a table whose zeros have the rank -1."""
    is_zero = ranks < 0
    # A coin's clause may as well cover entries that another clause forbids.
    cubes, coins = _cover(ranks, (ranks < ranks.max()) & ~is_zero, is_free=is_zero)
    if not is_zero.any():
        return _clauses(cubes, _HEADS), coins
    forbidden = _forbid(is_zero)
    literals = np.concatenate([forbidden, _clauses(cubes, _HEADS)])
    return literals, np.pad(coins, (len(forbidden), 0))


def _forbid(is_zero: NDArray[np.bool_]) -> Indices:
    """Clauses against the zeros. One that names the only state left replaces a row of them."""
    clauses = []
    todo = is_zero
    if is_zero.shape[-1] > 2:
        is_forced = (~is_zero).sum(axis=-1) == 1
        labels = np.where(is_forced, is_zero.argmin(axis=-1), is_zero.shape[-1])
        cubes, states = _cover(labels, is_forced, is_free=np.asarray(is_zero.all(axis=-1)))
        forced = _clauses(np.column_stack([cubes, states]), ABSENT)
        forced[:, -2] -= 1
        clauses.append(forced)
        todo = is_zero & ~is_forced[..., None]
    cubes, _ = _cover(is_zero.astype(np.int64), todo, is_free=np.zeros_like(is_zero))
    return np.concatenate([*clauses, _clauses(cubes, ABSENT)])


def _clauses(cubes: Indices, coin_literal: int) -> Indices:
    """Each says: not this cube, or else the coin's literal."""
    literals = np.full((len(cubes), cubes.shape[1] + 1), coin_literal, dtype=np.int64)
    literals[:, :-1] = np.where(cubes == ABSENT, ABSENT, 2 * cubes + 1)
    return literals


def _cover(
    labels: Indices, todo: NDArray[np.bool_], is_free: NDArray[np.bool_]
) -> tuple[Indices, Indices]:
    """Cubes that cover the entries `todo`, and the label of each.

    A cube holds one label, apart from free entries. Each entry is widened along one axis after
    another as far as that allows; its row of the result has ABSENT on those axes.
    """

    def widen(
        low: Indices, high: Indices, todo: NDArray[np.bool_], wide: list[int]
    ) -> Iterator[tuple[Indices, Indices]]:
        for axis in range(wide[-1] + 1 if wide else 0, todo.ndim):
            wide_low, wide_high = low.min(axis, keepdims=True), high.max(axis, keepdims=True)
            fits = wide_low == wide_high
            widened = fits & todo.any(axis, keepdims=True)
            if widened.any():
                yield from widen(wide_low, wide_high, widened, [*wide, axis])
                todo = todo & ~fits
        cubes = np.argwhere(todo)
        cubes[:, wide] = ABSENT
        yield cubes, low[todo]

    low, high = np.where(is_free, labels.max() + 1, labels), np.where(is_free, -1, labels)
    cubes, found = zip(*widen(low, high, np.asarray(todo), []), strict=True)
    return np.concatenate(cubes), np.concatenate(found)
