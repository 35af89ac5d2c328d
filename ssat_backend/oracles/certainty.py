"""Whether a formula's probability is 0 or 1, which are questions for SAT solvers.

It is 0 if the formula is false as a QBF even with chance as a helper, and 1 if it is true even with
chance as an adversary. If the latter fails, some play is lost, and the probability falls short of
1 by at least the weight of the rarest play.
"""

from collections import Counter
from dataclasses import replace
from decimal import Decimal
from functools import reduce

import numpy as np

from ssat_backend.formulas.binary_encoding import to_boolean
from ssat_backend.formulas.boolean import signed_clauses
from ssat_backend.formulas.formula import Formula, Quantifier
from ssat_backend.oracles.abstraction import decide_by_abstraction
from ssat_backend.oracles.expansion import decide_by_expansion
from ssat_backend.oracles.sat import SatSolver
from ssat_backend.solving.result import WIDE, Bounds
from ssat_backend.solving.turns import Working, first_answer


def bound_by_oracle(
    formula: Formula, n_bytes: float, statistics: Counter[str]
) -> Working[Bounds | None]:
    """Bounds on the value, which meet for SAT and QBF; None if `n_bytes` are too few."""
    zero, boolean = Decimal(0), to_boolean(formula)
    is_true = yield from _decide(_with_chance_as(Quantifier.EXISTS, boolean), n_bytes, statistics)
    if is_true is False:
        return Bounds(zero, zero)
    if Quantifier.RANDOM in boolean.quantifiers:
        hostile = _with_chance_as(Quantifier.FORALL, boolean)
        is_true = yield from _decide(hostile, n_bytes, statistics)
    if is_true is None:
        return None
    if is_true:
        return Bounds(formula.scale, formula.scale)
    return Bounds(zero, WIDE.multiply(formula.scale, WIDE.subtract(1, _rarest_play(formula))))


def _with_chance_as(player: Quantifier, formula: Formula) -> Formula:
    kinds = np.where(
        formula.quantifiers == Quantifier.RANDOM, np.uint8(player), formula.quantifiers
    )
    return replace(formula, quantifiers=kinds, weights=np.ones_like(formula.weights))


def _decide(qbf: Formula, n_bytes: float, statistics: Counter[str]) -> Working[bool | None]:
    if Quantifier.FORALL in qbf.quantifiers:
        methods = decide_by_abstraction, decide_by_expansion
        return (yield from first_answer([m(qbf, n_bytes / 2, statistics) for m in methods]))
    solver = SatSolver(qbf.n_variables, statistics=statistics)
    yield from solver.add_all(signed_clauses(qbf))
    return (yield from solver.solve())


def _rarest_play(formula: Formula) -> Decimal:
    """The least probability of an assignment to the variables that occur."""
    least = np.minimum.reduceat(formula.weights, formula.slot_starts[:-1])
    occurring = least[np.unique(formula.literal_variables)]
    return reduce(WIDE.multiply, map(Decimal, occurring[occurring < 1].tolist()), Decimal(1))
