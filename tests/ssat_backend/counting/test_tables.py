import math
import random
from collections import Counter

import pytest
from hypothesis import given
from hypothesis import strategies as st

import problems
from exhaustive_counts import (
    count_by_enumeration,
    random_circuit,
    random_clauses,
    random_then_existential,
)
from ssat_backend.counting.cnf import as_counting, counting_formula, is_unweighted
from ssat_backend.counting.count import count
from ssat_backend.counting.tables import count_by_tables
from ssat_backend.reference import solve_by_definition
from ssat_backend.solving.run import Limits, Run
from ssat_backend.solving.turns import finish

seeds = st.integers(0, 2**32)


def by_tables(formula, n_bytes=1e9):
    formula = as_counting(formula)
    task = count_by_tables(formula, n_bytes, Counter(), exact=is_unweighted(formula))
    return finish(task, Run(Limits()))


@pytest.mark.parametrize("weighted", [False, True])
@given(seed=seeds)
def test_against_enumeration(weighted, seed):
    rng = random.Random(seed)
    n = rng.randint(1, 10)
    clauses = random_clauses(rng, n, rng.randint(0, 3 * n), lengths=[2, 3, 4, 5, 6])
    projection = rng.sample(range(1, n + 1), rng.randint(0, n) if seed % 2 else n)
    choices = ["0", "0.3", "1", "2.5", "1e-3"]
    weights = {s * v: rng.choice(choices) for v in projection for s in (1, -1) if weighted}
    expected = count_by_enumeration(clauses, n, projection, weights)
    value = by_tables(counting_formula(clauses, n, projection=projection, weights=weights))
    assert float(value) == pytest.approx(float(expected), rel=1e-12 * weighted, abs=0)


@given(seeds)
def test_projected_circuits(seed):
    rng = random.Random(seed)
    n, clauses = random_circuit(rng)
    projection = range(1, rng.randint(2, n))
    formula = counting_formula(clauses, n, projection=projection)
    assert by_tables(formula) == count_by_enumeration(clauses, n, projection)


def test_defined_variables_need_not_go_first():
    n, clauses, parity = 60, [], 1  # the parity of n coins, one after the other
    for coin in range(2, n + 1):
        a, b, parity = coin, parity, n + coin
        clauses += [[-parity, a, b], [-parity, -a, -b], [parity, -a, b], [parity, a, -b]]
    formula = counting_formula([*clauses, [parity]], projection=range(1, n + 1))
    assert by_tables(formula) == 2 ** (n - 1)


@given(seeds)
def test_finite_domains(seed):
    formula = random_then_existential(seed)
    assert float(by_tables(formula)) == pytest.approx(solve_by_definition(formula), abs=1e-12)


@pytest.mark.parametrize("n", [74, 75, 76, 300])
def test_counts_are_exact_on_both_sides_of_what_a_float_holds(n):
    fibonacci = [1, 2]
    while len(fibonacci) <= n:
        fibonacci.append(fibonacci[-1] + fibonacci[-2])
    assert by_tables(counting_formula([[v, v + 1] for v in range(1, n)])) == fibonacci[n]


def test_long_sums_and_several_components_stay_exact():
    clauses = random_clauses(random.Random(0), 16, 40, lengths=[5])
    copies = [[x + int(math.copysign(16 * k, x)) for x in c] for k in range(6) for c in clauses]
    expected = count(counting_formula(clauses, 16), "mdpll-c").value ** 6
    assert by_tables(counting_formula(copies, 96)) == expected > 2**53


def test_they_give_up_where_they_cannot_be_right_or_do_not_fit():
    chain = [[1], *([-v, v + 1] for v in range(1, 5))]
    assert by_tables(counting_formula(chain, weights=dict.fromkeys(range(1, 6), "1e-200"))) is None
    assert by_tables(problems.random_ksat(200, 800)) is None
    assert by_tables(counting_formula([range(1, 21)]), n_bytes=1e6) is None
