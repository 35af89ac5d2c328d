"""A finite-domain SSAT formula, held as flat arrays.

Variables are numbered by their place in the prefix, outermost first. The values of all variables
are numbered in one sequence of *slots*: value k of variable v is slot `slot_starts[v] + k`.
The literal `v = k` has the code `2 * slot`, and `v != k` has `2 * slot + 1`.
A Boolean variable has the values 0 (false) and 1 (true).
"""

from dataclasses import dataclass
from decimal import Decimal
from enum import IntEnum
from functools import cached_property
from itertools import pairwise
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray


class Quantifier(IntEnum):
    EXISTS = 0  # maximise
    RANDOM = 1  # average
    FORALL = 2  # minimise

    @property
    def letter(self) -> str:
        """Its letter in files."""
        return "era"[self]


QUANTIFIER_OF_LETTER = {quantifier.letter: quantifier for quantifier in Quantifier}


class Literal(NamedTuple):
    """`variable = value`, or `variable != value` where `equal` is false."""

    variable: int
    value: int
    equal: bool = True

    def __invert__(self) -> "Literal":
        return Literal(self.variable, self.value, not self.equal)

    def holds(self, value: int) -> bool:
        """Whether it is true when its variable takes this value."""
        return (value == self.value) == self.equal


@dataclass(frozen=True, eq=False, repr=False)
class Formula:
    """A prefix and clauses. Its value is `scale` times the probability of satisfaction."""

    quantifiers: NDArray[np.uint8]  # [variable]
    sizes: NDArray[np.int32]  # [variable]: the number of values
    weights: NDArray[np.float64]  # [slot]: sum to 1 for a random variable, otherwise all 1
    clause_starts: NDArray[np.int64]  # [clause + 1]: offsets into `literals`
    literals: NDArray[np.int32]
    scale: Decimal = Decimal(1)
    # [variable]: its number in a file or its name in Python. For display only: solvers ignore it.
    names: tuple[int | str, ...] | None = None

    @property
    def n_variables(self) -> int:
        return len(self.sizes)

    @property
    def n_clauses(self) -> int:
        return len(self.clause_starts) - 1

    @cached_property
    def slot_starts(self) -> NDArray[np.int64]:
        """[variable + 1]: the first slot of each variable."""
        return np.concatenate([[0], np.cumsum(self.sizes, dtype=np.int64)])

    @cached_property
    def slot_variables(self) -> NDArray[np.int32]:
        """[slot]: the variable that it belongs to."""
        return np.repeat(np.arange(self.n_variables, dtype=np.int32), self.sizes)

    @cached_property
    def levels(self) -> NDArray[np.int32]:
        """[variable]: its quantifier block, 0 for the outermost."""
        changes = np.diff(self.quantifiers, prepend=self.quantifiers[:1]) != 0
        return np.cumsum(changes, dtype=np.int32)

    @property
    def is_boolean(self) -> bool:
        return bool(np.all(self.sizes == 2))

    @cached_property
    def literal_variables(self) -> NDArray[np.int32]:
        """[literal]: the variable that it speaks of."""
        return self.slot_variables[self.literals >> 1]

    @cached_property
    def literal_values(self) -> NDArray[np.int32]:
        """[literal]: the value that it compares its variable with."""
        return ((self.literals >> 1) - self.slot_starts[self.literal_variables]).astype(np.int32)

    @cached_property
    def literal_clauses(self) -> NDArray[np.int32]:
        """[literal]: the clause that it stands in."""
        return np.repeat(np.arange(self.n_clauses, dtype=np.int32), np.diff(self.clause_starts))

    def weights_of(self, variable: int) -> NDArray[np.float64]:
        return self.weights[self.slot_starts[variable] : self.slot_starts[variable + 1]]

    def name_of(self, variable: int) -> str:
        name = variable + 1 if self.names is None else self.names[variable]
        return name if isinstance(name, str) else f"x{name}"

    def clauses(self) -> list[list[Literal]]:
        """The clauses as Python objects, for reading rather than for speed."""
        columns = self.literal_variables, self.literal_values, self.literals % 2 == 0
        literals = list(map(Literal, *(column.tolist() for column in columns)))
        return [literals[start:end] for start, end in pairwise(self.clause_starts.tolist())]

    def __repr__(self) -> str:
        return f"<Formula of {self.n_variables} variables and {self.n_clauses} clauses>"

    def __str__(self) -> str:
        lines = [] if self.scale == 1 else [f"scale {self.scale}"]
        lines += map(self._describe_variable, range(self.n_variables))
        lines += (f"({' or '.join(map(self._describe_literal, c))})" for c in self.clauses())
        return "\n".join(lines)

    def _describe_variable(self, variable: int) -> str:
        quantifier, size = Quantifier(self.quantifiers[variable]), self.sizes[variable]
        text = f"{quantifier.name.lower()} {self.name_of(variable)}"
        if quantifier == Quantifier.RANDOM:
            weights = self.weights_of(variable).tolist()
            return f"{text} ~ {weights[1] if size == 2 else weights}"
        return text if size == 2 else f"{text} in 0..{size - 1}"

    def _describe_literal(self, literal: Literal) -> str:
        name = self.name_of(literal.variable)
        if self.sizes[literal.variable] == 2:
            return name if literal.holds(1) else f"not {name}"
        return f"{name} {'=' if literal.equal else '!='} {literal.value}"
