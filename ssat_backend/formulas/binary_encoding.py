"""Turning a finite-domain formula into a Boolean one of the same value.

A variable becomes a balanced binary tree with its values at the leaves; the Boolean variables
that steer the way down take its place in the prefix. A chosen variable needs one for each depth.
A random one needs one for each inner node, weighted by the mass on either side, and they are
independent. Every assignment leads to exactly one leaf, so no clause has to forbid anything.

`x != k` is then a disjunction: some turn on the way to k is not taken. `x = k` is a conjunction,
which an innermost existential variable stands for.
"""

from collections.abc import Iterator
from math import fsum

import numpy as np

from ssat_backend.formulas.boolean import Block, from_signed
from ssat_backend.formulas.builder import starts_of
from ssat_backend.formulas.formula import Formula, Quantifier
from ssat_backend.formulas.ragged import spans


def to_boolean(formula: Formula) -> Formula:
    """A formula over Boolean variables with the same value; a Boolean one is returned as it is."""
    if formula.is_boolean:
        return formula
    blocks: list[Block] = []
    paths: list[list[int]] = []  # [slot]: the signed literals that all hold at its leaf
    for variable, kind in enumerate(formula.quantifiers.tolist()):
        paths += _grow_tree(Quantifier(kind), formula.weights_of(variable).tolist(), blocks)

    is_used = np.zeros(2 * len(paths), dtype=bool)
    is_used[formula.literals] = True
    spellings: list[list[int]] = []  # [literal code]: the disjunction that replaces it
    definitions: list[list[int]] = []
    for path, is_asserted in zip(paths, is_used[::2].tolist(), strict=True):
        denial = [-turn for turn in path]
        if is_asserted and len(path) != 1:
            leaf = len(blocks) + 1
            blocks.append(Block(Quantifier.EXISTS, [leaf]))
            definitions += [[leaf, *denial], *([-leaf, turn] for turn in path)]
            path = [leaf]
        spellings += [path, denial]

    table_starts = starts_of(spellings)
    table = np.array([x for spelling in spellings for x in spelling], dtype=np.int64)
    lengths = np.diff(table_starts)[formula.literals]
    body = table[spans(table_starts[formula.literals], lengths)]
    body_starts = np.concatenate([[0], np.cumsum(lengths)])[formula.clause_starts]
    tail = np.array([x for clause in definitions for x in clause], dtype=np.int64)
    starts = np.concatenate([body_starts[:-1], len(body) + starts_of(definitions)])
    return from_signed(blocks, starts, np.concatenate([body, tail]), formula.scale)


def _grow_tree(kind: Quantifier, weights: list[float], blocks: list[Block]) -> list[list[int]]:
    """Append the variables of one tree to `blocks`, and return the path to each value."""
    first = len(blocks) + 1
    if kind != Quantifier.RANDOM:
        height = (len(weights) - 1).bit_length()
        blocks += (Block(kind, [first + depth]) for depth in range(height))

    def descend(start: int, end: int, path: list[int]) -> Iterator[list[int]]:
        if end - start == 1:
            yield path
            return
        middle = (start + end) // 2
        turn = first + len(path)
        if kind == Quantifier.RANDOM:
            turn = len(blocks) + 1
            left, right = fsum(weights[start:middle]), fsum(weights[middle:end])
            total = left + right
            blocks.append(Block(kind, [turn], (left / total, right / total) if total else (1, 0)))
        yield from descend(start, middle, [*path, -turn])
        yield from descend(middle, end, [*path, turn])

    return list(descend(0, len(weights), []))
