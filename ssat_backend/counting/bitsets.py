"""Sets of small numbers, held as the bits of an integer."""

from collections.abc import Iterator, Sequence


def members(bits: int) -> Iterator[int]:
    """The members in descending order."""
    while bits:
        highest = bits.bit_length() - 1
        yield highest
        bits ^= 1 << highest


def clauses_by_literal(clauses: Sequence[Sequence[int]], n_variables: int) -> list[int]:
    """[signed literal]: the clauses that hold it. Negative literals index from the end."""
    holders = [0] * (2 * n_variables + 1)
    for index, clause in enumerate(clauses):
        for literal in clause:
            holders[literal] |= 1 << index
    return holders
