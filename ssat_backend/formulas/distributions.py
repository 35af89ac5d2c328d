"""The weights of random variables, as people and files give them."""

import decimal
import math
import warnings
from collections.abc import Iterable
from decimal import Decimal

from ssat_backend.errors import FormulaError

ROUNDING = 1e-13  # a sum this close to 1 is left alone, so that written weights read back exactly
SILENT_GAP = 1e-5
LARGEST_GAP = 0.011  # admits 0.33 three times
EXACT = decimal.Context(prec=400)  # holds 1 - p for the shortest spelling of every float p


def boolean_weights(probability: float | str) -> tuple[float, float]:
    """The weights of false and true. Subtracting in decimal keeps a tiny 1 - p accurate."""
    try:
        exact = Decimal(str(probability))
    except decimal.InvalidOperation:
        exact = Decimal("NaN")
    if not (exact.is_finite() and 0 <= exact <= 1):
        raise FormulaError(f"'{probability!s:.40}' is not a probability between 0 and 1")
    return float(EXACT.subtract(1, exact)), abs(float(exact))


def distribution(weights: Iterable[float | str], owner: str) -> list[float]:
    """Check the weights of `owner`, and rescale them if they were rounded."""
    try:
        numbers = [float(weight) for weight in weights]
    except (TypeError, ValueError) as error:
        raise FormulaError(f"the weights of {owner} must be numbers ({error})") from None
    for number in numbers:
        if not 0 <= number <= 1 + LARGEST_GAP:
            raise FormulaError(f"{owner} has the weight {number}, which is not a probability")
    total = math.fsum(numbers)
    gap = abs(total - 1)
    if gap <= ROUNDING:
        return numbers
    if gap > LARGEST_GAP:
        raise FormulaError(f"the weights of {owner} sum to {total:.6g}, not 1")
    if gap > SILENT_GAP:
        warnings.warn("weights that sum to nearly 1 were rescaled", stacklevel=1)
    return [number / total for number in numbers]


def as_scale(scale: Decimal | float | str) -> Decimal:
    """The factor by which a formula's probability is multiplied."""
    try:
        number = Decimal(str(scale))
    except decimal.InvalidOperation:
        number = Decimal("NaN")
    if not (number.is_finite() and number >= 0 and abs(number.adjusted()) < 10**15):
        raise FormulaError(f"the scale must be a finite number, 0 or more, not '{scale!s:.40}'")
    return number
