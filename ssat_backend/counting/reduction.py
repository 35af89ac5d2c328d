"""Preprocessing for counts: a smaller formula with the same count, still exact if it is unweighted.

Defined variables turn existential, so that resolution may eliminate them. Those that survive it are
still defined, because no step adds a model, so they are counted again: a method may then take the
variables in any order.
"""

import math
from collections import Counter
from collections.abc import Sequence
from dataclasses import replace
from decimal import Decimal
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ssat_backend.counting.cnf import counting_formula, is_unweighted, power_of_two
from ssat_backend.counting.definability import backbone, defined_by_gates, defined_by_padoa
from ssat_backend.formulas.boolean import signed_clauses
from ssat_backend.formulas.formula import Formula, Quantifier
from ssat_backend.preprocessing.elimination import eliminate_variables
from ssat_backend.preprocessing.equivalences import merge_equivalent_variables
from ssat_backend.preprocessing.store import Store
from ssat_backend.preprocessing.subsumption import subsume
from ssat_backend.preprocessing.units import assign_certain_values, propagate_units
from ssat_backend.solving.options import Options
from ssat_backend.solving.result import WIDE
from ssat_backend.solving.run import Run

_LARGEST_FORMULA = 300_000  # literals and values
_WORK_LIMIT = 1_000_000
_Mask = NDArray[np.bool_]  # [variable]


class Reduction(NamedTuple):
    """Two formulas with the count of the original."""

    smallest: Formula
    circuit: Formula  # before the defined variables were eliminated; they are its gates


def is_manageable(formula: Formula) -> bool:
    """Whether it is Boolean, and small enough for Python to go through clause by clause."""
    return formula.is_boolean and len(formula.literals) + len(formula.weights) <= _LARGEST_FORMULA


def reduce_formula(formula: Formula, options: Options, run: Run) -> Reduction:
    """Simplify a counting formula. One that is not manageable is left as it is."""
    if not (options.preprocess and is_manageable(formula)):
        return Reduction(formula, formula)
    fixed = backbone(signed_clauses(formula), run) if options.sat_oracle else []
    if fixed is None:
        return Reduction(*[counting_formula([[]])] * 2)
    smallest = circuit = _simplify(formula, replace(options, definitions=False), run, fixed)[0]
    if options.definitions and not run.should_stop():
        is_defined = _defined(circuit, options, run)
        circuit, origins = _recast(circuit, is_defined, Quantifier.EXISTS)
        smallest, places = _simplify(circuit, options, run)
        smallest, _ = _recast(smallest, is_defined[origins[places]], Quantifier.RANDOM)
    if is_unweighted(formula):
        return Reduction(_with_whole_scale(smallest), _with_whole_scale(circuit))
    return Reduction(smallest, circuit)


def _simplify(
    formula: Formula, options: Options, run: Run, units: Sequence[int] = ()
) -> tuple[Formula, NDArray[np.int64]]:
    """What is left once these literals hold, and the old place of each of its variables."""
    store = Store(formula)
    for literal in units:
        store.add(frozenset([2 * literal]))  # the atom of a Boolean variable is twice its number
    if options.units:
        assign_certain_values(store)
    steps = [
        (options.units, propagate_units),
        (options.equivalences, merge_equivalent_variables),
        (options.definitions, lambda store: eliminate_variables(store, _WORK_LIMIT)),
        (options.subsumption, lambda store: subsume(store, store.work + _WORK_LIMIT // 4)),
        (options.units, propagate_units),
    ]
    for is_on, step in steps:
        if is_on and not (store.is_refuted or run.should_stop()):
            step(store)
    return store.to_formula()


def _defined(formula: Formula, options: Options, run: Run) -> _Mask:
    """Counted variables that the others define, and whose two values weigh the same."""
    is_counted = formula.quantifiers == Quantifier.RANDOM
    is_even = is_counted & (formula.weights[::2] == formula.weights[1::2])
    clauses, n_counted = signed_clauses(formula), int(is_counted.sum())
    candidates = (np.flatnonzero(is_even) + 1).tolist()
    defined = defined_by_gates(clauses, n_counted, candidates, run)
    if options.sat_oracle and not run.should_stop():
        occurrences = Counter(abs(literal) for clause in clauses for literal in clause)
        # Rare variables first: they are the ones that resolution can remove.
        rest = sorted(set(candidates) - defined, key=lambda v: (occurrences[v], -v))
        counted = set(range(1, n_counted + 1)) - defined
        defined |= defined_by_padoa(clauses, formula.n_variables, counted, rest, run)
    return np.isin(np.arange(1, formula.n_variables + 1), list(defined))


def _recast(
    formula: Formula, is_defined: _Mask, quantifier: Quantifier
) -> tuple[Formula, NDArray[np.int64]]:
    """The same count with these variables under this quantifier, and each variable's old place.

    A fair coin has the one value that fits half of the time, and a player always.
    """
    is_hiding = quantifier == Quantifier.EXISTS
    quantifiers = np.where(is_defined, quantifier, formula.quantifiers).astype(np.uint8)
    weights = np.where(is_defined[:, None], 1 if is_hiding else 0.5, formula.weights.reshape(-1, 2))
    order = np.argsort(quantifiers == Quantifier.EXISTS, kind="stable")
    places = np.argsort(order).astype(np.int32)
    factor = WIDE.power(Decimal("0.5") if is_hiding else 2, int(is_defined.sum()))
    recast = replace(
        formula,
        quantifiers=quantifiers[order],
        weights=weights[order].ravel(),
        literals=4 * places[formula.literals >> 2] + (formula.literals & 3),
        scale=WIDE.multiply(formula.scale, factor),
    )
    return recast, order


def _with_whole_scale(formula: Formula) -> Formula:
    """Undo the rounding of a scale that is a power of two, with a coin for each spare factor."""
    exponent = round(float(WIDE.log10(formula.scale)) / math.log10(2)) if formula.scale else 0
    n_spare = max(0, exponent - int(np.sum(formula.quantifiers == Quantifier.RANDOM)))
    quantifiers = np.append(np.full(n_spare, Quantifier.RANDOM, np.uint8), formula.quantifiers)
    return Formula(
        quantifiers,
        np.full(len(quantifiers), 2, np.int32),
        np.append(np.full(2 * n_spare, 0.5), formula.weights),
        formula.clause_starts,
        formula.literals + 4 * n_spare,
        power_of_two(int(np.sum(quantifiers == Quantifier.RANDOM))),
    )
