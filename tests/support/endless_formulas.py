"""Formulas that no method finishes soon, for the tests of limits."""

import itertools
import random

from ssat_backend import from_dimacs


def pigeonhole_clauses(n_holes):
    """One pigeon more than there are holes: unsatisfiable, and exponential for resolution."""
    rows = [
        range(1 + n_holes * pigeon, 1 + n_holes * (pigeon + 1)) for pigeon in range(n_holes + 1)
    ]
    pairs = (pair for hole in zip(*rows, strict=True) for pair in itertools.combinations(hole, 2))
    return [*map(list, rows), *([-one, -other] for one, other in pairs)]


def random_five_cnf(n_variables, seed=0):
    """Half the variables random and half existential, with six clauses for each."""
    rng, numbers = random.Random(seed), range(1, n_variables + 1)
    clauses = [
        [rng.choice([-1, 1]) * number for number in rng.sample(numbers, 5)]
        for _ in range(6 * n_variables)
    ]
    half = n_variables // 2
    return from_dimacs(clauses, [("r", 0.5, numbers[:half]), ("e", numbers[half:])])
