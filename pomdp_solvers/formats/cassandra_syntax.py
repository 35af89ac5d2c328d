"""The words and statements of Cassandra's .pomdp format.

Line breaks mean nothing in it, so a statement runs up to the word before the next free colon.
"""

import math
import re
from collections.abc import Iterator
from contextlib import suppress
from itertools import islice
from typing import NamedTuple

import numpy as np

from pomdp_solvers.arrays import FloatArray
from pomdp_solvers.errors import PomdpError
from pomdp_solvers.formats.overrides import ANY
from pomdp_solvers.model.names import Names, quoted, suggestion

TABLES = ("T", "O", "R")
DECLARATIONS = ("discount", "values", "states", "actions", "observations")
STARTS = ("start", "start include", "start exclude")
_KEYWORDS = {keyword.lower(): keyword for keyword in TABLES + DECLARATIONS + STARTS}

_COMMENT = re.compile(r"#[^\n]*")
_FIELDS_AND_REST = re.compile(r"\s*([^\s:]+(?:\s*:\s*[^\s:]+)*)([^:]*)")
_REST = re.compile(r"()([^:]*)")
_FIELD = r"\s*+:\s*+([^\s:]++)"
# A statement that sets one cell and has another after it; failing that, nothing.
_CELL = re.compile(rf"([TO]|(R)){_FIELD * 3}(?(2){_FIELD})\s++([^\s:]++)\s++(?=[TOR]\s*:)|")
_CELLS_AT_ONCE = 20_000
_NUMBER = re.compile(r"[+-]?(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:[eE][+-]?[0-9]+)?")
_NOT_NUMERIC = re.compile(r"[^0-9.eE+-]")
_DECIMAL_COMMA = re.compile(r"[+-]?[0-9]*,[0-9]+(?:[eE][+-]?[0-9]+)?")
_MOST_REMEMBERED = 100_000

# The keyword, the fields that colons separate, and the words after them.
Statement = tuple[str, list[str], list[str]]


class CellRun(NamedTuple):
    """Consecutive statements of one cell each, by column. Large files consist of these."""

    positions: list[int]
    keywords: list[str]
    fields: list[list[str]]  # the fourth field is used by `R:` alone
    values: list[str]


class WordError(PomdpError):
    """An error about one word of a statement, whose own line can then be given."""

    def __init__(self, message: str, word: str = "") -> None:
        super().__init__(message)
        self.word = word


