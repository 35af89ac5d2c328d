"""Counting problems as formulas.

The counted variables are random and outermost, the others existential, and the scale turns the
probability back into a count. So the formula's value is the count, whichever solver finds it.
"""

import decimal
import math
import warnings
from collections import Counter
from collections.abc import Iterable, Mapping
from dataclasses import replace
from decimal import Decimal
from fractions import Fraction
from numbers import Integral

import numpy as np

from ssat_backend.errors import FormulaError
from ssat_backend.formulas.builder import from_dimacs
from ssat_backend.formulas.formula import Formula, Quantifier
from ssat_backend.formulas.validation import validate
from ssat_backend.solving.result import WIDE, Bounds

Weight = Decimal | Fraction | float | str
MOST_VARIABLES = 20_000_000
_UNROUNDED = decimal.Context(prec=decimal.MAX_PREC, Emin=decimal.MIN_EMIN, Emax=decimal.MAX_EMAX)
_SMALLEST_SHARE = Decimal("1e-300")


def counting_formula(
    clauses: Iterable[Iterable[int]],
    n_variables: int | None = None,
    *,
    projection: Iterable[int] | None = None,
    weights: Mapping[int, Weight] | None = None,
) -> Formula:
    """The formula whose value is the number of models of these DIMACS clauses.

    With a `projection`, the assignments to those variables that extend to a model are counted.
    `weights` maps literals to their weights. Where only one literal of a variable has a weight p,
    the other has 1 - p; where neither has, both weigh 1.
    """
    if not isinstance(weights, Mapping | None):
        raise FormulaError("weights must map literals to their weights, as in {1: 0.3, -1: 0.7}")
    shown = None if projection is None else list(projection)
    for number in (*(shown or ()), *(weights or ()), n_variables or 0):
        if not isinstance(number, int | Integral):
            raise FormulaError(f"variables go by whole numbers, not by {number!r}")
    return from_matrix(from_dimacs(clauses), n_variables, shown, weights or {})


def from_matrix(
    matrix: Formula,
    n_variables: int | None,
    projection: Iterable[int] | None,
    weights: Mapping[int, Weight],
) -> Formula:
    """The same for clauses that have been read as a SAT formula."""
    mentioned = np.array(matrix.names, dtype=np.int64)
    shown = None if projection is None else sorted(set(projection))
    named = [*mentioned.tolist(), *(shown or ()), *map(abs, weights)]
    if n_variables is None:
        n_variables = max(named, default=0)
    if not 0 <= n_variables <= MOST_VARIABLES:
        raise FormulaError(f"the number of variables must lie between 0 and {MOST_VARIABLES:,}")
    for variable in named:
        if not 1 <= variable <= n_variables:
            raise FormulaError(f"there is no variable {variable}: they are 1 to {n_variables}")
    counted = np.arange(1, n_variables + 1) if shown is None else np.array(shown, dtype=np.int64)
    starts, literals = matrix.clause_starts, matrix.literals
    needs_dummy = len(counted) == 0 < len(mentioned)
    if needs_dummy:  # `count` would take a formula without random variables for plain CNF
        counted = np.array([n_variables + 1])
    numbers = np.concatenate([counted, np.setdiff1d(mentioned, counted)])
    places = np.zeros(n_variables + 2, dtype=np.int32)
    places[numbers] = np.arange(len(numbers))
    literals = 4 * places[mentioned][literals >> 2] + (literals & 3)
    if needs_dummy:
        starts, literals = np.append(starts, starts[-1] + 1), np.append(literals, np.int32(2))
    is_counted = np.arange(len(numbers)) < len(counted)
    shares = np.ones((len(numbers), 2))
    shares[is_counted] = 0.5
    scale = _weigh(shares, {v: place for place, v in enumerate(counted.tolist())}, weights)
    return Formula(
        np.where(is_counted, Quantifier.RANDOM, Quantifier.EXISTS).astype(np.uint8),
        np.full(len(numbers), 2, dtype=np.int32),
        shares.ravel(),
        starts,
        literals,
        _UNROUNDED.multiply(scale, matrix.scale),
        tuple(numbers.tolist()),
    )


