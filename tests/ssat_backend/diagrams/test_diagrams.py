from collections import Counter

import pytest
from hypothesis import given

from endless_formulas import pigeonhole_clauses, random_five_cnf
from random_circuits import random_circuit
from random_formulas import formulas
from ssat_backend import Options, from_dimacs, solve, solve_by_definition
from ssat_backend.diagrams import _kernel, manager
from ssat_backend.diagrams.circuit import find_circuit
from ssat_backend.diagrams.method import count_by_diagrams, value_by_diagrams
from ssat_backend.solving.run import Limits, Run
from ssat_backend.solving.turns import finish


def complete(task):
    return finish(task, Run(Limits()))


def value_of(formula, statistics=None):
    return float(
        complete(value_by_diagrams(formula, 1e9, Counter() if statistics is None else statistics))
    )


@given(formulas())
def test_the_value_is_that_of_the_definition(formula):
    assert value_of(formula) == pytest.approx(solve_by_definition(formula), rel=1e-12)


@pytest.mark.parametrize("is_restless", [False, True], ids=["plain", "collecting and sifting"])
def test_circuits_have_the_value_of_the_definition(monkeypatch, is_restless):
    if is_restless:
        monkeypatch.setattr(manager, "_FIRST_SIFTING", 4)
        monkeypatch.setattr(manager, "_SLICE", 2)
    n_gates = 0
    for seed in range(100):
        formula, statistics = random_circuit(seed, is_boolean=seed % 4 > 0), Counter()
        expected = solve_by_definition(formula)
        assert value_of(formula, statistics) == pytest.approx(expected, rel=1e-12), formula
        n_gates += statistics["diagram_gates"]
    assert n_gates > 100


def test_sifting_finds_the_order_that_keeps_a_comparison_small():
    n_bits = 40  # in the order given, the diagram would have 2**40 nodes
    pairs = [(bit, n_bits + bit) for bit in range(1, n_bits + 1)]
    clauses = [[sign * a, -sign * b] for a, b in pairs for sign in (1, -1)]
    formula = from_dimacs(clauses, [("r", 0.5, range(1, 2 * n_bits + 1))])
    assert value_of(formula) == 0.5**n_bits


def test_counts_are_exact_beyond_the_digits_of_a_float():
    n_bits = 100
    clauses = [[-bit, -bit - 1] for bit in range(1, n_bits)]
    formula = from_dimacs(clauses, [("r", 0.5, range(1, n_bits + 2))])
    fibonacci = 927_372_692_193_078_999_176  # the strings with no two ones side by side
    assert complete(count_by_diagrams(formula, 1e9, Counter())) == 2 * fibonacci


def test_pigeons_do_not_fit():
    assert value_of(from_dimacs(pigeonhole_clauses(7))) == 0


def test_it_gives_up_without_memory():
    assert complete(value_by_diagrams(random_five_cnf(40), 1e5, Counter())) is None


def test_an_underflow_is_left_to_the_search():
    numbers = range(1, 41)
    formula = from_dimacs([[n] for n in numbers], [("r", 1e-10, numbers)])
    assert complete(value_by_diagrams(formula, 1e9, Counter())) is None
    assert solve(formula, Options(method="diagrams")).log10 == pytest.approx(-400)


def test_one_sided_gates_are_recognised():
    both, either = [[-4, 1], [-4, 2]], [[-5, 4, 3]]
    formula = from_dimacs([*both, *either, [5, -1]], [("r", 0.5, [1, 2, 3]), ("e", [4, 5])])
    assert set(map(abs, complete(find_circuit(formula)).gates)) == {4, 5}


def test_the_kernel_refuses_what_it_does_not_hold():
    diagrams = _kernel.Diagrams([0, 0])
    for misuse in (
        lambda: diagrams.variable(2),
        lambda: diagrams.begin(0, 99, []),
        lambda: diagrams.begin(1, 1, [2]),
        lambda: diagrams.collect([99]),
    ):
        with pytest.raises(IndexError):
            misuse()
