"""The words that the problems' rules are written in: distributions, and ranges of parameters."""

import itertools
import math
from collections.abc import Hashable, Iterable, Mapping
from numbers import Integral, Real
from typing import TypeVar

from pomdp_solvers.errors import PomdpError

Outcome = TypeVar("Outcome", bound=Hashable)

MAX_ENTRIES = 50_000_000  # in the tables of a model built from parameters


def chances(*outcomes: tuple[Outcome, float]) -> dict[Outcome, float]:
    """A distribution in which an outcome that is listed twice gets the sum."""
    result: dict[Outcome, float] = {}
    for outcome, chance in outcomes:
        if chance > 0:
            result[outcome] = result.get(outcome, 0.0) + chance
    return result


def uniform(outcomes: Iterable[Outcome]) -> dict[Outcome, float]:
    listed = list(outcomes)
    return dict.fromkeys(listed, 1 / len(listed))


def either(first: Outcome, chance: float, second: Outcome) -> dict[Outcome, float]:
    return chances((first, chance), (second, 1 - chance))


def independent(parts: Iterable[Mapping[Outcome, float]]) -> dict[tuple[Outcome, ...], float]:
    """The joint distribution of independent parts."""
    return {
        tuple(outcome for outcome, _ in joint): math.prod(chance for _, chance in joint)
        for joint in itertools.product(*(part.items() for part in parts))
    }


def check_probabilities(**parameters: float) -> None:
    for name, value in parameters.items():
        check_range(name, value, 0, 1)


def check_range(name: str, value: float, least: float, most: float) -> None:
    if not isinstance(value, Real) or not least <= value <= most:
        raise PomdpError(f"{name} must be a number from {least} to {most}, not {value!r}")


def check_whole(name: str, value: int, least: int, most: float = math.inf) -> None:
    if not isinstance(value, Integral) or not least <= value <= most:
        limits = f"at least {least}" if most == math.inf else f"from {least} to {most}"
        raise PomdpError(f"{name} must be a whole number, {limits}, not {value!r}")


def check_size(problem: str, entries: int) -> None:
    if entries > MAX_ENTRIES:
        raise PomdpError(
            f"{problem} is too large: its tables would pass the limit of {MAX_ENTRIES:,} entries"
        )
