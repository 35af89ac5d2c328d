"""Noisy wall detectors, one on each side of a robot."""

import itertools
from functools import lru_cache

from problems.pomdps.rules import either, independent


def wall_readings(sides: str) -> list[str]:
    """Every reading, named by the letters of the sides that report a wall."""
    return [_name(letters) for letters in itertools.product(*(("", side) for side in sides))]


@lru_cache(maxsize=256)
def wall_sensor(
    sides: str, walls: tuple[bool, ...], detection: float, false_alarm: float
) -> dict[str, float]:
    """The distribution of readings when each side errs independently."""
    detectors = (
        either(side, detection if is_wall else false_alarm, "")
        for side, is_wall in zip(sides, walls, strict=True)
    )
    return {_name(letters): chance for letters, chance in independent(detectors).items()}


def _name(letters: tuple[str, ...]) -> str:
    return f"walls-{''.join(letters) or 'none'}"
