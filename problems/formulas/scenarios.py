"""In how many scenarios is there a solution? Families from Zawadzki, Platzer and Gordon (2013)."""

from itertools import combinations, count, product
from random import Random

from problems.formulas.parameters import at_least, portion, shares
from problems.formulas.random_cnf import check_shape, random_clause
from ssat_backend.counting.cnf import counting_formula
from ssat_backend.formulas.formula import Formula


def job_shop(jobs: int = 4, machines: int = 2, deadline: int = 6, bits: int = 2) -> Formula:
    """Job shop: the job lengths, each from 1 to 2^bits, for which all jobs can end in time.

    A job runs on one machine without a break, and a machine runs one job at a time.
    """
    at_least(1, jobs=jobs, machines=machines, deadline=deadline)
    at_least(0, bits=bits)
    numbers = count(1)
    digits = [[next(numbers) for _ in range(bits)] for _ in range(jobs)]
    places = list(product(range(machines), range(deadline)))
    starts = [{place: next(numbers) for place in places} for _ in range(jobs)]
    runs = [{place: next(numbers) for place in places} for _ in range(jobs)]
    clauses = [list(starts[job].values()) for job in range(jobs)]
    for job, (machine, time) in product(range(jobs), places):
        for offset in range(min(1 << bits, deadline - time + 1)):
            # The job outlasts `offset` steps if its digits spell that number or more. One clause
            # for each least such pattern, so that no clause needs a digit to be 1.
            for ones in _patterns_from(offset, bits):
                clause = [-starts[job][machine, time], *(-digits[job][bit] for bit in ones)]
                if time + offset < deadline:
                    clause.append(runs[job][machine, time + offset])
                clauses.append(clause)
    for place, (first, second) in product(places, combinations(runs, 2)):
        clauses.append([-first[place], -second[place]])
    return counting_formula(clauses, projection=range(1, jobs * bits + 1))


def _patterns_from(number: int, bits: int) -> list[list[int]]:
    """Sets of binary digits: a value is `number` or more if it has all of one of these sets."""
    ones = [bit for bit in range(bits) if number >> bit & 1]
    zeros = [bit for bit in range(min(ones, default=bits), bits) if bit not in ones]
    return [ones, *([zero, *(bit for bit in ones if bit > zero)] for zero in zeros)]


def colouring(vertices: int = 6, density: float = 0.7, seed: int = 0) -> Formula:
    """3-colouring: the sets of edges of a random graph whose removal leaves it 3-colourable."""
    at_least(1, vertices=vertices)
    shares(density=density)
    pairs = list(combinations(range(vertices), 2))
    edges = sorted(Random(seed).sample(pairs, portion(len(pairs), density)))
    numbers = count(len(edges) + 1)
    colours = [[next(numbers) for _ in range(3)] for _ in range(vertices)]
    clashes = [
        [is_removed, -first, -second]
        for is_removed, (u, v) in enumerate(edges, start=1)
        for first, second in zip(colours[u], colours[v], strict=True)
    ]
    return counting_formula(colours + clashes, projection=range(1, len(edges) + 1))


def random_projected(
    variables: int = 40, counted_share: float = 0.2, ratio: float = 3.0, seed: int = 0
) -> Formula:
    """Random 3-SAT with `ratio` clauses a variable, projected on a share of the variables."""
    at_least(0, ratio=ratio)
    shares(counted_share=counted_share)
    check_shape(variables, 0, 3)
    random, pool = Random(seed), range(1, variables + 1)
    clauses = [random_clause(random, pool, 3) for _ in range(portion(variables, ratio))]
    return counting_formula(
        clauses, variables, projection=pool[: portion(variables, counted_share)]
    )
