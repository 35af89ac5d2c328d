"""The numbers in a network file's tables."""

import math
import re
from collections.abc import Sequence
from typing import NamedTuple

_NUMBER = re.compile(r"[+-]?(?P<digits>\d++\.?\d*+|\.\d++)(?:[eE][+-]?\d++)?", re.ASCII)


class Fault(NamedTuple):
    """The first word that is no entry, and why."""

    place: int
    cause: str


def parse_entries(words: Sequence[str], known: dict[str, float]) -> list[float] | Fault:
    """Tables repeat few spellings, so `known` keeps those that have passed."""
    try:
        return [known[word] for word in words]
    except KeyError:
        pass
    for place, word in enumerate(words):
        if word in known:
            continue
        match = _NUMBER.fullmatch(word)
        if match is None:
            hint = "; write a decimal point" if re.fullmatch(r"\d+,\d\S*", word) else ""
            return Fault(place, f"expected a number, found {word[:40]!r}{hint}")
        number = float(word)
        if number < 0:
            return Fault(place, f"the entry {word[:40]} is negative")
        if number == math.inf or (number == 0 and match["digits"].strip("0.")):
            return Fault(place, f"the entry {word[:40]} is beyond the range of a 64-bit float")
        known[word] = abs(number)
    return [known[word] for word in words]
