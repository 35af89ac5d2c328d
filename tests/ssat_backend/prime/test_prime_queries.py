"""What the search gives besides a value: exact counts, marginals and its own tree."""

import math
import random
from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from hard_formulas import colourings, random_cnf
from random_formulas import formulas
from search_trials import FAMILIES, draw_options
from ssat_backend import FormulaError, Literal, Options, Quantifier, from_dimacs, trace_search
from ssat_backend.prime.exact_count import count_exactly
from ssat_backend.prime.session import Session
from ssat_backend.reference import solve_by_definition
from ssat_backend.solving.run import Limits, Run


def with_units(formula, codes):
    ends = formula.clause_starts[-1] + 1 + np.arange(len(codes))
    return replace(
        formula,
        literals=np.append(formula.literals, codes).astype(np.int32),
        clause_starts=np.append(formula.clause_starts, ends),
    )


def small_formulas(count, is_wanted=lambda _: True):
    for seed in range(count):
        rng = random.Random(seed)
        formula = FAMILIES[seed % len(FAMILIES)](rng)
        if 0 < formula.n_variables <= 9 and is_wanted(formula):
            yield formula, rng


def is_counting(formula):
    return set(np.trim_zeros(formula.quantifiers, "b")) == {Quantifier.RANDOM}


@pytest.mark.parametrize("keys", ["basic", "projected"])
def test_a_count_far_beyond_floats_is_exact(keys):
    result = count_exactly(colourings(1, 3000), Options(keys=keys), Run(Limits()))
    assert result.status == "optimal"
    assert result.value == 3 * 2**2999


def test_counts_keep_to_a_small_cache():
    formula = random_cnf("r", 46, 70, 3)
    small = count_exactly(formula, Options(cache_megabytes=1, truth_tables="off"), Run(Limits()))
    assert small.statistics["cache_evictions"] > 0
    assert small.statistics["cache_peak_bytes"] <= 2**20
    assert small.value == count_exactly(formula, Options(), Run(Limits())).value


def test_a_count_that_is_cut_short_has_whole_numbers_as_bounds():
    result = count_exactly(random_cnf("r", 200, 300, 4), Options(), Run(Limits(time_limit=0.05)))
    assert result.status == "time_limit"
    assert [type(bound) for bound in result.bounds] == [int, int]
    assert 0 <= result.lower < result.upper <= 2**200


@pytest.mark.parametrize(
    ("prefix", "complaint"),
    [([("r", 0.3, [1, 2])], "equally likely"), ([("e", [1]), ("r", 0.5, [2])], "followed by")],
)
def test_what_cannot_be_counted_is_refused(prefix, complaint):
    with pytest.raises(FormulaError, match=complaint):
        count_exactly(from_dimacs([[1, 2]], prefix), Options(), Run(Limits()))


def test_assumptions_act_as_unit_clauses_for_one_query():
    for formula, rng in small_formulas(200):
        session = Session(formula, draw_options(rng))
        for n_codes in 2, 0, 1, 3:
            codes = [rng.randrange(2 * len(formula.weights)) for _ in range(n_codes)]
            expected = solve_by_definition(with_units(formula, codes))
            assert session.solve(Run(Limits()), codes).value == pytest.approx(expected)


def test_a_second_query_reuses_the_cache():
    session = Session(colourings(3, 10), Options())
    first, second = session.solve(Run(Limits())), session.solve(Run(Limits()))
    assert second.statistics["decisions"] == first.statistics["decisions"] > 0


@pytest.mark.parametrize("code", [-1, 8, 1.5, "x"])
def test_an_assumption_must_be_a_literal(code):
    with pytest.raises(FormulaError, match="not a literal"):
        Session(from_dimacs([[1, 2]]), Options()).solve(Run(Limits()), [code])


