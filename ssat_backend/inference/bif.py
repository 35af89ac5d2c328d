"""The Bayesian Interchange Format, as bnlearn, pgmpy, pyAgrum and JavaBayes write it."""

import math
import re
import warnings
from collections.abc import Iterator
from contextlib import contextmanager

import numpy as np
from numpy.typing import NDArray

from ssat_backend.errors import FormulaError
from ssat_backend.formats.text import LineError
from ssat_backend.formulas.distributions import LARGEST_GAP, SILENT_GAP
from ssat_backend.inference.entries import Fault, parse_entries
from ssat_backend.inference.networks import (
    MOST_AXES,
    MOST_ENTRIES,
    BayesianNetwork,
    Factor,
    as_states,
    parents_first,
    worst_row,
)

_QUOTED = r'"[^"\n]*+"'


def _pattern(source: str) -> re.Pattern[str]:
    return re.compile(rf"\s*+(?:{source})", re.IGNORECASE)


def _until(stops: str) -> str:
    """A group that takes all up to one of these characters outside quotes."""
    return rf'((?:[^"{stops}]++|{_QUOTED})*+)'


# Strings and properties are matched only so that the // of a web address in them is no comment.
_COMMENT = re.compile(
    rf"{_QUOTED}|\bproperty\s[^;\n]*+|(?P<comment>//[^\n]*+|/\*.*?(?:\*/|\Z))", re.DOTALL
)
_KEYWORD = _pattern(r"(network|variable|probability)\b")
_TITLE = _pattern(_until("{};") + r"\{")
_FAMILY = _pattern(r"\(" + _until("(){};|") + r"(?:\|" + _until("(){};|") + r")?\)\s*+\{")
_TYPE = _pattern(r"type\s++discrete\s*+\[\s*+(\d{1,9})\s*+\]\s*+\{" + _until("{};") + r"\}\s*+;?")
_ROW = _pattern(r"(?:\(" + _until("(){};") + r"\)|(table|default)\b)([^(){};]*+);")
_PROPERTY = _pattern(r"property\b" + _until(";") + ";")
_CLOSE = _pattern(r"\}(?:\s*+;)?")
_END = _pattern(r"\Z")
_NAME = re.compile(rf'{_QUOTED}|[^\s,"]++')
_SPACE = re.compile(r"\s*+")


def parse_bif(text: str) -> BayesianNetwork:
    return _Reader(text).read()


