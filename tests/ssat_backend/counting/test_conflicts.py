import math
from itertools import combinations

import pytest
from hypothesis import given
from hypothesis import strategies as st

import problems
from ssat_backend.counting.conflicts import conflict_probability, find_conflict
from ssat_backend.formulas.boolean import signed_clauses
from ssat_backend.formulas.builder import from_dimacs
from ssat_backend.reference import solve_by_definition

# Bennett's Table 6.1: n = 50, k = 5; lower and upper figures at 200, 400, 600 and 800 clauses.
TABLE = {
    (10, 0): [0.024, 0.024, 0.046, 0.046, 0.069, 0.069, 0.091, 0.091],
    (10, 1): [0.0, 0.004, 0.001, 0.016, 0.003, 0.035, 0.004, 0.061],
    (15, 0): [0.247, 0.247, 0.433, 0.433, 0.573, 0.573, 0.678, 0.678],
    (15, 1): [0.034, 0.135, 0.131, 0.44, 0.271, 0.729, 0.429, 0.902],
    (20, 0): [0.769, 0.769, 0.946, 0.946, 0.988, 0.988, 0.997, 0.997],
    (20, 1): [0.444, 0.79, 0.905, 0.998, 0.995, 1.0, 1.0, 1.0],
}


@pytest.mark.parametrize(("universals", "c"), TABLE)
def test_table_6_1(universals, c):
    shape = {"universals": universals, "existentials": 50 - universals, "k": 5, "c": c}
    row = [p for m in (200, 400, 600, 800) for p in conflict_probability(clauses=m, **shape)]
    assert [round(p, 3) for p in row] == TABLE[universals, c]


def test_without_universals_the_theorem_is_lemma_5():
    rate = math.comb(30, 4) * 6 / (4 * math.comb(10, 2)) ** 3
    figures = conflict_probability(universals=0, existentials=10, clauses=30, k=2, c=2)
    assert figures == pytest.approx((1 - math.exp(-rate),) * 2)


def test_generated_formulas_hold_conflicts_as_often_as_the_theorem_says():
    found = [find_conflict(problems.random_qbf((20, 30), 200, 5, "pure", s), 1) for s in range(60)]
    assert 0.444 < sum(conflict is not None for conflict in found) / 60 < 0.79


def test_example_6():
    prefix = [("a", [1, 2, 3]), ("e", [4, 5])]
    assert find_conflict(from_dimacs([[1, -2, 3], [4, 5, 2]], prefix)) == (0,)
    assert find_conflict(from_dimacs([[1, 3, 5], [4, 1, 3], [-4, 2, 3]], prefix)) == (1, 2)
    clauses = [[-2, -3], [1, -4], [4, 5], [-4, 5], [4, -5], [-4, -5]]
    assert find_conflict(from_dimacs(clauses)) == (2, 3, 4, 5)
    assert find_conflict(from_dimacs([[4, 1], [-4, -1], [2, -2]], prefix)) is None


@given(st.integers(0, 2**32), st.integers(0, 2))
def test_against_the_definition(seed, c):
    formula = problems.random_qbf((3, 2), 14, 3, "pure", seed)
    clauses = signed_clauses(formula)

    def is_conflict(chosen):
        signs = {frozenset(x for x in clauses[i] if abs(x) > 3) for i in chosen}
        universal = {x for i in chosen for x in clauses[i] if abs(x) <= 3}
        return (
            len(signs) == 2**c
            and {len(s) for s in signs} == {c} == {len({abs(x) for s in signs for x in s})}
            and all(-x not in universal for x in universal)
        )

    conflicts = list(filter(is_conflict, combinations(range(14), 2**c)))
    found = find_conflict(formula, c)
    assert found in conflicts if conflicts else found is None
    assert found is None or solve_by_definition(formula) == 0
