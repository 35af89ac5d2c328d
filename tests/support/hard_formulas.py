"""Formulas that give a search real work, at any size."""

import itertools
import random

from ssat_backend.formulas.builder import from_lists
from ssat_backend.formulas.formula import QUANTIFIER_OF_LETTER, Literal, Quantifier


def random_cnf(prefix, n_variables, n_clauses, length, *, size=2, seed=0):
    """Random clauses under equal blocks, one for each letter of `prefix`; chance is fair."""
    rng = random.Random(seed)
    letters = [prefix[v * len(prefix) // n_variables] for v in range(n_variables)]
    clauses = [
        [Literal(v, rng.randrange(size)) for v in rng.sample(range(n_variables), length)]
        for _ in range(n_clauses)
    ]
    domains = [[1 / size] * size if letter == "r" else size for letter in letters]
    return from_lists([QUANTIFIER_OF_LETTER[letter] for letter in letters], domains, clauses)


def colourings(height, length, shuffle=None):
    """The chance that three colours, spread at random over a grid, differ between neighbours."""
    cells = list(itertools.product(range(length), range(height)))
    if shuffle:
        shuffle.shuffle(cells)
    numbers = {cell: number for number, cell in enumerate(cells)}
    clauses = [
        [Literal(numbers[x, y], colour, False), Literal(numbers[other], colour, False)]
        for x, y in cells
        for other in [(x + 1, y), (x, y + 1)]
        if other in numbers
        for colour in range(3)
    ]
    return from_lists([Quantifier.RANDOM] * len(cells), [[1 / 3] * 3] * len(cells), clauses)


def count_colourings(height, length):
    """The number of those colourings, column by column."""
    columns = itertools.product(range(3), repeat=height)
    counts = {c: 1 for c in columns if all(a != b for a, b in itertools.pairwise(c))}
    fits = {c: [d for d in counts if all(map(int.__ne__, c, d))] for c in counts}
    for _ in range(length - 1):
        counts = {c: sum(counts[d] for d in fits[c]) for c in counts}
    return sum(counts.values())
