"""A quantified Boolean formula whose clauses carry weights (Mali 2004)."""

import decimal
from collections.abc import Collection, Iterator, Sequence
from dataclasses import dataclass, replace
from decimal import Decimal
from fractions import Fraction
from functools import cached_property
from itertools import pairwise
from numbers import Integral
from typing import NamedTuple

import numpy as np

from ssat_backend.errors import FormulaError
from ssat_backend.formulas.boolean import signed_literals
from ssat_backend.formulas.formula import Formula, Quantifier
from ssat_backend.formulas.validation import validate
from ssat_backend.solving.result import Number

MOST_PLACES = 100  # digits of a weight, on either side of the point


class Clause(NamedTuple):
    """Signed literals, the variables numbered from 1 in prefix order, and a whole weight."""

    literals: tuple[int, ...]
    weight: int


@dataclass(frozen=True, eq=False, init=False)
class WeightedFormula:
    """Its value is the weight of satisfied clauses that the existential player can guarantee."""

    formula: Formula
    weights: tuple[Number, ...]  # [clause]

    def __init__(self, formula: Formula, weights: Sequence[Number | float] | None = None) -> None:
        """Without weights, every clause weighs 1."""
        validate(formula)
        if not formula.is_boolean or Quantifier.RANDOM in formula.quantifiers:
            raise FormulaError("MAX-SAT needs Boolean variables, each existential or universal")
        if formula.scale != 1:
            raise FormulaError("MAX-SAT has no use for a formula's scale: scale the weights")
        if weights is None:
            weights = [1] * formula.n_clauses
        if len(weights) != formula.n_clauses:
            raise FormulaError(f"{len(weights)} weights were given for {formula.n_clauses} clauses")
        object.__setattr__(self, "formula", formula)
        object.__setattr__(self, "weights", tuple(map(as_weight, weights)))

    def __repr__(self) -> str:
        return repr(self.formula).replace("Formula", "WeightedFormula")

    @property
    def total_weight(self) -> Number:
        return self.from_units(self.total_units)

    @cached_property
    def places(self) -> int:
        """Methods work in whole units of 10 ** -places, so they never round."""
        exponents = (w.as_tuple().exponent for w in self.weights if isinstance(w, Decimal))
        return -min(map(int, exponents), default=0)

    @cached_property
    def total_units(self) -> int:
        return sum(map(self._units, self.weights))

    def from_units(self, units: int) -> Number:
        return Decimal(f"{units}e-{self.places}") if self.places else units

    @cached_property
    def clauses_at_stake(self) -> list[Clause]:
        return list(self.each_clause_at_stake())

    def each_clause_at_stake(self) -> Iterator[Clause]:
        """The clauses that can cost something. Tautologies go, as the rules assume."""
        signed, ends = signed_literals(self.formula).tolist(), self.formula.clause_starts.tolist()
        for (start, end), weight in zip(pairwise(ends), self.weights, strict=True):
            literals = signed[start:end]
            if weight and set(literals).isdisjoint(-literal for literal in literals):
                yield Clause(tuple(dict.fromkeys(literals)), self._units(weight))

    @cached_property
    def universals(self) -> list[int]:
        """The places in the prefix of the universal variables."""
        return np.flatnonzero(self.formula.quantifiers == Quantifier.FORALL).tolist()

    @cached_property
    def names(self) -> tuple[int | str, ...]:
        return self.formula.names or tuple(range(1, self.formula.n_variables + 1))

    def _units(self, weight: Number) -> int:
        return int((weight if isinstance(weight, int) else Fraction(weight)) * 10**self.places)


def as_weight(weight: Number | float | str) -> Number:
    """An integer where the weight is whole, otherwise the decimal as it was written."""
    try:
        number = Decimal(int(weight) if isinstance(weight, Integral) else str(weight))
    except decimal.InvalidOperation:
        number = Decimal("NaN")
    if not (number.is_finite() and number >= 0):
        raise FormulaError(f"a clause's weight must be a number, 0 or more, not '{weight!s:.40}'")
    if max(number.adjusted() + 1, -int(number.as_tuple().exponent)) > MOST_PLACES:
        raise FormulaError(f"a weight has over {MOST_PLACES} digits before or after the point")
    return int(number) if number == int(number) else number


def against(problem: WeightedFormula, adversaries: Collection[int]) -> WeightedFormula:
    """The problem in which only the universal variables at these places stay universal.

    The others turn existential and move behind those of their block that stay.
    """
    formula = problem.formula
    quantifiers = np.full_like(formula.quantifiers, Quantifier.EXISTS)
    quantifiers[list(adversaries)] = Quantifier.FORALL
    order = np.lexsort((quantifiers == Quantifier.EXISTS, formula.levels))
    places = np.argsort(order).astype(np.int32)
    relaxed = replace(
        formula,
        quantifiers=quantifiers[order],
        literals=4 * places[formula.literals >> 2] + (formula.literals & 3),
        names=tuple(problem.names[variable] for variable in order),
    )
    game = object.__new__(WeightedFormula)  # checking the weights again would take longest
    vars(game).update(formula=relaxed, weights=problem.weights)
    return game