def test_marginals_equal_one_query_for_each_value():
    n_checked = 0
    for formula, rng in small_formulas(400, is_counting):
        session = Session(formula, draw_options(rng))
        for evidence in [], [rng.randrange(2 * len(formula.weights))]:
            total = solve_by_definition(with_units(formula, evidence))
            result, posteriors = session.marginals(Run(Limits()), evidence)
            assert result.value == pytest.approx(total)
            assert (posteriors is None) == (total == 0)
            is_random = formula.quantifiers[formula.slot_variables] == Quantifier.RANDOM
            for slot in np.flatnonzero(is_random) if total else []:
                joint = solve_by_definition(with_units(formula, [*evidence, 2 * slot]))
                assert posteriors[slot] == pytest.approx(joint / total)
                n_checked += 1
    assert n_checked > 300


def test_marginals_survive_a_value_below_floats():
    result, posteriors = Session(colourings(1, 2100), Options()).marginals(Run(Limits()))
    assert result.log10 < -350
    assert posteriors == pytest.approx(1 / 3)


def test_marginals_that_are_cut_short_are_withheld():
    session = Session(random_cnf("r", 200, 300, 4), Options())
    result, posteriors = session.marginals(Run(Limits(time_limit=0.02)))
    assert (result.status, posteriors) == ("time_limit", None)


def walk(node):
    yield node
    for child in node.children:
        yield from walk(child)


def test_a_trace_shows_units_components_and_cache_hits():
    clauses = [[1], [-1, 2, 3], [-2, -3], [4, 5], [-4, -5], [6, 2]]
    root = trace_search(from_dimacs(clauses, [("r", 0.5, range(1, 6)), ("e", [6])]))
    assert (root.kind, root.lower, root.units, root.free) == ("root", 1 / 8, (Literal(0, 1),), (5,))
    first, second = root.children
    assert (first.variables, first.quantifier, first.lower) == ((1, 2), Quantifier.RANDOM, 0.5)
    assert {(branch.decision, *branch.units, branch.lower) for branch in first.children} == {
        (Literal(1, 0), Literal(2, 1), 0.25),
        (Literal(1, 1), Literal(2, 0), 0.25),
    }
    assert (second.variables, second.is_cache_hit, second.children) == ((3, 4), True, ())


def test_a_trace_shows_conflicts_and_sat_calls():
    formula = from_dimacs([[1, 2], [1, -2], [-1, 2], [-1, -2]])
    assert trace_search(formula).children[0].is_sat_call
    (component,) = trace_search(formula, Options(learning=False)).children
    assert [branch.is_conflict for branch in component.children] == [True, True]


@given(formulas(), st.booleans())
def test_the_values_in_a_trace_add_up(formula, learning):
    root = trace_search(formula, Options(branch_and_bound=False, learning=learning))
    assert root.lower == root.upper == pytest.approx(solve_by_definition(formula))
    combine = {Quantifier.EXISTS: max, Quantifier.RANDOM: sum, Quantifier.FORALL: min}
    for node in walk(root):
        values = [child.lower for child in node.children]
        if node.quantifier is not None:
            assert node.lower == pytest.approx(combine[node.quantifier](values))
        elif node.kind != "component":
            assert node.lower <= math.prod(values) * (1 + 1e-12)


def test_a_trace_keeps_to_its_size():
    formula = colourings(2, 3)
    size = len(list(walk(trace_search(formula))))
    assert len(list(walk(trace_search(formula, max_nodes=size)))) == size
    for too_large in formula, random_cnf("r", 200, 300, 4):
        with pytest.raises(FormulaError, match=f"more than {size - 1} nodes"):
            trace_search(too_large, max_nodes=size - 1)


def test_a_restart_does_not_take_bounds_that_meet_as_floats_for_a_finished_count():
    """Variable 1 forces 70 others and switches on a path with no two neighbours false."""
    n = 3000
    clauses = [[1, 2, 3]] * (2 * n) + [[-1, v] for v in range(2, 72)]
    clauses += [[-1, v, v + 1] for v in range(72, 71 + n)]
    formula = from_dimacs(clauses, [("r", 0.5, range(1, 72 + n))])
    shorter, paths = 1, 2
    for _ in range(n - 1):
        shorter, paths = paths, paths + shorter
    result = count_exactly(formula, Options(), Run(Limits()))
    assert result.statistics["restarts"] > 0
    assert result.value == 3 * 2 ** (68 + n) + paths
