"""Model-counting CNF: DIMACS with weights and a projection set, in the dialects that are in use."""

import difflib
import re
import warnings
from collections.abc import Iterator
from decimal import Decimal

import numpy as np

from ssat_backend.counting.cnf import as_counting, as_literal_weight, from_matrix, is_unweighted
from ssat_backend.errors import FormulaError
from ssat_backend.formats.dimacs import file_numbers, signed_clause_lines
from ssat_backend.formats.files import parse_formula
from ssat_backend.formats.text import LineError, PathLike, parse_file, write_atomically
from ssat_backend.formulas.formula import Formula, Quantifier
from ssat_backend.solving.result import WIDE

_FLAGS = re.MULTILINE | re.IGNORECASE
_HEADER = re.compile(r"^[ \t]*p\s+([wp]*)cnf\s+([0-9]{1,18})\s+([0-9]{1,18})(?!\S)(.*)", _FLAGS)
_DIRECTIVE = re.compile(r"^[ \t]*(c[ \t]+(?:t|p|ind|weights)|w|vp)(?!\S)(.*)", _FLAGS)
_WEIGHT_OR_PROJECTION = re.compile(
    r"^[ \t]*(?:c[ \t]+(?:p[ \t]+(?:show|weight)|ind|weights)|w|vp)[ \t]+[-+.0-9]", _FLAGS
)
_BARE_DIRECTIVE = re.compile(r"^[ \t]*(?:w|vp)(?!\S).*", _FLAGS)
_COMMENT = re.compile(r"(?<!\S)c.*", _FLAGS)
_PREFIX = re.compile(r"^[ \t]*[era]\s", _FLAGS)
_INTEGER = re.compile(r"[-+]?[0-9]{1,18}")
_KINDS = ("mc", "wmc", "pmc", "pwmc", "wpmc")


def read_counting(path: PathLike) -> Formula:
    """Read plain, weighted or projected CNF, gzipped or not, or a formula in any SSAT format."""
    return parse_file(path, parse_counting)


def has_counting_directives(text: str) -> bool:
    """Whether a text has weights or a projection set, which `parse_formula` takes for comments."""
    return bool(_WEIGHT_OR_PROJECTION.search(text)) and not _PREFIX.search(text)


def parse_counting(text: str) -> Formula:
    header = _HEADER.search(text)
    if header is None:
        return as_counting(parse_formula(text))
    directives = _Directives(int(header[2]))
    for line in _DIRECTIVE.finditer(text):
        try:
            directives.read(" ".join(line[1].lower().split()), line[2].split())
        except FormulaError as error:
            raise LineError(text, line.start(), error) from None
    if _PREFIX.search(text):
        if directives.weights or directives.projection() is not None:
            raise FormulaError("it has both quantifier lines and counting directives")
        return as_counting(parse_formula(text))
    if "w" in header[1].lower() and not directives.weights:
        raise LineError(text, header.start(), "'p wcnf' without 'w' lines is a MAX-SAT file")
    head, body = (
        _BARE_DIRECTIVE.sub("", x) for x in (text[: header.start()], text[header.end() :])
    )
    n_clauses = header[3]
    if directives.is_cachet and not header[1]:
        n_clauses = _clauses_despite_header(body, n_clauses)
    rest = "" if header[1] else header[4]  # the 2020 competition's pcnf has one more number
    matrix = parse_formula(f"{head}p cnf {header[2]} {n_clauses}{rest}{body}")
    for doubt in directives.doubts():
        warnings.warn(doubt, stacklevel=1)
    return from_matrix(matrix, directives.n_variables, directives.projection(), directives.weights)


def _clauses_despite_header(body: str, announced: str) -> str:
    """Cachet's published networks announce clauses that their encoder went on to leave out."""
    found = _COMMENT.sub("", body).split().count("0")
    if found >= int(announced):
        return announced
    warnings.warn(
        f"the header announces {announced} clauses, but there are {found}: "
        "usual in Cachet's format, unless the file is cut short",
        stacklevel=1,
    )
    return str(found)


