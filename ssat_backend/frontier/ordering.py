"""The order in which the sweep meets the variables.

With every outer variable assigned, what is left is a sum over the innermost random block of a
satisfiability question. Sums commute, so any order of those *inner* variables gives the same
value, and they may even come before outer variables as long as the players do not see them.
The order decides only the size of the tables.
"""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from ssat_backend.formulas.formula import Formula, Quantifier
from ssat_backend.formulas.ragged import spans

_SPREADING_ROUNDS = 8


@dataclass(frozen=True, eq=False)
class OrderedFormula:
    """A formula renumbered in sweep order, with the literal codes of cpp/residuals.hpp."""

    quantifiers: NDArray[np.uint8]
    is_outer: NDArray[np.uint8]
    slot_starts: NDArray[np.int64]
    weights: NDArray[np.float64]
    clause_starts: NDArray[np.int64]
    literals: NDArray[np.int32]
    literals_begun: NDArray[np.int64]  # [variable + 1]: occurrences of it and those before it


def count_outer(formula: Formula, strategy: bool) -> int:
    """How many variables precede the last random block and the existentials after it.

    Summed-out variables have no place in a strategy, so one that is to choose the innermost
    existentials needs every variable to be outer.
    """
    count = formula.n_variables
    for kind in (Quantifier.RANDOM,) if strategy else (Quantifier.EXISTS, Quantifier.RANDOM):
        others = np.flatnonzero(formula.quantifiers[:count] != kind)
        count = int(others[-1]) + 1 if len(others) else 0
    return count


def sweep_orders(formula: Formula, n_outer: int) -> Iterator[NDArray[np.int64]]:
    """Two orders that are worth a try, the likelier one first."""
    cuts = _earliest_cuts(formula, n_outer)
    rules = [_guards_first, _inputs_first]
    if n_outer < formula.n_variables and formula.quantifiers[-1] == Quantifier.EXISTS:
        rules.reverse()
    return (rule(formula, n_outer, cuts) for rule in rules)


def _earliest_cuts(formula: Formula, n_outer: int) -> NDArray[np.int64]:
    """[variable]: how many outer variables it takes, itself included, until a clause calls for it.

    A clause calls once its outer variables are in. Clauses without any pass the call on.
    """
    variables = formula.literal_variables
    is_placed = np.arange(formula.n_variables) < n_outer
    cuts = np.where(is_placed, np.arange(formula.n_variables) + 1, 0)
    for _ in range(_SPREADING_ROUNDS):
        is_waiting = ~is_placed[variables]
        if not is_waiting.any():
            break
        due = _clause_maxima(formula, cuts)
        is_called = is_waiting & (due > 0)
        called = variables[is_called]
        if not len(called):
            break
        cuts[called] = n_outer
        np.minimum.at(cuts, called, due[is_called])
        is_placed[called] = True
    return cuts


def _guards_first(formula: Formula, n_outer: int, cuts: NDArray[np.int64]) -> NDArray[np.int64]:
    """For tables written out as clauses.

    Variables that guard many clauses come first, and select the few parameters that matter. Those
    that later cuts need come last, when the clauses force their values.
    """
    variables = formula.literal_variables
    lives_on = np.zeros(formula.n_variables, dtype=bool)
    lives_on[variables[_clause_maxima(formula, cuts) > cuts[variables]]] = True
    occurrences = np.bincount(variables, minlength=formula.n_variables)
    return np.lexsort((-occurrences, lives_on, np.arange(formula.n_variables) >= n_outer, cuts))


def _inputs_first(formula: Formula, n_outer: int, cuts: NDArray[np.int64]) -> NDArray[np.int64]:
    """For circuits, whose gates are innermost existentials numbered after their inputs.

    The rest keep the order of the prefix, and each gate follows its last input.
    """
    indices = np.arange(formula.n_variables)
    places = np.argsort(np.argsort(cuts, kind="stable")).tolist()
    gates, inputs = _clause_maxima(formula, indices), formula.literal_variables
    is_wire = (inputs < gates) & (gates >= n_outer)
    is_wire &= formula.quantifiers[gates] == Quantifier.EXISTS
    wires = np.unique(gates[is_wire] * formula.n_variables + inputs[is_wire])
    gates, inputs = np.divmod(wires, max(formula.n_variables, 1))
    last_gate = None
    for gate, source in zip(gates.tolist(), inputs.tolist(), strict=True):
        if gate != last_gate or places[source] > places[gate]:
            places[gate], last_gate = places[source], gate
    return np.argsort(places, kind="stable")


def _clause_maxima(formula: Formula, by_variable: NDArray[np.int64]) -> NDArray[np.int64]:
    """[literal]: the maximum over the variables of its clause."""
    lengths = np.diff(formula.clause_starts)
    starts = formula.clause_starts[:-1][lengths > 0]
    maxima = np.maximum.reduceat(by_variable[formula.literal_variables], starts)
    return np.repeat(maxima, lengths[lengths > 0])


def reorder(formula: Formula, order: NDArray[np.int64], n_outer: int) -> OrderedFormula:
    sizes = formula.sizes[order]
    slot_starts = np.concatenate([[0], np.cumsum(sizes, dtype=np.int64)])
    old_slots = spans(formula.slot_starts[order], sizes)
    codes = np.empty((len(old_slots), 2), dtype=np.int32)
    codes[old_slots, 0] = spans(2 * slot_starts[:-1], sizes)
    codes[old_slots, 1] = spans(2 * slot_starts[:-1] + sizes, sizes)
    occurrences = np.bincount(formula.literal_variables, minlength=formula.n_variables)
    return OrderedFormula(
        formula.quantifiers[order],
        (order < n_outer).astype(np.uint8),
        slot_starts,
        formula.weights[old_slots],
        formula.clause_starts,
        codes.ravel()[formula.literals],
        np.cumsum(np.append(occurrences[order], 0)),
    )
