"""The names of states, actions and observations: any hashable values, each with an index."""

import difflib
from collections.abc import Hashable, Iterable, Sequence
from enum import Enum
from functools import cached_property
from itertools import islice
from numbers import Integral, Real
from typing import Any, NamedTuple

import numpy as np

from pomdp_solvers.errors import PomdpError
from pomdp_solvers.model.limits import MAX_NAMES, check_count

_MOST_CANDIDATES = 20_000  # a search for a near match stays quick
_LONGEST_QUOTE = 60


def label(name: Hashable) -> str:
    """A name as text, the same under any PYTHONHASHSEED."""
    if isinstance(name, Enum):
        return str(name.name)
    if isinstance(name, frozenset):
        return "{" + ", ".join(sorted(map(label, name))) + "}"
    if isinstance(name, tuple) and type(name).__str__ is tuple.__str__:
        return "(" + ", ".join(map(label, name)) + ")"
    return str(name)


def quoted(name: Any) -> str:
    """A name as messages show it, which tells 1 from '1'."""
    text = repr(name.item() if isinstance(name, np.generic) else name)
    return text if len(text) <= _LONGEST_QUOTE else text[: _LONGEST_QUOTE - 3] + "..."


def suggestion(wrong: Any, candidates: Iterable[Hashable]) -> str:
    """The end of a message about a misspelt name: the nearest match, if any is near."""
    by_text = {label(name).casefold(): name for name in islice(candidates, _MOST_CANDIDATES)}
    matches = difflib.get_close_matches(label(wrong).casefold()[:200], by_text, n=1)
    return f"; did you mean {quoted(by_text[matches[0]])}?" if matches else ""


def in_stable_order(names: Iterable[Hashable]) -> list[Hashable]:
    """Sort names that came in an order which may depend on hashing."""
    return sorted(names, key=lambda n: (0, n, "") if isinstance(n, Real) else (1, 0, label(n)))


def is_numbering(names: Sequence[Hashable]) -> bool:
    """Whether the names are just 0, 1, 2..., so that a file need only count them."""
    return all(type(name) is int and name == index for index, name in enumerate(names))


def distinct(texts: Sequence[str]) -> list[str]:
    """The texts, with a suffix on each that repeats an earlier one."""
    taken, used = set(texts), {}
    for index, text in enumerate(texts):
        while text in used or (text != texts[index] and text in taken):
            text += f"_{index}"
        used[text] = index
    return list(used)


class Names:
    """The names of one kind, in order. A count n stands for the names 0 to n - 1."""

    def __init__(self, kind: str, names: Iterable[Hashable] | int) -> None:
        self.kind = kind
        self._listing: Sequence[Hashable]  # a range takes no room until `values` is needed
        if isinstance(names, Integral):
            check_count(kind, int(names))
            self._listing = range(names)
            return
        if isinstance(names, str) or not isinstance(names, Iterable):
            raise PomdpError(f"{kind}s must be a list of names or a count, not {quoted(names)}")
        if isinstance(names, range):
            check_count(kind, len(names))
        elif isinstance(names, set | frozenset):
            names = in_stable_order(names)
        elif isinstance(names, np.ndarray):
            names = names.tolist()
        self._listing = tuple(islice(names, MAX_NAMES[kind] + 1))
        check_count(kind, len(self.values))
        self._check_distinct()

    @cached_property
    def values(self) -> tuple[Hashable, ...]:
        return tuple(self._listing)

    @property
    def is_count(self) -> bool:
        return isinstance(self._listing, range)

    @cached_property
    def indices(self) -> dict[Hashable, int]:
        return {name: index for index, name in enumerate(self.values)}

    def __len__(self) -> int:
        return len(self._listing)

    def __contains__(self, name: object) -> bool:
        try:
            return name in self.indices
        except TypeError:
            return False

    def index(self, name: Any) -> int:
        try:
            return self.indices[name]
        except (KeyError, TypeError):
            hint = suggestion(name, self.values)
            if not hint and len(self) <= 8:
                hint = f"; the {self.kind}s are {', '.join(map(quoted, self.values))}"
            raise PomdpError(f"unknown {self.kind} {quoted(name)}{hint}") from None

    def describe(self, index: int) -> str:
        return f"{self.kind} {quoted(self._listing[index])}"

    def _check_distinct(self) -> None:
        try:
            indices = self.indices
        except TypeError as error:
            raise PomdpError(f"{self.kind}s must be hashable, as tuples are ({error})") from None
        if len(indices) < len(self):
            twice = next(i for i, name in enumerate(self.values) if indices[name] != i)
            raise PomdpError(f"{self.describe(twice)} is listed twice")


class Spaces(NamedTuple):
    """All the names of a model."""

    states: Names
    actions: Names
    observations: Names
