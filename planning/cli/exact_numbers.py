"""Thresholds and counts on the command line: numbers that a float would round or overflow."""

import decimal
from collections.abc import Callable
from decimal import Decimal
from typing import Annotated, Any

import typer


def _parse(text: str) -> Decimal:
    try:
        number = Decimal(text)
    except decimal.InvalidOperation:
        number = Decimal("NaN")
    if not number.is_finite() or abs(number.adjusted()) > 10**7:
        raise typer.BadParameter(f"{text!r} is not a number in range")
    return number


Threshold = Annotated[
    Decimal | None,
    typer.Option(metavar="T", parser=_parse, help="Only decide whether the value is at least T."),
]


def printable(number: Decimal | int) -> int | float | str:
    """An integer as it is; otherwise a float, or text where the number lies beyond floats."""
    if isinstance(number, int):
        return number
    return float(number) if not number or abs(number.adjusted()) < 308 else f"{number:.15e}"


def with_decimals(show: Callable[[Any], None] | None) -> Callable[[Any], None] | None:
    """Let a progress bar show integers too large for a float."""
    return None if show is None else lambda p: show((p.seconds, Decimal(p.lower), Decimal(p.upper)))
