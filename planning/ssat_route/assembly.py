"""Put a formula together from whole arrays of variables and clauses."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from pomdp_solvers.arrays import IntArray
from ssat_backend.formulas.formula import Formula, Quantifier


@dataclass(frozen=True)
class Variable:
    """A declared variable. Its methods give literal codes, for one value or an array of them."""

    index: int
    first_slot: int
    size: int

    def equals(self, values: ArrayLike) -> IntArray:
        return 2 * (self.first_slot + np.asarray(values))

    def differs(self, values: ArrayLike) -> IntArray:
        return self.equals(values) + 1


class Assembly:
    """Declare variables in prefix order, add clauses in any order, then take the `formula`."""

    def __init__(self) -> None:
        self._quantifiers: list[np.ndarray] = []
        self._sizes: list[np.ndarray] = []
        self._weights: list[np.ndarray] = []
        self._clauses: list[np.ndarray] = []
        self._n_variables = self._n_slots = 0

    def choice(self, size: int) -> Variable:
        return self._declare(Quantifier.EXISTS, [size], np.ones(size))

    def chance(self, weights: ArrayLike) -> Variable:
        return self._declare(Quantifier.RANDOM, [np.size(weights)], weights)

    def uniform(self, size: int) -> Variable:
        return self.chance(np.full(size, 1 / size))

    def chances(self, sizes: ArrayLike, weights: ArrayLike) -> Variable:
        """Declare many random variables; the result numbers all their values in one sequence."""
        return self._declare(Quantifier.RANDOM, sizes, weights)

    def add(self, *columns: ArrayLike) -> None:
        """Add one clause for each element of the broadcast columns of literals."""
        shape = np.broadcast_shapes(*map(np.shape, columns))
        block = np.empty((*shape, len(columns)), dtype=np.int32)
        for place, column in enumerate(columns):
            block[..., place] = column
        self._clauses.append(block.reshape(-1, len(columns)))

    def formula(self) -> Formula:
        counts, lengths = np.array([block.shape for block in self._clauses]).T
        clause_starts = np.zeros(counts.sum() + 1, dtype=np.int64)
        np.cumsum(np.repeat(lengths, counts), out=clause_starts[1:])
        return Formula(
            quantifiers=np.concatenate(self._quantifiers),
            sizes=np.concatenate(self._sizes),
            weights=np.concatenate(self._weights),
            clause_starts=clause_starts,
            literals=np.concatenate([block.ravel() for block in self._clauses]),
        )

    def _declare(self, quantifier: Quantifier, sizes: ArrayLike, weights: ArrayLike) -> Variable:
        self._sizes.append(np.asarray(sizes, dtype=np.int32))
        self._weights.append(np.asarray(weights, dtype=np.float64).ravel())
        self._quantifiers.append(np.full(len(self._sizes[-1]), quantifier, dtype=np.uint8))
        declared = Variable(self._n_variables, self._n_slots, len(self._weights[-1]))
        self._n_variables += len(self._sizes[-1])
        self._n_slots += declared.size
        return declared
