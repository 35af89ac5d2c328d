"""Kernels trust a formula's arrays, so those that users put together are checked first."""

from decimal import Decimal

import numpy as np

from ssat_backend.errors import FormulaError
from ssat_backend.formulas.distributions import as_scale
from ssat_backend.formulas.formula import Formula, Quantifier

MOST_SLOTS = 2**30 - 1  # a literal's code must fit in 31 bits
_SUM_TOLERANCE = 1e-9
_DTYPES = {
    "quantifiers": np.uint8,
    "sizes": np.int32,
    "weights": np.float64,
    "clause_starts": np.int64,
    "literals": np.int32,
}


def validate(formula: Formula) -> None:
    """Raise FormulaError unless the arrays are what `Formula` documents."""
    if not isinstance(formula, Formula):
        raise FormulaError(f"expected a Formula, not {type(formula).__name__}")
    for name, dtype in _DTYPES.items():
        array = getattr(formula, name)
        _require(
            isinstance(array, np.ndarray)
            and (array.ndim, array.dtype) == (1, dtype)
            and array.flags.c_contiguous,
            f"`{name}` must be a contiguous one-dimensional array of {dtype.__name__}",
        )
    _require(isinstance(formula.scale, Decimal), "`scale` must be a Decimal")
    as_scale(formula.scale)
    _validate_prefix(formula)
    _validate_weights(formula)
    _validate_clauses(formula)


def _validate_prefix(formula: Formula) -> None:
    count = formula.n_variables
    _require(len(formula.quantifiers) == count, "`quantifiers` and `sizes` differ in length")
    _require(formula.names is None or len(formula.names) == count, "`names` has the wrong length")
    _require(np.all(formula.quantifiers <= max(Quantifier)), "`quantifiers` holds an unknown kind")
    _require(np.all(formula.sizes >= 1), "every variable needs at least one value")
    slots = formula.slot_starts[-1]
    _require(slots <= MOST_SLOTS, f"the variables have more than {MOST_SLOTS:,} values in all")
    _require(len(formula.weights) == slots, f"`weights` needs {slots} entries, one for each value")


def _validate_weights(formula: Formula) -> None:
    weights, is_random = formula.weights, formula.quantifiers == Quantifier.RANDOM
    _require(
        np.all((weights >= 0) & (weights <= 1 + _SUM_TOLERANCE)),
        "`weights` must lie between 0 and 1",
    )
    _require(
        np.all((weights == 1) | is_random[formula.slot_variables]),
        "`weights` must be 1 for existential and universal variables",
    )
    sums = np.add.reduceat(weights, formula.slot_starts[:-1])
    for variable in np.flatnonzero(is_random & (abs(sums - 1) > _SUM_TOLERANCE)):
        name = formula.name_of(int(variable))
        raise FormulaError(f"the weights of {name} sum to {sums[variable]:.12g}, not 1")


def _validate_clauses(formula: Formula) -> None:
    starts, literals = formula.clause_starts, formula.literals
    _require(
        len(starts) > 0
        and (starts[0], starts[-1]) == (0, len(literals))
        and np.all(starts[:-1] <= starts[1:]),
        "`clause_starts` must rise from 0 to the number of literals",
    )
    _require(
        len(literals) == 0 or 0 <= literals.min() <= literals.max() < 2 * len(formula.weights),
        "`literals` holds a code that belongs to no value of any variable",
    )


def _require(condition: object, complaint: str) -> None:
    if not condition:
        raise FormulaError(complaint)
