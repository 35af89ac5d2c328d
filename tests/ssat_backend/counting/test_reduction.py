import random

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import problems
from exhaustive_counts import count_by_enumeration, random_circuit
from ssat_backend.counting import prime
from ssat_backend.counting.cnf import counting_formula, is_unweighted
from ssat_backend.counting.count import count
from ssat_backend.counting.definability import backbone, defined_by_gates, defined_by_padoa
from ssat_backend.counting.reduction import reduce_formula
from ssat_backend.reference import solve_by_definition
from ssat_backend.solving.options import Options
from ssat_backend.solving.run import Limits, Run

SWITCHES = ["units", "equivalences", "subsumption", "definitions", "sat_oracle"]
seeds = st.integers(0, 2**32)


def instance(seed):
    rng = random.Random(seed)
    n, clauses = random_circuit(rng)
    projection = rng.sample(range(1, n + 1), rng.randint(n // 2, n)) if seed % 3 == 0 else None
    weighted = [v for v in projection or range(1, n + 1) if seed % 2 and rng.random() < 0.4]
    weights = {s * v: rng.choice(["0", "0.3", "2", "2", "2"]) for v in weighted for s in (1, -1)}
    formula = counting_formula(clauses, n, projection=projection, weights=weights)
    return formula, count_by_enumeration(clauses, n, projection, weights)


@settings(max_examples=120)
@given(st.sampled_from([None, None, *SWITCHES]), seeds)
def test_both_reduced_formulas_keep_the_count(switched_off, seed):
    formula, expected = instance(seed)
    options = Options(**{name: name != switched_off for name in SWITCHES})
    for reduced in reduce_formula(formula, options, Run(Limits())):
        assert solve_by_definition(reduced) == pytest.approx(float(expected), rel=1e-12, abs=0)
        assert is_unweighted(reduced) or not is_unweighted(formula)


@pytest.mark.parametrize("method", ["auto", "search"])
@given(seed=seeds)
def test_counts_that_the_first_look_does_not_finish(method, seed):
    formula, expected = instance(seed)
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(prime, "_FIRST_LOOK", 0)
        result = count(formula, options=Options(method=method))
        assert count(formula, threshold=float(expected) * 1.01 + 0.01).satisfiable is False
    assert result.status == "optimal"
    assert result.value == pytest.approx(float(expected), rel=1e-12, abs=0)
    assert isinstance(result.value, int) == is_unweighted(formula)


@pytest.mark.parametrize("rival", ["tables", "diagrams"])
@pytest.mark.parametrize("weight", [1, 3])
def test_each_rival_can_answer_where_the_search_would_not(monkeypatch, rival, weight):
    n, sums = 120, [1, weight + 1]  # the weight of the paths with no two neighbours true
    while len(sums) <= n:
        sums.append(sums[-1] + weight * sums[-2])
    weights = {s * v: weight if s > 0 else 1 for v in range(1, n + 1) for s in (1, -1)}
    formula = counting_formula([[-v, -v - 1] for v in range(1, n)], weights=weights)
    monkeypatch.setattr(prime, "_FIRST_LOOK", 0)
    monkeypatch.setattr(prime, "_TABLES_SHARE", 100 * (rival == "tables"))
    monkeypatch.setattr(prime, "_DIAGRAMS_SHARE", 100 * (rival == "diagrams"))
    result = count(formula, options=Options(components=False, cache="off"), time_limit=30)
    assert result.value == (sums[n] if weight == 1 else pytest.approx(sums[n], rel=1e-12))


def test_a_circuit_that_nothing_constrains_vanishes():
    n, clauses = 200, []
    for v in range(3, n + 1):  # v = (v - 1) and (v - 2)
        clauses += [[-v, v - 1], [-v, v - 2], [v, 1 - v, 2 - v]]
    reduced = reduce_formula(counting_formula(clauses), Options(), Run(Limits())).smallest
    assert (reduced.n_clauses, reduced.scale) == (0, 4)


def test_the_scale_stays_exact_at_any_size():
    formula = counting_formula([[1], [2, 3], [-4, 2], [4, -2]], 5000)
    reduced = reduce_formula(formula, Options(), Run(Limits())).smallest
    assert count(reduced, "pops").value == 3 << 4996


def test_the_backbone_holds_what_propagation_misses():
    assert backbone([[1, 2], [1, -2], [-3, -1, 2], [-3, -1, -2]], Run(Limits())) == [1, -3]
    assert backbone([[1, 2], [1, -2], [-1, 2], [-1, -2]], Run(Limits())) is None


def test_padoa_finds_a_definition_that_no_gate_shows():
    through_a_hidden_copy = [[-1, 3], [1, -3], [-3, 2], [3, -2]]
    assert defined_by_gates(through_a_hidden_copy, 2, [1, 2], Run(Limits())) == set()
    assert defined_by_padoa(through_a_hidden_copy, 3, {1, 2}, [2, 1], Run(Limits())) == {2}


def test_a_limit_after_the_first_look_leaves_true_bounds(monkeypatch):
    monkeypatch.setattr(prime, "_FIRST_LOOK", 10_000)
    result = count(problems.random_ksat(200, 500), time_limit=0.3)
    assert result.status == "time_limit"
    assert 0 <= result.lower < result.upper <= 2**200
