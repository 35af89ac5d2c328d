"""Whether a formula's probability is 0 or 1, which are questions for a SAT solver.

It is 0 if no assignment satisfies the clauses. It is 1 if the formula holds as a QBF, with chance
as a second adversary. If that QBF is false, some play is lost, and the probability falls short of
1 by at least the weight of the rarest play.
"""

from collections import Counter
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
    solver = SatSolver(boolean.n_variables, statistics=statistics)
    yield from solver.add_all(signed_clauses(boolean))
    if not (yield from solver.solve()):
        return Bounds(zero, zero)
    del solver
    is_true: bool | None = True
    if np.any(boolean.quantifiers != Quantifier.EXISTS):
        methods = decide_by_abstraction, decide_by_expansion
        is_true = yield from first_answer([m(boolean, n_bytes / 2, statistics) for m in methods])
    if is_true is None:
        return None
    if is_true:
        return Bounds(formula.scale, formula.scale)
    return Bounds(zero, WIDE.multiply(formula.scale, WIDE.subtract(1, _rarest_play(formula))))


def _rarest_play(formula: Formula) -> Decimal:
    """The least probability of an assignment to the variables that occur."""
    least = np.minimum.reduceat(formula.weights, formula.slot_starts[:-1])
    occurring = least[np.unique(formula.literal_variables)]
    return reduce(WIDE.multiply, map(Decimal, occurring[occurring < 1].tolist()), Decimal(1))
