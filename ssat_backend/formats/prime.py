"""The multi-valued format of Salmon's solver Prime.

# ssat VARIABLES CLAUSES SCALE
e 1 3                ; kind, number, how many values
r 2 2 0.15 0.85      ; a random variable has a weight for each value
1.0 -2.1 0           ; x1 = 0 or x2 != 1
"""

import re
from collections.abc import Iterator
from dataclasses import dataclass, field
from functools import lru_cache
from itertools import pairwise

import numpy as np
from numpy.typing import NDArray

from ssat_backend.errors import FormulaError
from ssat_backend.formats.dimacs import file_numbers, skip_space
from ssat_backend.formats.numbers import clause_lines, clause_starts, scan_integers, word_at
from ssat_backend.formats.text import LineError
from ssat_backend.formulas.distributions import as_scale, distribution
from ssat_backend.formulas.formula import QUANTIFIER_OF_LETTER, Formula, Quantifier
from ssat_backend.formulas.validation import MOST_SLOTS

# A few characters can declare a vast domain. All domains together may hold one value for each
# character of the file, and this many more.
VALUE_ALLOWANCE = 2**22

_COMMENT = re.compile(r";[^\n]*")
_HEADER = re.compile(r"#\s*ssat\s+([0-9]{1,18})\s+([0-9]{1,18})\s+(\S+)", re.IGNORECASE)
_DECLARATION = re.compile(r"\s*([eraERA])\s+([0-9]{1,18})\s+([0-9]{1,18})(?!\S)")


@dataclass
class _Prefix:
    places: dict[int, int] = field(default_factory=dict)  # by the variable's number in the file
    quantifiers: list[Quantifier] = field(default_factory=list)
    sizes: list[int] = field(default_factory=list)
    weights: list[float] = field(default_factory=list)


def parse_prime(text: str) -> Formula:
    text = _COMMENT.sub("", text)
    start = skip_space(text, 0)
    header = _HEADER.match(text, start)
    if header is None:
        raise LineError(text, start, "expected '# ssat VARIABLES CLAUSES SCALE'")
    n_variables, n_clauses = int(header[1]), int(header[2])
    prefix, offset = _Prefix(), start
    try:
        scale = as_scale(header[3])
        offset = header.end()
        while len(prefix.sizes) < n_variables:
            offset = _declare(text, offset, prefix, n_variables)
        if _DECLARATION.match(text, offset):
            raise FormulaError(f"more variables than the header's {n_variables}")
    except FormulaError as error:
        raise LineError(text, skip_space(text, offset), error) from None
    return Formula(
        np.array(prefix.quantifiers, dtype=np.uint8),
        np.array(prefix.sizes, dtype=np.int32),
        np.array(prefix.weights, dtype=np.float64),
        *_read_clauses(text, offset, prefix, n_clauses),
        scale=scale,
        names=tuple(prefix.places),
    )


def _declare(text: str, offset: int, prefix: _Prefix, n_variables: int) -> int:
    """Add the declaration at this place to the prefix, and return where it ends."""
    declaration = _DECLARATION.match(text, offset)
    if declaration is None:
        word = word_at(text, skip_space(text, offset)) if text[offset:].strip() else ""
        raise FormulaError(
            f"expected declaration {len(prefix.sizes) + 1} of {n_variables} "
            f"('e|a|r NUMBER VALUES'), found {repr(word) if word else 'the end of the file'}"
        )
    letter, number, size = declaration[1].lower(), int(declaration[2]), int(declaration[3])
    if not 1 <= number <= n_variables:
        raise FormulaError(f"variable {number} is not between 1 and the header's {n_variables}")
    if number in prefix.places:
        raise FormulaError(f"variable {number} is declared twice")
    if size == 0:
        raise FormulaError(f"variable {number} has no values")
    most_values = min(MOST_SLOTS, VALUE_ALLOWANCE + len(text))
    if len(prefix.weights) + size > most_values:
        raise FormulaError(f"more values than the limit of {most_values:,} for a file of this size")
    end = declaration.end()
    if letter == "r":
        words = _words(size).match(text, end)
        if words is None:
            raise FormulaError(f"variable {number} needs {size} weights")
        prefix.weights += distribution(words[0].split(), f"variable {number}")
        end = words.end()
    else:
        prefix.weights += [1.0] * size
    prefix.places[number] = len(prefix.sizes)
    prefix.quantifiers.append(QUANTIFIER_OF_LETTER[letter])
    prefix.sizes.append(size)
    return end


@lru_cache(maxsize=4096)
def _words(count: int) -> re.Pattern[str]:
    return re.compile(rf"(?:\s++\S++){{{count}}}+")


def _read_clauses(
    text: str, offset: int, prefix: _Prefix, n_clauses: int
) -> tuple[NDArray[np.int64], NDArray[np.int32]]:
    integers = scan_integers(text, offset, dots=True)
    is_value = integers.after_dot
    is_variable = np.roll(is_value, -1)
    is_end = ~is_value & ~is_variable
    for index in np.flatnonzero(is_value & is_variable | is_end & (integers.values != 0)):
        raise integers.error(index, "expected a literal VARIABLE.VALUE or 0, found '{word}'")
    positions = np.flatnonzero(is_variable)
    signed, values = integers.values[positions], integers.values[positions + 1]
    numbers = np.abs(signed)
    for index in positions[(numbers == 0) | (numbers > len(prefix.sizes))]:
        raise integers.error(index, "literal {word} has a variable that is not declared")
    places = np.argsort(np.array(list(prefix.places), dtype=np.int64))[numbers - 1]
    sizes = np.array(prefix.sizes, dtype=np.int64)
    for index in positions[values >= sizes[places]]:
        raise integers.error(index, "literal {word} has a value outside its variable's domain")
    slots = (np.cumsum(sizes) - sizes)[places] + values
    starts = clause_starts(integers, is_end[~is_value], n_clauses)
    return starts, (2 * slots + (signed < 0)).astype(np.int32)


def prime_text(formula: Formula, comments: list[str]) -> Iterator[str]:
    """The pieces of a formula's file."""
    numbers = file_numbers(formula, gapless=True)
    yield f"# ssat {formula.n_variables} {formula.n_clauses} {formula.scale}\n"
    yield from (f"; {line}\n" for line in comments)
    weights, sizes = formula.weights.tolist(), formula.sizes.tolist()
    spans = pairwise(formula.slot_starts.tolist())
    for kind, number, (start, end) in zip(
        formula.quantifiers.tolist(), numbers, spans, strict=True
    ):
        line = f"{Quantifier(kind).letter} {number} {end - start}"
        if kind == Quantifier.RANDOM:
            line += " " + " ".join(map(repr, weights[start:end]))
        yield line + "\n"
    spellings = [
        f"{sign}{number}.{value}"
        for number, size in zip(numbers, sizes, strict=True)
        for value in range(size)
        for sign in ("", "-")
    ]
    yield from clause_lines(formula.clause_starts, formula.literals, spellings)
