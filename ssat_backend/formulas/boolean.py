"""Boolean formulas in the DIMACS convention: variables are positive numbers, -3 is "not 3"."""

from collections.abc import Sequence
from decimal import Decimal
from itertools import pairwise
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ssat_backend.errors import FormulaError
from ssat_backend.formulas.formula import Formula, Quantifier


class Block(NamedTuple):
    """Variables under one quantifier; random ones each have these weights for false and true."""

    quantifier: Quantifier
    numbers: Sequence[int]
    weights: tuple[float, float] = (1.0, 1.0)


def from_signed(
    blocks: Sequence[Block],
    clause_starts: NDArray[np.int64],
    signed: NDArray[np.int64],
    scale: Decimal = Decimal(1),
) -> Formula:
    """Assemble a formula. Variables in no block are existential and outermost."""
    mentioned = np.abs(signed)
    bound = np.array([number for block in blocks for number in block.numbers], dtype=np.int64)
    distinct, counts = np.unique(bound, return_counts=True)
    if len(distinct) < len(bound):
        raise FormulaError(f"variable {distinct[counts > 1][0]} is quantified twice")
    free = np.unique(mentioned[~np.isin(mentioned, bound)], return_counts=True)[0]
    numbers = np.concatenate([free, bound])
    blocks = [Block(Quantifier.EXISTS, free.tolist()), *blocks]
    lengths = [len(block.numbers) for block in blocks]
    return Formula(
        quantifiers=np.repeat(np.array([b.quantifier for b in blocks], dtype=np.uint8), lengths),
        sizes=np.full(len(numbers), 2, dtype=np.int32),
        weights=np.repeat(np.array([b.weights for b in blocks], float), lengths, axis=0).ravel(),
        clause_starts=clause_starts,
        literals=(4 * _places(numbers, mentioned) + 2 * (signed > 0)).astype(np.int32),
        scale=scale,
        names=tuple(numbers.tolist()),
    )


def _places(numbers: NDArray[np.int64], wanted: NDArray[np.int64]) -> NDArray[np.int64]:
    """Where each wanted number stands in `numbers`."""
    largest = int(numbers.max(initial=0))
    if largest > 8 * (len(numbers) + len(wanted)):  # too sparse for a table
        order = np.argsort(numbers)
        return order[np.searchsorted(numbers, wanted, sorter=order)]
    table = np.zeros(largest + 1, dtype=np.int64)
    table[numbers] = np.arange(len(numbers))
    return table[wanted]


def signed_literals(formula: Formula) -> NDArray[np.int32]:
    """The literals of a Boolean formula, with its variables numbered from 1 in prefix order."""
    codes = formula.literals
    is_positive = ((codes >> 1) ^ codes) & 1
    return ((codes >> 2) + 1) * (2 * is_positive - 1)


def signed_clauses(formula: Formula) -> list[list[int]]:
    """The same as lists, which is what SAT solvers take."""
    literals = signed_literals(formula).tolist()
    return [literals[start:end] for start, end in pairwise(formula.clause_starts.tolist())]
