"""SDIMACS, and its special cases QDIMACS (no random variables) and DIMACS (no prefix)."""

import re
from collections.abc import Iterator
from decimal import Decimal
from itertools import groupby

import numpy as np
from numpy.typing import NDArray

from ssat_backend.errors import FormulaError
from ssat_backend.formats.numbers import clause_lines, clause_starts, scan_integers, word_at
from ssat_backend.formats.text import LineError
from ssat_backend.formulas.boolean import Block, from_signed
from ssat_backend.formulas.distributions import EXACT, as_scale, boolean_weights
from ssat_backend.formulas.formula import QUANTIFIER_OF_LETTER, Formula, Quantifier
from ssat_backend.formulas.validation import MOST_SLOTS

MOST_VARIABLES = MOST_SLOTS // 2

_COMMENT = re.compile(r"^([ \t]*p[ \t]+cnf)|(?<!\S)c[^\n]*", re.MULTILINE | re.IGNORECASE)
_HEADER = re.compile(r"p\s+cnf\s+([0-9]{1,18})\s+([0-9]{1,18})(?!\S)", re.IGNORECASE)
# The format has no scale. We note it straight after the header, where we write no other comment.
_SCALE = re.compile(r"^p cnf [0-9]+ [0-9]+\nc scale ([-+.0-9eE]+)$", re.MULTILINE)
_SPACE = re.compile(r"\s*")
_BLOCK_START = re.compile(r"\s*(?:([ea])|r\s+(\S+))(?!\S)", re.IGNORECASE)
# The ending 0 may be glued to the next letter, as in the published Tiger files.
_BLOCK_BODY = re.compile(r"((?:\s+[1-9][0-9]{0,17}(?!\S))*+)\s*(0(?![^\seraERA]))?")
_LATE_BLOCK = re.compile(r"^[ \t]*[era]\s", re.MULTILINE | re.IGNORECASE)
_SATLIB_END = re.compile(r"%\s*0?\s*\Z")


def parse_dimacs(text: str) -> Formula:
    scale = _read_scale(text)
    text = _without_comments(text)
    start = skip_space(text, 0)
    header = _HEADER.match(text, start)
    if header is None:
        found = text[start : start + 40].partition("\n")[0]
        raise LineError(text, start, f"expected 'p cnf VARIABLES CLAUSES', found {found!r}")
    n_variables, n_clauses = map(int, header.groups())
    if n_variables > MOST_VARIABLES:
        raise LineError(text, start, f"more variables than the limit of {MOST_VARIABLES:,}")
    blocks, offset = _read_prefix(text, header.end(), n_variables)
    return from_signed(blocks, *read_signed_clauses(text, offset, n_variables, n_clauses), scale)


def skip_space(text: str, offset: int) -> int:
    spaces = _SPACE.match(text, offset)
    return spaces.end() if spaces else offset


def _read_scale(text: str) -> Decimal:
    note = _SCALE.search(text) if "\nc scale " in text else None
    try:
        return as_scale(note[1] if note else 1)
    except FormulaError as error:
        raise LineError(text, note.end() if note else 0, error) from None


def _without_comments(text: str) -> str:
    """Blank the comments and keep the line numbers. Clauses after the last one are not scanned."""
    end = text.find("\n", max(text.rfind("c"), text.rfind("C"), 0))
    head, tail = (text, "") if end < 0 else (text[:end], text[end:])
    text = _COMMENT.sub(r"\1", head) + tail  # the group spares the header's "cnf"
    return text[: text.rfind("%")] if _SATLIB_END.match(text, max(text.rfind("%"), 0)) else text


def _read_prefix(text: str, offset: int, n_variables: int) -> tuple[list[Block], int]:
    blocks = []
    seen: set[int] = set()
    while opening := _BLOCK_START.match(text, offset):
        letter, probability = opening.groups()
        body = _BLOCK_BODY.match(text, opening.end())
        assert body is not None  # the pattern matches the empty string
        offset = body.end()
        try:
            weights = (1.0, 1.0) if letter else boolean_weights(probability)
            numbers = [int(word) for word in body[1].split()]
            for number in numbers:
                if number > n_variables:
                    raise FormulaError(f"variable {number} is beyond the header's {n_variables}")
                if number in seen:
                    raise FormulaError(f"variable {number} is quantified twice")
                seen.add(number)
            if body[2] is None:
                found = repr(word_at(text, offset)) if offset < len(text) else "the end of the file"
                raise FormulaError(f"expected a variable or the 0 that ends a block, found {found}")
        except FormulaError as error:
            raise LineError(text, opening.end(), error) from None
        blocks.append(Block(QUANTIFIER_OF_LETTER[(letter or "r").lower()], numbers, weights))
    return blocks, offset


def read_signed_clauses(
    text: str, offset: int, n_variables: int, n_clauses: int
) -> tuple[NDArray[np.int64], NDArray[np.int64]]:
    """The clause starts and the signed literals of the DIMACS clauses from this place on."""
    try:
        integers = scan_integers(text, offset)
    except LineError:
        if late := _LATE_BLOCK.search(text, offset):
            scan_integers(text[: late.start()], offset)  # an earlier fault goes first
            raise LineError(text, late.start(), "quantifiers must precede the clauses") from None
        raise
    for index in np.flatnonzero(np.abs(integers.values) > n_variables):
        raise integers.error(
            index, f"literal {{word}} is beyond the header's {n_variables} variables"
        )
    is_end = integers.values == 0
    return clause_starts(integers, is_end, n_clauses), integers.values[~is_end]


def dimacs_text(formula: Formula, comments: list[str], *, prefix: bool = True) -> Iterator[str]:
    """The pieces of the file of a Boolean formula."""
    numbers = file_numbers(formula)
    yield from (f"c {line}\n" for line in comments)
    yield f"p cnf {max(numbers, default=0)} {formula.n_clauses}\n"
    if formula.scale != 1:
        yield f"c scale {formula.scale}\n"
    if prefix:
        kinds = zip(
            formula.quantifiers.tolist(), formula.weights.reshape(-1, 2).tolist(), strict=True
        )
        for (kind, weights), block in groupby(zip(kinds, numbers, strict=True), lambda x: x[0]):
            opening = Quantifier(kind).letter
            if kind == Quantifier.RANDOM:
                opening += f" {spell_probability(*weights)}"
            yield f"{opening} {' '.join(str(number) for _, number in block)} 0\n"
    yield from signed_clause_lines(formula, numbers)


def signed_clause_lines(formula: Formula, numbers: list[int]) -> Iterator[str]:
    # The four codes of a variable: = false, != false, = true, != true.
    spellings = [str(sign * number) for number in numbers for sign in (-1, 1, 1, -1)]
    return clause_lines(formula.clause_starts, formula.literals, spellings)


def file_numbers(formula: Formula, *, gapless: bool = False) -> list[int]:
    """The numbers that the variables came with, if the format allows them; else their places."""
    largest = formula.n_variables if gapless else MOST_VARIABLES
    numbers = [n for n in formula.names or () if isinstance(n, int) and 0 < n <= largest]
    if len(set(numbers)) == formula.n_variables:
        return numbers
    return list(range(1, formula.n_variables + 1))


def spell_probability(false: float, true: float) -> str:
    """A decimal p from which both weights read back exactly, or else the smaller of the two."""
    direct = Decimal(repr(min(true, 1.0)))
    if true > false and boolean_weights(str(direct)) != (false, true):
        direct = EXACT.subtract(1, Decimal(repr(false)))
    return f"{direct:f}"
