"""A counting formula in whole numbers.

Weights become integers, and a set of assignments has a *mass*: the sum of their products. The
methods in this package add and subtract masses, so they never round, weighted or not.
"""

import math
from collections.abc import Callable, Iterable
from fractions import Fraction
from functools import cache
from itertools import pairwise

import numpy as np

from ssat_backend.counting.bitsets import bit_set
from ssat_backend.counting.cnf import is_unweighted
from ssat_backend.counting.recursion import watched
from ssat_backend.formulas.formula import Formula, Quantifier
from ssat_backend.solving.result import WIDE, Bounds, Number

# Pairs of a variable and the bit set of its values that satisfy the clause.
Clause = tuple[tuple[int, int], ...]


class Census:
    def __init__(self, formula: Formula, should_stop: Callable[[], bool] = lambda: False) -> None:
        self.sizes: list[int] = formula.sizes.tolist()
        self.clauses = list(watched(self._clauses(formula), should_stop))
        self.variables = sorted({variable for clause in self.clauses for variable, _ in clause})
        is_random = formula.quantifiers == Quantifier.RANDOM
        whole_weights = cache(_whole_weights)
        # The counted variables that some clause mentions.
        self.weights = {
            variable: whole_weights(*formula.weights_of(variable).tolist())
            for variable in watched(self.variables, should_stop)
            if is_random[variable]
        }
        groups: dict[int, list[int]] = {}
        for variable, weights in self.weights.items():
            groups.setdefault(sum(weights), []).append(variable)
        self._by_total = {total: bit_set(variables) for total, variables in groups.items()}
        self.counted = sum(self._by_total.values())  # as a bit set
        self.total = self.mass(self.counted)
        self._scale = formula.scale
        self._multiplier = None
        if is_unweighted(formula):
            is_random[self.variables] = False
            sizes, counts = np.unique(formula.sizes[is_random], return_counts=True)
            self._multiplier = math.prod(map(pow, sizes.tolist(), counts.tolist()))

    def mass(self, variables: int) -> int:
        """The mass of all assignments to the counted variables in this bit set."""
        groups = self._by_total.items()
        return math.prod(total ** (variables & group).bit_count() for total, group in groups)

    def bounds(self, lower: int, upper: int) -> Bounds:
        """Bounds on the count, from bounds on the mass of the models."""
        return Bounds(self._number(max(lower, 0)), self._number(min(upper, self.total)))

    def _number(self, mass: int) -> Number:
        if self._multiplier is not None:
            return mass * self._multiplier
        # Long integers convert slowly, and their leading bits are all that a Decimal keeps.
        shift = 128 + self.total.bit_length() - mass.bit_length()
        share = WIDE.divide((mass << shift) // self.total, WIDE.power(2, shift))
        return WIDE.multiply(share, self._scale)

    def _clauses(self, formula: Formula) -> Iterable[Clause]:
        """One entry for each variable of a clause; tautologies are left out."""
        columns = formula.literal_variables, formula.literal_values, formula.literals % 2 == 0
        variables, compared, is_equal = (column.tolist() for column in columns)
        for start, end in pairwise(formula.clause_starts.tolist()):
            literals = zip(
                variables[start:end], compared[start:end], is_equal[start:end], strict=True
            )
            values: dict[int, int] = {}
            for variable, value, equal in literals:
                satisfying = 1 << value if equal else self.all_values(variable) ^ 1 << value
                values[variable] = values.get(variable, 0) | satisfying
            if all(bits != self.all_values(variable) for variable, bits in values.items()):
                yield tuple((variable, bits) for variable, bits in values.items() if bits)

    def all_values(self, variable: int) -> int:
        return (1 << self.sizes[variable]) - 1


def _whole_weights(*weights: float) -> list[int]:
    """Integers in the same proportions. Few different totals occur, which keeps `mass` quick."""
    if len(set(weights)) == 1:
        return [1] * len(weights)
    shares = [Fraction(weight) for weight in weights]
    total = 1 << 64 * math.ceil(max(share.denominator for share in shares).bit_length() / 64)
    whole = [int(share * total) for share in shares]
    whole[whole.index(max(whole))] += total - sum(whole)  # the floats' own rounding
    return whole