class _Directives:
    def __init__(self, n_variables: int) -> None:
        self.n_variables = n_variables
        self.kind = ""
        self.weights: dict[int, Decimal] = {}
        self.sets: dict[str, set[int]] = {}
        self.is_cachet = False

    def read(self, keyword: str, words: list[str]) -> None:
        """Take in one line. A comment that merely begins like a directive is passed over."""
        first = words[0].lower() if words else ""
        if keyword == "c t" and first in _KINDS:
            self.kind = first
        elif keyword == "c p" and first == "show":
            self._read_set("show", words[1:])
        elif keyword == "c p" and first == "weight":
            self._read_weight(words[1:])
        elif keyword == "c p":
            for meant in difflib.get_close_matches(first, ["show", "weight"], cutoff=0.75):
                raise FormulaError(f"unknown directive 'c p {first}'; is 'c p {meant}' meant?")
        elif keyword == "vp":
            self._read_set("show", words)
        elif keyword == "c ind" and _INTEGER.match(first):
            self._read_set("ind", words)
        elif keyword == "c weights" and re.match(r"[.0-9]", first) and words[1:]:
            self._read_weight_list(words)
        elif keyword == "w":
            self.is_cachet = True
            if len(words) == 2 and re.fullmatch(r"-1(\.0*)?", words[1]):
                self._set_weight(self._literal(words[0]), "1")
                self._set_weight(-self._literal(words[0]), "1")
            else:
                self._read_weight(words)

    def projection(self) -> set[int] | None:
        # Where the file says that it is not projected, `c ind` is only an independent support.
        support = None if self.kind in ("mc", "wmc") else self.sets.get("ind")
        return self.sets.get("show", support)

    def doubts(self) -> Iterator[str]:
        """What other counters may read differently."""
        alone = [literal for literal in self.weights if -literal not in self.weights]
        if alone and not self.is_cachet:
            yield f"literal {alone[0]} has a weight w and {-alone[0]} has none; it gets 1 - w"
        counted = self.projection() or range(1, self.n_variables + 1)
        weighted = set(map(abs, self.weights))
        if self.is_cachet and not weighted.issuperset(counted):
            yield "variables without a 'w' line weigh 1 on both literals (Cachet gives them 0.5)"
        if self.kind and "p" not in self.kind and "show" in self.sets:
            yield f"the file says 'c t {self.kind}' but has a projection set, which is used"
        if self.kind and "w" not in self.kind and self.weights:
            yield f"the file says 'c t {self.kind}' but has weights, which are used"

    def _literal(self, word: str) -> int:
        if not (_INTEGER.fullmatch(word) and 1 <= abs(int(word)) <= self.n_variables):
            raise FormulaError(f"'{word:.40}' is not among the {self.n_variables} variables")
        return int(word)

    def _read_set(self, name: str, words: list[str]) -> None:
        variables = list(map(self._literal, words[:-1] if words[-1:] == ["0"] else words))
        if min(variables, default=1) < 0:
            raise FormulaError(f"a projection set lists variables, not {min(variables)}")
        self.sets.setdefault(name, set()).update(variables)

    def _read_weight(self, words: list[str]) -> None:
        if len(words) < 2 or words[2:] not in ([], ["0"]):
            raise FormulaError(f"expected a literal and its weight, found '{' '.join(words):.40}'")
        self._set_weight(self._literal(words[0]), words[1])

    def _read_weight_list(self, words: list[str]) -> None:
        """miniC2D's line: the weights of 1, -1, 2, -2 and so on."""
        if len(words) != 2 * self.n_variables:
            raise FormulaError(f"expected {2 * self.n_variables} weights, found {len(words)}")
        for index, word in enumerate(words):
            self._set_weight((index // 2 + 1) * (-1) ** index, word)

    def _set_weight(self, literal: int, word: str) -> None:
        weight = as_literal_weight(word)
        if self.weights.setdefault(literal, weight) != weight:
            raise FormulaError(f"literal {literal} already has the weight {self.weights[literal]}")


def write_counting(formula: Formula, path: PathLike, comment: str = "") -> None:
    """Write a Boolean counting formula in the model counting competition's format."""
    formula = as_counting(formula)
    if not formula.is_boolean:
        raise FormulaError("counting CNF has Boolean variables only; write a .ssat file instead")
    write_atomically(path, _counting_text(formula, comment))


def _counting_text(formula: Formula, comment: str) -> Iterator[str]:
    numbers = file_numbers(formula)
    n_variables = max(numbers, default=0)
    counted = np.flatnonzero(formula.quantifiers == Quantifier.RANDOM).tolist()
    is_projected, is_weighted = len(counted) < n_variables, not is_unweighted(formula)
    if is_weighted and not counted:
        raise FormulaError("counting CNF cannot hold a scale without a variable to weigh")
    yield f"c t {'p' * is_projected}{'w' * is_weighted}mc\n"
    yield from (f"c - {line}\n" for line in comment.splitlines())  # never read as a directive
    yield f"p cnf {n_variables} {formula.n_clauses}\n"
    if is_projected:
        yield f"c p show {''.join(f'{numbers[variable]} ' for variable in counted)}0\n"
    for variable in counted if is_weighted else ():
        factor = formula.scale if variable == counted[0] else 1
        for sign, share in zip((-1, 1), formula.weights_of(variable).tolist(), strict=True):
            weight = WIDE.multiply(Decimal(repr(share)), factor)
            yield f"c p weight {sign * numbers[variable]} {weight} 0\n"
    yield from signed_clause_lines(formula, numbers)
