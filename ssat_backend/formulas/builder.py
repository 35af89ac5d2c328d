"""Building formulas by hand."""

from collections.abc import Hashable, Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from decimal import Decimal
from numbers import Integral, Real
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ssat_backend.errors import FormulaError
from ssat_backend.formulas.boolean import Block, from_signed
from ssat_backend.formulas.distributions import as_scale, boolean_weights, distribution
from ssat_backend.formulas.formula import QUANTIFIER_OF_LETTER, Formula, Literal, Quantifier

_BOOLEAN = (False, True)


@dataclass(frozen=True, eq=False)
class Variable:
    """`v == value` and `v != value` are literals; for a Boolean variable so are `v` and `~v`."""

    index: int  # its place in the prefix
    name: str
    values: tuple[Hashable, ...]

    def __eq__(self, value: object) -> Literal:  # type: ignore[override]
        if isinstance(value, Variable):
            raise FormulaError(f"{self.name} can be compared with a value, not with a variable")
        if value not in self.values:
            raise FormulaError(f"{self.name} has no value {value!r}; it has {self.values}")
        return Literal(self.index, self.values.index(value))

    def __ne__(self, value: object) -> Literal:  # type: ignore[override]
        return ~(self == value)

    def __invert__(self) -> Literal:
        return ~self.is_true()

    def __hash__(self) -> int:
        return id(self)

    def __index__(self) -> int:
        return self.index

    def is_true(self) -> Literal:
        if self.values != _BOOLEAN:
            raise FormulaError(f"{self.name} is not Boolean: compare it with a value, by == or !=")
        return Literal(self.index, 1)


class FormulaBuilder:
    """Declare variables from the outermost to the innermost, add clauses, then `build`."""

    def __init__(self) -> None:
        self._variables: dict[str, Variable] = {}
        self._quantifiers: list[Quantifier] = []
        self._domains: list[int | Sequence[float]] = []
        self._clauses: list[list[Literal]] = []

    def exists(self, name: str, values: int | Iterable[Hashable] = _BOOLEAN) -> Variable:
        """A variable chosen to maximise: Boolean, or with this many values, or with these."""
        return self._declare(Quantifier.EXISTS, name, values)

    def forall(self, name: str, values: int | Iterable[Hashable] = _BOOLEAN) -> Variable:
        """A variable chosen to minimise."""
        return self._declare(Quantifier.FORALL, name, values)

    def random(
        self, name: str, weights: float | Sequence[float] | Mapping[Any, float] = 0.5
    ) -> Variable:
        """A variable left to chance: true with this probability, or with these for its values."""
        if isinstance(weights, Real | int | float):
            return self._declare(Quantifier.RANDOM, name, _BOOLEAN, boolean_weights(float(weights)))
        if isinstance(weights, Mapping):
            checked = distribution(weights.values(), name)
            return self._declare(Quantifier.RANDOM, name, weights.keys(), checked)
        return self._declare(Quantifier.RANDOM, name, len(weights), distribution(weights, name))

    def add(self, *literals: Literal | Variable) -> None:
        """Require that at least one of these literals holds."""
        clause = []
        for literal in literals:
            if isinstance(literal, Variable):
                if self._variables.get(literal.name) is not literal:
                    raise FormulaError(f"{literal.name} belongs to another builder")
                literal = literal.is_true()
            if not isinstance(literal, Literal):
                raise FormulaError(f"{literal!r} is not a literal: write x, ~x, x == v or x != v")
            clause.append(literal)
        self._clauses.append(clause)

    def build(self, scale: Decimal | float = 1) -> Formula:
        formula = from_lists(self._quantifiers, self._domains, self._clauses, scale)
        return replace(formula, names=tuple(self._variables))

    def _declare(
        self,
        quantifier: Quantifier,
        name: str,
        values: int | Iterable[Hashable],
        weights: Sequence[float] | None = None,
    ) -> Variable:
        labels = tuple(values if isinstance(values, Iterable) else range(values))
        if name in self._variables:
            raise FormulaError(f"there is already a variable named {name}")
        if not labels or len(set(labels)) < len(labels):
            raise FormulaError(f"{name} needs one or more values, all different")
        self._variables[name] = Variable(len(self._variables), name, labels)
        self._quantifiers.append(quantifier)
        self._domains.append(len(labels) if weights is None else weights)
        return self._variables[name]


def from_lists(
    quantifiers: Sequence[int],
    domains: Sequence[int | Sequence[float]],
    clauses: Sequence[Sequence[tuple[int, int, bool]]],
    scale: Decimal | float = 1,
) -> Formula:
    """A formula from domains (a size, or a random variable's weights) and `Literal` triples."""
    rows = [[1.0] * domain if isinstance(domain, int) else domain for domain in domains]
    sizes = np.array([len(row) for row in rows], dtype=np.int32)
    first_slots = (np.cumsum(sizes) - sizes).tolist()
    codes = []
    for clause in clauses:
        for variable, value, equal in clause:
            if not (0 <= variable < len(rows) and 0 <= value < len(rows[variable])):
                raise FormulaError(f"there is no variable {variable} with a value {value}")
            codes.append(2 * (first_slots[variable] + value) + (not equal))
    return Formula(
        quantifiers=np.array(quantifiers, dtype=np.uint8),
        sizes=sizes,
        weights=np.array([weight for row in rows for weight in row], dtype=np.float64),
        clause_starts=starts_of(clauses),
        literals=np.array(codes, dtype=np.int32),
        scale=as_scale(scale),
    )


def from_dimacs(
    clauses: Iterable[Iterable[int]],
    prefix: Iterable[Sequence[Any]] = (),
    scale: Decimal | float = 1,
) -> Formula:
    """A Boolean formula from lists of signed numbers.

    The prefix reads like the lines of a file: `[("e", [1, 2]), ("r", 0.85, [3]), ("a", [4])]`.
    Variables that it leaves out are existential and outermost.
    """
    rows = [list(clause) for clause in clauses]
    signed = [literal for row in rows for literal in row]
    for literal in signed:
        if not _is_variable_number(abs(literal) if isinstance(literal, Real) else literal):
            raise FormulaError(f"{literal!r} is not a literal: use integers other than 0")
    blocks = [_block(entry) for entry in prefix]
    return from_signed(blocks, starts_of(rows), np.array(signed, dtype=np.int64), as_scale(scale))


def starts_of(rows: Sequence[Sequence[object]]) -> NDArray[np.int64]:
    """The offsets of these rows once they are laid end to end, with the total last."""
    return np.cumsum([0, *map(len, rows)], dtype=np.int64)


def _block(entry: Sequence[Any]) -> Block:
    match entry:
        case ("e" | "a" as letter, Iterable() as numbers):
            block = Block(QUANTIFIER_OF_LETTER[letter], list(numbers))
        case ("r", probability, Iterable() as numbers):
            block = Block(Quantifier.RANDOM, list(numbers), boolean_weights(probability))
        case _:
            raise FormulaError(f"{entry!r} is none of ('e', [..]), ('a', [..]), ('r', p, [..])")
    if not all(map(_is_variable_number, block.numbers)):
        raise FormulaError(f"the variables of {entry!r} must be positive integers")
    return block


def _is_variable_number(number: object) -> bool:
    return isinstance(number, int | Integral) and 0 < int(number) < 2**63
