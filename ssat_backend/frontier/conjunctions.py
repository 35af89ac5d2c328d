"""Resolving away innermost existential variables that merely stand for conjunctions.

A Boolean encoding of `x = k` is such a variable: it implies each bit of k. While it is there, what
is left of the formula mentions every bit of every value of x, and the sweep tries them all.
"""

from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from ssat_backend.formulas.formula import Formula, Quantifier
from ssat_backend.formulas.ragged import spans

_MAX_GROWTH = 16  # of the number of literals


def without_conjunctions(formula: Formula, n_outer: int) -> Formula:
    """An equal formula without its innermost existentials, if all are conjunctions; else itself.

    `g` is one if `not g` stands only in clauses `(not g or x)`, and no clause has two of them. Each
    clause `(g or C)` then becomes `(x or C)` for every such x (Davis and Putnam 1960).
    """
    others = np.flatnonzero(formula.quantifiers != Quantifier.EXISTS)
    first = max(n_outer, int(others.max(initial=-1)) + 1)
    if first == formula.n_variables or np.any(formula.sizes[first:] != 2):
        return formula
    places = np.flatnonzero(formula.literal_variables >= first)
    clauses, lengths = formula.literal_clauses[places], np.diff(formula.clause_starts)
    gates = formula.literal_variables[places] - first
    is_denied = (formula.literal_values[places] == 1) == (formula.literals[places] % 2 == 1)
    if np.any(np.diff(clauses) == 0) or np.any(lengths[clauses[is_denied]] != 2):
        return formula

    partners = 2 * formula.clause_starts[clauses[is_denied]] + 1 - places[is_denied]
    conjuncts = formula.literals[partners[np.argsort(gates[is_denied], kind="stable")]]
    counts = np.bincount(gates[is_denied], minlength=formula.n_variables - first)
    uses, used = clauses[~is_denied], gates[~is_denied]
    copies = np.ones(formula.n_clauses, dtype=np.int64)
    copies[clauses[is_denied]], copies[uses] = 0, counts[used]
    if copies @ lengths > _MAX_GROWTH * len(formula.literals):
        return formula

    originals = np.repeat(np.arange(formula.n_clauses), copies)
    literals = formula.literals[spans(formula.clause_starts[originals], lengths[originals])]
    is_gate = formula.slot_variables[literals >> 1] >= first
    literals[is_gate] = conjuncts[spans((np.cumsum(counts) - counts)[used], counts[used])]
    literals, lengths = _without_tautologies(formula, literals, lengths[originals], is_gate)
    return replace(
        formula,
        quantifiers=formula.quantifiers[:first],
        sizes=formula.sizes[:first],
        weights=formula.weights[: formula.slot_starts[first]],
        clause_starts=np.cumsum(np.append(0, lengths)),
        literals=literals,
        names=None,
    )


def _without_tautologies(
    formula: Formula,
    literals: NDArray[np.int32],
    lengths: NDArray[np.int64],
    is_new: NDArray[np.bool_],
) -> tuple[NDArray[np.int32], NDArray[np.int64]]:
    """Drop the clauses in which the one new literal meets its negation."""
    clauses = np.repeat(np.arange(len(lengths)), lengths)
    variables = formula.slot_variables[literals >> 1]
    # For a Boolean variable, `x = 0` is `x != 1`.
    is_zero = (formula.sizes[variables] == 2) & (formula.slot_starts[variables] == literals >> 1)
    codes = np.where(is_zero, (literals + 2) ^ 1, literals)
    negations = np.full(len(lengths), -1)
    negations[clauses[is_new]] = codes[is_new] ^ 1
    is_kept = np.ones(len(lengths), dtype=bool)
    is_kept[clauses[codes == negations[clauses]]] = False
    return literals[is_kept[clauses]], lengths[is_kept]