def as_literal_weight(weight: Weight) -> Decimal:
    """A weight from a number, or from its text: decimal, scientific or a/b."""
    numerator, slash, denominator = str(weight).partition("/")
    try:
        number = WIDE.divide(Decimal(numerator), Decimal(denominator if slash else 1))
    except decimal.DecimalException:
        number = Decimal("NaN")
    if not number.is_finite() or abs(number.adjusted()) > 10**6:
        raise FormulaError(f"'{weight!s:.40}' is not a weight: write it as 0.25, 2.5e-1 or 1/4")
    if number < 0:
        raise FormulaError(f"the weight {weight} is negative, which is not supported")
    return abs(number) if number.is_signed() else number


def _weigh(shares: np.ndarray, places: dict[int, int], weights: Mapping[int, Weight]) -> Decimal:
    """Fill in the probabilities of the weighted variables, and return the total weight."""
    scale, n_plain, ignored = Decimal(1), len(places), []
    for variable in sorted(set(map(abs, weights))):
        pair = _weight_pair(variable, weights)
        if pair == (1, 1):
            continue
        if variable not in places:
            ignored.append(variable)
            continue
        total = WIDE.add(*pair)
        scale, n_plain = WIDE.multiply(scale, total), n_plain - 1
        if total:
            parts = [WIDE.divide(weight, total) for weight in pair]
            if 0 < min(parts) < _SMALLEST_SHARE:
                raise FormulaError(f"the weights of variable {variable} are over 1e300 times apart")
            shares[places[variable]] = list(map(float, parts))
    if ignored:
        warnings.warn(
            f"weights outside the projection set are ignored (variable {ignored[0]}"
            f"{f' and {len(ignored) - 1} more' if ignored[1:] else ''})",
            stacklevel=1,
        )
    return _UNROUNDED.multiply(scale, power_of_two(n_plain))


def power_of_two(exponent: int) -> Decimal:
    """With all its digits, as the scale of an unweighted formula has them."""
    return _UNROUNDED.power(2, exponent)


def _weight_pair(variable: int, weights: Mapping[int, Weight]) -> tuple[Decimal, Decimal]:
    """The weights of false and of true."""
    if variable in weights and -variable in weights:
        return as_literal_weight(weights[-variable]), as_literal_weight(weights[variable])
    literal = variable if variable in weights else -variable
    weight = as_literal_weight(weights[literal])
    if weight > 1:
        raise FormulaError(f"literal {literal} weighs over 1, so {-literal} needs a weight too")
    rest = WIDE.subtract(1, weight)
    return (rest, weight) if literal > 0 else (weight, rest)


def as_counting(formula: Formula) -> Formula:
    """Check that a formula asks for a count. One with existential variables only is plain CNF."""
    validate(formula)
    kinds = formula.quantifiers
    if np.all(kinds == Quantifier.EXISTS):
        return replace(
            formula,
            quantifiers=np.full_like(kinds, Quantifier.RANDOM),
            weights=1 / formula.sizes[formula.slot_variables],
            scale=_UNROUNDED.multiply(formula.scale, _assignments(formula.sizes)),
        )
    if Quantifier.FORALL in kinds or np.any(kinds[:-1] < kinds[1:]):
        raise FormulaError(
            "counting needs random variables followed by existential ones, and no others; "
            "`ssat` solves formulas with any prefix"
        )
    return formula


def is_unweighted(formula: Formula) -> bool:
    """Whether the formula's value is a plain number of assignments to its random variables."""
    is_random = formula.quantifiers == Quantifier.RANDOM
    first_weights = formula.weights[formula.slot_starts[formula.slot_variables]]
    is_uniform = np.array_equal(formula.weights, first_weights)
    return is_uniform and formula.scale == _assignments(formula.sizes[is_random])


def trivial_bounds(formula: Formula) -> Bounds:
    """From no assignment to all of them, as integers if the formula is unweighted."""
    if not is_unweighted(formula):
        return Bounds(Decimal(0), formula.scale)
    sizes = Counter(formula.sizes[formula.quantifiers == Quantifier.RANDOM].tolist())
    return Bounds(0, math.prod(map(pow, sizes, sizes.values())))


def _assignments(sizes: np.ndarray) -> Decimal:
    product = Decimal(1)
    for size, count in zip(*np.unique(sizes, return_counts=True), strict=True):
        product = _UNROUNDED.multiply(product, _UNROUNDED.power(int(size), int(count)))
    return product
