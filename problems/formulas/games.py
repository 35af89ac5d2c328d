"""Quantified weighted MAX-SAT problems (Mali 2004)."""

from collections.abc import Sequence
from random import Random

from problems.formulas.parameters import at_least
from problems.formulas.random_cnf import random_qbf
from ssat_backend.formulas.builder import from_dimacs
from ssat_backend.formulas.formula import Formula
from ssat_backend.maxsat.problem import WeightedFormula


def hiring() -> WeightedFormula:
    """Mali's department: students (4 to 6) stand in for professors (1 to 3) who will not teach."""
    clauses = [[1, 4], [2, 5], [3, 6], [1, 2, 3], [-4, -5]]
    formula = from_dimacs(clauses, [("a", [1, 2, 3]), ("e", [4, 5, 6])])
    return WeightedFormula(formula, [10, 10, 10, 5, 5])


def implication_chain(
    depth: int = 6, broken: bool = False, max_weight: int = 10, seed: int = 0
) -> WeightedFormula:
    """A chain of 2^depth implications in 4 * depth + 2 variables and 8 * depth + 2 clauses.

    At each level one player sets the middle of the chain and the adversary picks a half to check.
    The first link is true. If the chain is `broken`, one more clause wants the last one false.
    """
    at_least(0, depth=depth)
    first, last = 1, 2
    prefix = [("e", [first, last])]
    clauses = [[first], [-last]] if broken else [[first]]
    for middle in range(3, 4 * depth + 3, 4):
        is_late, start, end = middle + 1, middle + 2, middle + 3
        prefix += [("e", [middle]), ("a", [is_late]), ("e", [start, end])]
        for unless, ends in ((is_late, (first, middle)), (-is_late, (middle, last))):
            for copy, original in zip((start, end), ends, strict=True):
                clauses += [[unless, -original, copy], [unless, original, -copy]]
        first, last = start, end
    return _weighted(from_dimacs([*clauses, [-first, last]], prefix), max_weight, seed)


def random_maxsat(
    blocks: Sequence[int] = (5, 5, 10),
    clauses: int = 60,
    k: int | Sequence[int] = 3,
    model: str = "pure",
    max_weight: int = 10,
    seed: int = 0,
) -> WeightedFormula:
    """A random QBF whose clauses have random weights from 1 to `max_weight`."""
    return _weighted(random_qbf(blocks, clauses, k, model, seed), max_weight, seed)


def _weighted(formula: Formula, max_weight: int, seed: int) -> WeightedFormula:
    at_least(1, max_weight=max_weight)
    random = Random(f"weights {seed}")
    weights = [random.randint(1, max_weight) for _ in range(formula.n_clauses)]
    return WeightedFormula(formula, weights)
