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

import numpy as np
from numpy.typing import NDArray


class Quantifier(IntEnum):
    EXISTS = 0  # maximise
    RANDOM = 1  # average
    FORALL = 2  # minimise


@dataclass(frozen=True, eq=False)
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
