"""Checks on the parameters of a family."""

from ssat_backend.errors import FormulaError


def at_least(minimum: int, **numbers: float) -> None:
    for name, number in numbers.items():
        if not minimum <= number < float("inf"):
            raise FormulaError(f"{name} must be at least {minimum}, not {number}")


def shares(**numbers: float | None) -> None:
    for name, number in numbers.items():
        if number is not None and not 0 <= number <= 1:
            raise FormulaError(f"{name} must lie between 0 and 1, not {number}")


def one_of(choices: tuple[str, ...], **words: str) -> None:
    for name, word in words.items():
        if word not in choices:
            raise FormulaError(f"{name} must be one of {', '.join(choices)}, not {word!r}")


def portion(total: int, share: float) -> int:
    """The floor of total * share, where 100 * 0.29 is 29 although floats say 28.99..."""
    return int(round(total * share, 9))