class Scanner:
    """Yields a file's statements, and knows where the current one is."""

    def __init__(self, text: str) -> None:
        self._text = _COMMENT.sub("", text)
        self.position = 0  # where the current statement begins
        self.body = 0  # where the words after its fields begin

    @property
    def last_line(self) -> int:
        return self.line(len(self._text) - 1)

    def line(self, position: int) -> int:
        return self._text.count("\n", 0, position) + 1

    def line_of_word(self, word: str) -> int:
        found = re.compile(rf"(?<![^\s:]){re.escape(word)}(?![^\s:])").search(
            self._text, self.position
        )
        return self.line(found.start() if found and word else self.position)

    def row_positions(self, width: int, n_rows: int) -> list[int]:
        """Where each row of the current statement's matrix begins."""
        row = re.compile(rf"\s*(\S+)(?:\s+\S+){{{width - 1}}}")
        matches = zip(range(n_rows), row.finditer(self._text, self.body), strict=False)
        return [match.start(1) for _, match in matches]

    def first_uneven_line(self, width: int, n_words: int) -> tuple[int, int, int] | None:
        """If the body has a row on each line: the first bad row, its position and its length."""
        end = self._text.find(":", self.body)
        lines = re.compile(r"\S[^\n]*").finditer(self._text, self.body, end % (len(self._text) + 1))
        for row, line in enumerate(lines):
            length = min(len(line[0].split()), n_words)
            if length != width:
                return row, line.start(), length
            n_words -= length
        return None

    def __iter__(self) -> Iterator[Statement | CellRun]:
        text = self._text
        end = text.find(":")
        if end < 0:
            raise PomdpError("this is not a POMDP file: it has no statement such as `states:`")
        words = text[:end].split()
        keyword = self._pop_keyword(words, end)
        if words:
            message = f"expected a statement such as `states:`, not {quoted(words[0])}"
            raise WordError(message, words[0])
        while True:
            start = text.rfind(keyword, self.body, end) if keyword in TABLES else -1
            while start >= 0 and (found := self._cell_run(start)):
                run, start = found
                yield run
                keyword, end = text[start], text.index(":", start)
            self.position, current = end + 1, keyword
            match = (_FIELDS_AND_REST if current in TABLES else _REST).match(text, end + 1)
            if match is None:
                raise PomdpError(f"`{current}:` must be followed by an action")
            self.body, end = match.span(2)
            fields, words = match[1].replace(":", " ").split(), match[2].split()
            if end == len(text):
                yield current, fields, words
                return
            keyword = self._pop_keyword(words, end)
            yield current, fields, words

    def _cell_run(self, start: int) -> tuple[CellRun, int] | None:
        """The run that begins here, and where it ends."""
        words: list[str] = []
        bounds = [start]
        for match in islice(_CELL.finditer(self._text, start), _CELLS_AT_ONCE):
            if match.lastindex is None:
                break
            words += match.groups()
            bounds.append(match.end())
        if not words:
            return None
        keywords, _, *fields, values = (words[i :: _CELL.groups] for i in range(_CELL.groups))
        return CellRun(bounds[:-1], keywords, fields, values), bounds[-1]

    def _pop_keyword(self, words: list[str], colon: int) -> str:
        word = words.pop() if words else ""
        if word in TABLES:
            return word
        if word.lower() in ("include", "exclude") and words and words[-1].lower() == "start":
            word = f"{words.pop()} {word}"
        if word.lower() in _KEYWORDS:
            return _KEYWORDS[word.lower()]
        self.position = colon
        if not word or is_number(word):
            raise PomdpError("this colon follows no keyword; is an earlier colon missing?")
        hint = suggestion(word, _KEYWORDS.values())
        if word.lower() in ("cost", "costs", "reward", "rewards"):
            hint = "; write `values: cost` or `values: reward`, and the numbers after `R:`"
        raise PomdpError(f"unknown statement {quoted(word + ':')}{hint}")


def is_number(word: str) -> bool:
    return _NUMBER.fullmatch(word) is not None


def is_count(word: str) -> bool:
    return word.isascii() and word.isdigit()


def to_count(word: str) -> int:
    if len(word) > 30:
        raise WordError(f"{quoted(word)} is far above the limit on sizes", word)
    return int(word)


class Numbers(dict[str, float]):
    """The value of each numeric word. Files repeat a few numbers, so they are remembered."""

    def __init__(self, are_probabilities: bool) -> None:
        self._are_probabilities = are_probabilities

    def array(self, words: list[str]) -> FloatArray:
        # NumPy is quicker than checking each word, but also takes nan, 1_0 and foreign digits.
        if not _NOT_NUMERIC.search("".join(words)):
            with suppress(ValueError):
                values = np.array(words, dtype=np.float64)
                if np.isfinite(values).all() and not (
                    self._are_probabilities and (values < 0).any()
                ):
                    return values
        return np.array([self[word] for word in words])

    def __missing__(self, word: str) -> float:
        plain = word.replace("\N{MINUS SIGN}", "-")
        if _DECIMAL_COMMA.fullmatch(plain):
            fixed = plain.replace(",", ".")
            raise WordError(f"{quoted(word)} has a decimal comma; write {fixed}", word)
        if not is_number(plain) or not math.isfinite(value := float(plain)):
            hint = suggestion(word, {"uniform", "identity", "reset"} - {word.lower()})
            raise WordError(f"expected a number, not {quoted(word)}{hint}", word)
        if self._are_probabilities and value < 0:
            raise WordError(f"{word} is not a probability", word)
        if len(self) < _MOST_REMEMBERED:
            self[word] = value
        return value


class Indices(dict[str, int]):
    """The index that each word stands for. Names win over indices."""

    def __init__(self, names: Names) -> None:
        self.names = names
        self["*"] = ANY

    def __missing__(self, word: str) -> int:
        names = self.names
        if is_count(word) and (names.is_count or word not in names):
            index = to_count(word)
            if index >= len(names):
                raise WordError(
                    f"unknown {names.kind} {word}: indices run from 0 to {len(names) - 1}", word
                )
        else:
            try:
                index = names.index(word)
            except PomdpError as error:
                raise WordError(str(error), word) from None
        self[word] = index
        return index