class _Reader:
    def __init__(self, text: str) -> None:
        self._text = _COMMENT.sub(_without_comment, text)
        self._next = self._last = 0  # where the next statement starts, and where the last did
        self._network = BayesianNetwork()
        self._declared_at: list[int] = []  # [place]
        self._numbers: dict[str, float] = {}
        self._n_entries = 0

    def read(self) -> BayesianNetwork:
        # Tables may come before their variables, so they are filled in at the end.
        blocks = []
        while not self._accept(_END):
            keyword = self._expect(_KEYWORD, "network, variable or probability")[1].lower()
            if keyword == "probability":
                family = self._expect(_FAMILY, "( VARIABLE | PARENTS ) {")
                rows = list(self._statements(_ROW, "a row, table or default that ends in ;"))
                blocks.append((family, rows))
            elif keyword == "variable":
                self._read_variable()
            else:
                self._expect(_TITLE, "a name and {")
                list(self._statements(_PROPERTY, "a property"))
        factors: dict[int, Factor] = {}
        for family, rows in blocks:
            factor = self._read_factor(family, rows)
            if factors.setdefault(factor.scope[-1], factor) is not factor:
                name = self._network.variables[factor.scope[-1]]
                raise self._error(f"{name!r} has a second table", family.start())
        self._check_structure(factors)
        self._network.factors = [factors[place] for place in range(len(factors))]
        return self._network

    def _accept(self, pattern: re.Pattern[str]) -> re.Match[str] | None:
        match = pattern.match(self._text, self._next)
        if match:
            self._last, self._next = self._next, match.end()
        return match

    def _expect(self, pattern: re.Pattern[str], what: str) -> re.Match[str]:
        if match := self._accept(pattern):
            return match
        rest = self._text[self._next :].lstrip()[:50].partition("\n")[0]
        found = f", found {rest!r}" if rest else "; is the file cut short?"
        raise self._error(f"expected {what}{found}", self._next if rest else self._last)

    def _statements(self, pattern: re.Pattern[str], what: str) -> Iterator[re.Match[str]]:
        """Those of a block up to its closing brace, without its properties."""
        while True:
            if match := self._accept(pattern):
                yield match
            elif not self._accept(_PROPERTY):
                self._expect(_CLOSE, f"{what} or }}")
                return

    def _error(self, cause: object, offset: int) -> LineError:
        space = _SPACE.match(self._text, offset)
        return LineError(self._text, space.end() if space else offset, cause)

    @contextmanager
    def _at(self, offset: int) -> Iterator[None]:
        """Give the network's own complaints a line."""
        try:
            yield
        except FormulaError as error:
            raise self._error(error, offset) from None

    def _read_variable(self) -> None:
        title = self._expect(_TITLE, "a name and {")
        name = title[1].strip().strip('"')
        types = list(self._statements(_TYPE, "type discrete [ N ] { STATES };"))
        if not name or len(types) != 1:
            raise self._error("a variable needs a name and one type", title.start())
        count = int(types[0][1])
        states = _names(types[0][2], count)
        with self._at(types[0].start()):
            if len(states) != count:
                raise FormulaError(f"{name!r} announces {count} states, but lists {len(states)}")
            checked = as_states(name, states)
        with self._at(title.start()):
            self._network.declare(name, checked)
        self._declared_at.append(title.start())

    def _read_factor(self, family: re.Match[str], rows: list[re.Match[str]]) -> Factor:
        network = self._network
        with self._at(family.start()):
            scope = self._scope(family)
            shape = tuple(len(network.states[place]) for place in scope)
            self._n_entries += math.prod(shape)
            if self._n_entries > MOST_ENTRIES:
                raise FormulaError(f"the tables have more than {MOST_ENTRIES:,} entries")
        table = np.zeros(shape)
        offsets = np.zeros(shape[:-1], dtype=np.int64)  # where each row was given; 0 if not yet
        numbers = [{state: k for k, state in enumerate(network.states[p])} for p in scope[:-1]]
        for row in sorted(rows, key=lambda row: (row[2] or "").lower() == "default"):
            if row[1] is not None:
                index = self._row_index(row, scope[:-1], numbers)
                if offsets[index]:
                    raise self._error(f"the row ({row[1].strip():.80}) is given twice", row.start())
                table[index], offsets[index] = self._entries(row, shape[-1]), row.start()
            elif row[2].lower() == "table":
                if offsets.any():
                    raise self._error("this table repeats rows that are given above", row.start())
                # The variable's own state changes slowest, and the last parent's fastest.
                entries = np.reshape(self._entries(row, table.size), (shape[-1], *shape[:-1]))
                table[...], offsets[...] = np.moveaxis(entries, 0, -1), row.start()
            else:
                table[offsets == 0] = self._entries(row, shape[-1])
                offsets[offsets == 0] = row.start()
        self._check_rows(Factor(scope, table), offsets, family.start())
        return Factor(scope, table)

    def _scope(self, family: re.Match[str]) -> tuple[int, ...]:
        """The parents, then the variable. JavaBayes has no bar, and lists the variable first."""
        known = self._network.has_variable
        names = [
            name for part in family.groups("") for name in _names(part, int(known(part.strip())))
        ]
        places = self._network.places_of(names)
        if not 1 <= len(places) <= MOST_AXES:
            raise FormulaError(f"a table needs a variable and fewer than {MOST_AXES} parents")
        if len(set(places)) < len(places):
            raise FormulaError("a table names a variable twice")
        return (*places[1:], places[0])

    def _row_index(
        self, row: re.Match[str], parents: tuple[int, ...], numbers: list[dict]
    ) -> tuple[int, ...]:
        states = _names(row[1], len(parents))
        if len(states) != len(parents):
            cause = f"expected the states of {len(parents)} parents, found {len(states)}"
            raise self._error(cause, row.start())
        try:
            return tuple(map(dict.__getitem__, numbers, states))
        except KeyError:
            with self._at(row.start()):
                return tuple(map(self._network.number_of, parents, states))

    def _entries(self, row: re.Match[str], count: int) -> list[float]:
        entries = parse_entries(row[3].replace(",", " ").split(), self._numbers)
        if isinstance(entries, Fault):
            word = list(re.finditer(r"[^\s,]+", row[3]))[entries.place]
            raise self._error(entries.cause, row.start(3) + word.start())
        if len(entries) != count:
            hint = (
                "; write a decimal point" if re.search(r"(?<![.\d])0,\d+\b(?!\.)", row[3]) else ""
            )
            cause = f"expected {count} probabilities, found {len(entries)}{hint}"
            raise self._error(cause, row.start())
        return entries

    def _check_rows(self, factor: Factor, offsets: NDArray[np.int64], start: int) -> None:
        """Rounding in the last digits stays as written, as it does in other exact solvers."""
        *parents, child = factor.scope
        network, table = self._network, factor.table
        name = network.variables[child]
        if not offsets.all():
            missing = zip(parents, np.unravel_index(offsets.argmin(), offsets.shape), strict=True)
            states = ", ".join(str(network.states[place][int(k)]) for place, k in missing)
            raise self._error(f"the table of {name!r} lacks the row ({states})", start)
        gap, row = worst_row(table)
        if gap > LARGEST_GAP:
            raise self._error(network.describe_row(name, parents, row, table), int(offsets[row]))
        if gap > SILENT_GAP:
            warnings.warn("distributions that sum to nearly 1 were rescaled", stacklevel=1)
            table /= table.sum(axis=-1, keepdims=True)

    def _check_structure(self, factors: dict[int, Factor]) -> None:
        names = self._network.variables
        if not names:
            raise self._error("the file has no variables", self._last)
        for place, offset in enumerate(self._declared_at):
            if place not in factors:
                raise self._error(f"{names[place]!r} has no table; is the file cut short?", offset)
        parents = {place: factor.scope[:-1] for place, factor in factors.items()}
        if stuck := parents.keys() - parents_first(parents):
            place = min(stuck)
            for _ in stuck:  # climbing that far ends on the cycle itself
                place = min(stuck.intersection(parents[place]))
            raise self._error(f"{names[place]!r} is its own ancestor", self._declared_at[place])


def _without_comment(match: re.Match[str]) -> str:
    return match[0] if match["comment"] is None else " " + "\n" * match[0].count("\n")


def _names(text: str, expected: int) -> list[str]:
    """Commas separate names, which may then hold spaces; where there are none, spaces do."""
    if '"' in text or ("," not in text and expected != 1):
        return [name.strip('"') for name in _NAME.findall(text)]
    return [name for piece in text.split(",") if (name := piece.strip())]
