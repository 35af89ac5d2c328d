"""Gathering a formula's clauses into tables. Sums in the innermost random block commute, so a
coin that meets few other variables can be summed out at once, into a weight on their values.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ssat_backend.formulas.formula import Formula, Quantifier
from ssat_backend.formulas.ragged import spans

Indices = NDArray[np.int64]

_NONE = -1
_BYTES_PER_LITERAL, _BYTES_PER_CELL = 120, 80  # at the peak
_MOST_CELLS = 2**26  # of all tables, and again of all that clauses cover


class Potential(NamedTuple):
    """The logarithms of a table, with one axis for each variable of its scope."""

    scope: tuple[int, ...]
    logs: NDArray[np.float64]


def gather(formula: Formula, first_coin: int, most_bytes: float) -> list[Potential] | None:
    """Tables whose product is the weight of an assignment to the variables before `first_coin`.

    The variables from there on must be coins: random, Boolean, never negated, and no two in a
    clause. No clause may name a variable twice. None if the tables would be too large.
    """
    if _BYTES_PER_LITERAL * len(formula.literals) > most_bytes:
        return None
    variables, clauses = formula.literal_variables, formula.literal_clauses
    is_coin = variables >= first_coin
    # A *rule* is all the clauses of one coin, or one clause without a coin.
    rules = np.arange(formula.n_clauses) + formula.n_variables
    rules[clauses[is_coin]] = variables[is_coin]
    owners, rules = np.unique(rules, return_inverse=True)
    coins = owners[owners < formula.n_variables]
    penalties = np.full(len(owners), -np.inf)
    penalties[: len(coins)] = np.log(formula.weights[formula.slot_starts[coins] + 1])

    plain = np.flatnonzero(~is_coin)
    scopes, axes = _scopes(rules[clauses[plain]], variables[plain], len(owners), first_coin)
    codes = np.full((formula.n_clauses, scopes.shape[1]), _NONE, dtype=np.int32)
    codes[clauses[plain], axes] = 2 * formula.literal_values[plain] + formula.literals[plain] % 2
    scopes, tables = _distinct_rows(scopes)
    shapes = np.append(formula.sizes[:first_coin], 1)[scopes].astype(np.int64)
    clause_shapes = shapes[tables[rules]]
    n_covered = _n_falsifying(codes, clause_shapes).prod(axis=1, dtype=float).sum()
    n_cells = max(shapes.prod(axis=1, dtype=float).sum(), n_covered)
    if n_cells > min(_MOST_CELLS, most_bytes / _BYTES_PER_CELL):
        return None

    starts = np.concatenate([[0], np.cumsum(shapes.prod(axis=1))])
    broken, cells = _falsifying_cells(codes, clause_shapes)
    cells += starts[tables[rules[broken]]]
    # A coin counts once at a cell, however many of its clauses need it there.
    charges = np.sort(rules[broken] * _MOST_CELLS + cells)
    charged, cells = np.divmod(charges[np.diff(charges, prepend=_NONE) != 0], _MOST_CELLS)
    logs = np.bincount(cells, penalties[charged], minlength=starts[-1]).astype(np.float64)

    potentials = []
    for table, (scope, shape) in enumerate(zip(scopes.tolist(), shapes.tolist(), strict=True)):
        length = len(scope) - scope.count(_NONE)
        own = logs[starts[table] : starts[table + 1]].reshape(shape[:length])
        potentials.append(Potential(tuple(scope[:length]), own))
    for variable in np.flatnonzero(formula.quantifiers[:first_coin] == Quantifier.RANDOM).tolist():
        potentials.append(Potential((variable,), np.log(formula.weights_of(variable))))
    return potentials


def _scopes(
    rules: Indices, variables: NDArray[np.int32], n_rules: int, n_variables: int
) -> tuple[Indices, Indices]:
    """[rule, axis]: its variables, padded with _NONE. And the axis of each given pair."""
    pairs, numbers = np.unique(rules * n_variables + variables, return_inverse=True)
    pair_rules, pair_variables = np.divmod(pairs, max(n_variables, 1))
    axes = np.arange(len(pairs)) - np.searchsorted(pair_rules, pair_rules)
    scopes = np.full((n_rules, axes.max(initial=0) + 1), _NONE)
    scopes[pair_rules, axes] = pair_variables
    return scopes, axes[numbers]


def _distinct_rows(rows: Indices) -> tuple[Indices, Indices]:
    """As `np.unique(rows, axis=0, return_inverse=True)`, which is ten times slower."""
    order = np.lexsort(rows.T)
    is_new = np.diff(rows[order], axis=0, prepend=_NONE - 1).any(axis=1)
    numbers = np.empty(len(rows), dtype=np.int64)
    numbers[order] = np.cumsum(is_new) - 1
    return rows[order[is_new]], numbers


def _n_falsifying(codes: NDArray[np.int32], sizes: Indices) -> Indices:
    """How many values make each literal false; all do where there is none."""
    return np.where(codes == _NONE, sizes, np.where(codes % 2 == 1, 1, sizes - 1))


def _falsifying_cells(codes: NDArray[np.int32], shapes: Indices) -> tuple[Indices, Indices]:
    """Each clause with each cell of its table at which all its literals are false."""
    clauses, cells = np.arange(len(codes)), np.zeros(len(codes), dtype=np.int64)
    for axis in range(codes.shape[1]):
        counts = _n_falsifying(codes[clauses, axis], shapes[clauses, axis])
        values = spans(np.zeros_like(counts), counts)
        clauses, cells = np.repeat(clauses, counts), np.repeat(cells, counts)
        code = codes[clauses, axis]
        named = np.where(code % 2 == 1, code // 2, values + (values >= code // 2))
        cells = cells * shapes[clauses, axis] + np.where(code == _NONE, values, named)
    return clauses, cells
