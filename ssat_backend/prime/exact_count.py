"""Exact model counts of any size: the search adds and multiplies integers beside its floats."""

import math
from collections import Counter
from decimal import Decimal
from fractions import Fraction

import numpy as np

from ssat_backend.errors import FormulaError
from ssat_backend.formulas.formula import Formula, Quantifier
from ssat_backend.prime.engine import Engine, require_counting_prefix
from ssat_backend.prime.session import METHOD
from ssat_backend.solving.options import Options
from ssat_backend.solving.result import Bounds, Result
from ssat_backend.solving.run import Run

# Bounds short of the end come from floats, and are widened by far more than their rounding.
_MARGIN = Fraction(1, 10**8)


def count_exactly(formula: Formula, options: Options, run: Run) -> Result:
    """How many assignments to the random variables extend to a model; the scale is ignored.

    The prefix must be uniform random variables, then existential ones. The bounds are integers.
    """
    require_counting_prefix(formula, "exact counting")
    sizes = formula.sizes[formula.quantifiers == Quantifier.RANDOM]
    uniform = np.repeat(1 / sizes, sizes)
    if not np.allclose(formula.weights[: len(uniform)], uniform, rtol=1e-12, atol=0):
        raise FormulaError("exact counting needs random variables whose values are equally likely")
    total = math.prod(size**repeats for size, repeats in Counter(sizes.tolist()).items())

    def to_counts(lower: Decimal, upper: Decimal) -> Bounds:
        return Bounds(
            math.ceil(Fraction(lower) * (1 - _MARGIN) * total),
            min(total, math.floor(Fraction(upper) * (1 + _MARGIN) * total)),
        )

    engine = Engine(formula, options, run, "count")
    outcome = engine.solve(run, convert=to_counts)
    bounds = Bounds(outcome.models, outcome.models) if outcome.is_finished else outcome.bounds
    return run.result(METHOD, *bounds, statistics=engine.kernel.statistics())
