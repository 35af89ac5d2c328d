"""Reading and writing the millions of integers in a clause section, at array speed."""

import re
import warnings
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from ssat_backend.formats.text import LineError

_MOST_DIGITS = 18  # fits in 64 bits
_WORD = re.compile(r"[^ \t\n\r\f\v]{0,40}")
_OTHER, _SPACE, _SIGN, _DIGIT, _DOT = range(5)
_CLASSES = np.zeros(256, dtype=np.uint8)
_CLASSES[list(b" \t\n\r\f\v")] = _SPACE
_CLASSES[list(b"+-")] = _SIGN
_CLASSES[list(b"0123456789")] = _DIGIT
_CLASSES[ord(".")] = _DOT
_CLAUSES_A_PIECE = 50_000


@dataclass(frozen=True)
class Integers:
    """The integers of a text, and where each stands in it."""

    text: str
    values: NDArray[np.int64]
    offsets: NDArray[np.int64]
    after_dot: NDArray[np.bool_]

    def error(self, index: int | np.integer, cause: str) -> LineError:
        """An error at this integer; {word} in `cause` becomes the word that it is part of."""
        offset = int(self.offsets[index])
        return LineError(self.text, offset, cause.format(word=word_at(self.text, offset)))


def scan_integers(text: str, start: int = 0, *, dots: bool = False) -> Integers:
    """Read `text[start:]`: integers between white space or, with `dots`, joined as in `3.12`."""
    data = f" {text[start:]} ".encode("ascii", errors="replace")
    classes = _CLASSES[np.frombuffer(data, dtype=np.uint8)]
    before, here, after = classes[:-2], classes[1:-1], classes[2:]
    is_digit = here == _DIGIT
    is_fine = is_digit | (here == _SPACE)
    is_fine |= (here == _SIGN) & (before == _SPACE) & (after == _DIGIT)
    if dots:
        is_fine |= (here == _DOT) & (before == _DIGIT) & (after == _DIGIT)
    if not is_fine.all():
        offset = start + int(is_fine.argmin())
        raise LineError(text, offset, f"expected a literal, found {word_at(text, offset)!r}")
    firsts = np.flatnonzero(is_digit & (before != _DIGIT))
    lasts = np.flatnonzero(is_digit & (after != _DIGIT))
    for first in firsts[lasts - firsts >= _MOST_DIGITS]:
        offset = start + int(first)
        raise LineError(text, offset, f"the number {word_at(text, offset)} is too large")
    values = np.fromstring(data.replace(b".", b" "), dtype=np.int64, count=len(firsts), sep=" ")
    return Integers(text, values, firsts + start, before[firsts] == _DOT)


def word_at(text: str, offset: int) -> str:
    """The word round this place, cut short if it is long."""
    return "".join(
        [
            _WORD.findall(text[max(0, offset - 40) : offset][::-1])[0][::-1],
            _WORD.findall(text[offset : offset + 40])[0],
        ]
    )


def clause_starts(
    integers: Integers, is_end: NDArray[np.bool_], declared: int
) -> NDArray[np.int64]:
    """Cut a run of literals and ending zeros into clauses, and check them against the header."""
    if len(is_end) and not is_end[-1]:
        raise integers.error(-1, "the last clause does not end in 0; is the file cut short?")
    ends = np.flatnonzero(is_end)
    complaint = f"the header announces {declared} clauses, but there are {len(ends)}"
    if len(ends) < declared:
        raise LineError(
            integers.text, len(integers.text.rstrip()), f"{complaint}; is the file cut short?"
        )
    if len(ends) > declared:  # true of some published files
        warnings.warn(f"{complaint}; all are used", stacklevel=1)
    return np.concatenate([[0], ends - np.arange(len(ends))]).astype(np.int64)


def clause_lines(
    starts: NDArray[np.int64], codes: NDArray[np.integer], spellings: list[str]
) -> Iterator[str]:
    """Clauses, one a line and ended by 0, with each literal code spelled as the table says."""
    words = np.array([*(f"{spelling} " for spelling in spellings), "0\n"], dtype=object)
    for first in range(0, len(starts) - 1, _CLAUSES_A_PIECE):
        piece = starts[first : first + _CLAUSES_A_PIECE + 1]
        ended = np.insert(codes[piece[0] : piece[-1]], piece[1:] - piece[0], len(spellings))
        yield "".join(words[ended].tolist())
