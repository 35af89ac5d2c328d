"""What a method returns."""

import decimal
import math
from collections.abc import Mapping
from dataclasses import dataclass, field
from decimal import Decimal
from typing import Literal, NamedTuple

from ssat_backend.strategies.strategy import Strategy

Stop = Literal["time_limit", "memory_limit", "interrupted"]
Status = Literal["optimal", "bound"] | Stop

# Values lie far outside the range of a float, so they are Decimals; exact counts are integers.
Number = Decimal | int
WIDE = decimal.Context(prec=28, Emin=decimal.MIN_EMIN, Emax=decimal.MAX_EMAX)


def from_binary(mantissa: float, exponent: int) -> Decimal:
    """The number mantissa * 2**exponent, as a kernel hands it over."""
    return WIDE.multiply(Decimal(mantissa), WIDE.power(2, exponent))


class Bounds(NamedTuple):
    """An interval that holds the true value."""

    lower: Number
    upper: Number


class Progress(NamedTuple):
    """The bounds that were known some seconds into a run."""

    seconds: float
    lower: Number
    upper: Number


@dataclass(frozen=True, eq=False)
class Result:
    """The outcome of solving or counting.

    `bounds` enclose the true value however the run ended, at any magnitude. `value`, `lower` and
    `upper` are the same as floats, which may underflow; exact counts stay integers.
    """

    status: Status
    bounds: Bounds
    method: str
    seconds: float
    strategy: Strategy | None = field(default=None, repr=False)  # achieves the lower bound
    satisfiable: bool | None = None  # the answer to a threshold question, if one was decided
    history: tuple[Progress, ...] = field(default=(), repr=False)
    statistics: Mapping[str, int] = field(default_factory=dict, repr=False)

    @property
    def value(self) -> float:
        """The value if the status is "optimal", otherwise the lower bound."""
        return self.lower

    @property
    def lower(self) -> float:
        return _plain(self.bounds.lower)

    @property
    def upper(self) -> float:
        return _plain(self.bounds.upper)

    @property
    def log10(self) -> float:
        """The logarithm of `value`, which does not underflow."""
        lower = self.bounds.lower
        return float(WIDE.log10(lower)) if lower > 0 else -math.inf

    def _repr_html_(self) -> str:
        lower, upper = (f"{x:.10g}" if isinstance(x, Decimal) else x for x in self.bounds)
        cells = {"method": self.method, "status": self.status, "lower": lower, "upper": upper}
        rows = (f"<tr><th>{name}</th><td>{cell}</td></tr>" for name, cell in cells.items())
        return f"<table>{''.join(rows)}<tr><th>seconds</th><td>{self.seconds:.3g}</td></tr></table>"


def _plain(number: Number) -> float:
    return number if isinstance(number, int) else float(number)
