"""Formula files: read by their content, written by their suffix."""

import re
from collections.abc import Iterator
from pathlib import Path

from ssat_backend.errors import FormulaError
from ssat_backend.formats.dcssat import dcssat_text, parse_dcssat
from ssat_backend.formats.dimacs import dimacs_text, parse_dimacs
from ssat_backend.formats.prime import parse_prime, prime_text
from ssat_backend.formats.text import LineError, PathLike, parse_file, write_atomically
from ssat_backend.formulas.binary_encoding import to_boolean
from ssat_backend.formulas.formula import Formula, Quantifier
from ssat_backend.formulas.validation import validate

FORMAT_OF_SUFFIX = {
    ".ssat": "prime",
    ".sdimacs": "sdimacs",
    ".qdimacs": "qdimacs",
    ".cnf": "dimacs",
    ".dimacs": "dimacs",
    ".dcssat": "dcssat",
}
_LACKS = {"qdimacs": [Quantifier.RANDOM], "dimacs": [Quantifier.RANDOM, Quantifier.FORALL]}


def read_formula(path: PathLike) -> Formula:
    """Read SDIMACS, QDIMACS, DIMACS, Prime's format or DC-SSAT's, gzipped or not."""
    return parse_file(path, parse_formula)


def parse_formula(text: str) -> Formula:
    """The same for a text. Its first character tells the format."""
    first = re.search(r"\S", text)
    if first is None:
        raise LineError(text, 0, "the file is empty")
    if first[0] in "#;":
        return parse_prime(text)
    return parse_dcssat(text) if first[0].isdigit() else parse_dimacs(text)


def write_formula(
    formula: Formula, path: PathLike, comment: str = "", *, format: str | None = None
) -> Formula:
    """Write a formula in the format of the file's suffix, gzipped if .gz follows that.

    Only Prime's format (.ssat) has finite domains; the others get a Boolean formula of the same
    value. The formula as written is returned. `format` overrides the suffix: prime, sdimacs,
    qdimacs, dimacs or dcssat.
    """
    validate(formula)
    if format is None:
        format = FORMAT_OF_SUFFIX.get(Path(Path(path).name.lower().removesuffix(".gz")).suffix)
        if format is None:
            raise FormulaError(f"{path}: the name must end in one of {', '.join(FORMAT_OF_SUFFIX)}")
    elif format not in FORMAT_OF_SUFFIX.values():
        known = ", ".join(dict.fromkeys(FORMAT_OF_SUFFIX.values()))
        raise FormulaError(f"unknown format {format!r}; there are {known}")
    written = formula if format == "prime" else to_boolean(formula)
    write_atomically(path, _text(written, format, comment.replace("\0", " ").splitlines()))
    return written


def _text(formula: Formula, format: str, comments: list[str]) -> Iterator[str]:
    for quantifier in _LACKS.get(format, []):
        if quantifier in formula.quantifiers:
            kind = "random" if quantifier == Quantifier.RANDOM else "universal"
            raise FormulaError(f"{format.upper()} has no {kind} variables; write .sdimacs instead")
    if format == "prime":
        return prime_text(formula, comments)
    if format == "dcssat":
        return dcssat_text(formula)
    return dimacs_text(formula, comments, prefix=format != "dimacs")
