"""Sets of small numbers, held as the bits of an integer."""

from collections.abc import Iterable, Iterator, Sequence


def members(bits: int) -> Iterator[int]:
    """The members in descending order."""
    while bits:
        highest = bits.bit_length() - 1
        yield highest
        bits ^= 1 << highest


def bit_set(numbers: Sequence[int]) -> int:
    """The set of these numbers, in linear time; adding their bits one by one is quadratic."""
    data = bytearray(max(numbers, default=0) // 8 + 1)
    for number in numbers:
        data[number >> 3] |= 1 << (number & 7)
    return int.from_bytes(data, "little")


def clauses_by_literal(clauses: Iterable[Sequence[int]], n_variables: int) -> list[int]:
    """[signed literal]: the clauses that hold it. Negative literals index from the end."""
    holders = [0] * (2 * n_variables + 1)
    for index, clause in enumerate(clauses):
        for literal in clause:
            holders[literal] |= 1 << index
    return holders
