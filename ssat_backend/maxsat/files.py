"""The `.qwcnf` format: `p qwcnf VARIABLES CLAUSES`, QDIMACS quantifier lines, then clauses that
each begin with their weight. The header names the format, and so stands for its version.
"""

import re
from collections.abc import Iterator

from ssat_backend.errors import FormulaError
from ssat_backend.formats.dimacs import dimacs_text, parse_dimacs
from ssat_backend.formats.text import LineError, PathLike, parse_file, write_atomically
from ssat_backend.maxsat.problem import WeightedFormula, as_weight
from ssat_backend.solving.result import Number

_FLAGS = re.MULTILINE | re.IGNORECASE
_HEADER = re.compile(r"^[ \t]*p[ \t]+(q?w)?cnf(?:[ \t]+[0-9]+){2}([ \t]+[0-9]+)?(?!\S)", _FLAGS)
_COMMENT = re.compile(r"(?<!\S)c[^\n]*", re.IGNORECASE)
_PREFIX = re.compile(r"(?:\s*[ea](?:\s+[1-9][0-9]*)*+\s+0(?![^\sea]))*+", re.IGNORECASE)
_CLAUSE = re.compile(r"(\S+)((?:\s+(?![-+]?0+(?!\S))\S+)*+(?:\s+\S+)?)")


def read_qwcnf(path: PathLike) -> WeightedFormula:
    """Read `.qwcnf` or WCNF without hard clauses; in (Q)DIMACS every clause weighs 1."""
    return parse_file(path, parse_qwcnf)


def parse_qwcnf(text: str) -> WeightedFormula:
    header = _HEADER.search(text)
    if header is None:
        first = re.search(r"^[ \t]*[^c\s].*", text, _FLAGS)
        found = repr(first[0].strip()[:40]) if first else "nothing"
        cause = f"expected 'p qwcnf VARIABLES CLAUSES', found {found}"
        raise LineError(text, first.start() if first else 0, cause)
    if not header[1]:
        return WeightedFormula(parse_dimacs(text))
    # Take the weights out and leave the lines in place: the rest is QDIMACS.
    head = f"{text[: header.start()]}p cnf {' '.join(header[0].split()[2:4])}"
    text = head + _COMMENT.sub("", text[header.end() :])
    prefix = _PREFIX.match(text, len(head))
    start = prefix.end() if prefix else len(head)
    weights: list[Number] = []

    def take_weight(clause: re.Match[str]) -> str:
        try:
            if clause[1].lower() in ("e", "a", "r"):
                raise FormulaError("expected 'e' or 'a', variables and 0, all before the clauses")
            weights.append(as_weight(clause[1]))
            if header[2] and weights[-1] >= as_weight(header[2].strip()):
                raise FormulaError("hard clauses are not supported: remove the header's top weight")
            if not clause[2]:
                raise FormulaError("the last clause does not end in 0; is the file cut short?")
        except FormulaError as error:
            raise LineError(text, start + clause.start(), error) from None
        return clause[2]

    matrix = _CLAUSE.sub(take_weight, text[start:])
    return WeightedFormula(parse_dimacs(text[:start] + matrix), weights)


def write_qwcnf(problem: WeightedFormula, path: PathLike, comment: str = "") -> None:
    write_atomically(path, _qwcnf_text(problem, comment))


def _qwcnf_text(problem: WeightedFormula, comment: str) -> Iterator[str]:
    lines = "".join(dimacs_text(problem.formula, [])).splitlines(keepends=True)
    first_clause = len(lines) - len(problem.weights)
    yield from (f"c {line}\n" for line in comment.splitlines())
    yield lines[0].replace("cnf", "qwcnf")
    yield from lines[1:first_clause]
    yield from map("{} {}".format, problem.weights, lines[first_clause:])
