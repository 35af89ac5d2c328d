"""The formulas themselves: their values by definition, their sizes, and the thesis's example."""

import numpy as np
import pytest
from hypothesis import assume, given, settings
from hypothesis import strategies as st

from random_networks import joint, margin, queries
from ssat_backend import (
    BayesianNetwork,
    Inference,
    MarkovNetwork,
    read_formula,
    solve,
    solve_by_definition,
    write_formula,
)


@pytest.fixture
def table_5_4():
    network = BayesianNetwork()
    network.add("A", [0.4, 0.6])
    network.add("B", [[0.2, 0.8], [0.7, 0.3]], parents=["A"])
    network.add("C", [[0, 0, 1], [0.2, 0.6, 0.2]], parents=["B"])
    return network


def test_the_network_of_table_5_4_gives_the_formula_of_table_5_5(table_5_4):
    formula = Inference(table_5_4).formula(encoding="thesis")
    assert str(formula).splitlines() == [
        "random Pr(A) ~ 0.6",
        "random Pr(B|A=0) ~ 0.8",
        "random Pr(B|A=1) ~ 0.3",
        "random Pr(C|B=0) ~ [0.0, 0.0, 1.0]",
        "random Pr(C|B=1) ~ [0.2, 0.6, 0.2]",
        "exists A",
        "exists B",
        "exists C in 0..2",
        "(A or not Pr(A))",
        "(not A or Pr(A))",
        "(A or B or not Pr(B|A=0))",
        "(A or not B or Pr(B|A=0))",
        "(not A or B or not Pr(B|A=1))",
        "(not A or not B or Pr(B|A=1))",
        *(f"(B or C != {k} or Pr(C|B=0) = {k})" for k in range(3)),
        *(f"(not B or C != {k} or Pr(C|B=1) = {k})" for k in range(3)),
    ]


@pytest.mark.parametrize("encoding", ["thesis", "compact"])
def test_the_answers_for_table_5_4(table_5_4, encoding):
    # Pr(B = 0) = 0.4 * 0.2 + 0.6 * 0.7 = 0.5
    for state, expected in enumerate([0.1, 0.3, 0.6]):
        formula = Inference(table_5_4, {"C": state}).formula(encoding=encoding)
        assert float(solve_by_definition(formula)) == pytest.approx(expected)
    best = Inference(table_5_4).most_probable()
    assert (best.assignment, best.value) == ({"A": 1, "B": 0, "C": 2}, pytest.approx(0.42))


@settings(max_examples=80)
@given(queries(most_variables=4), st.sampled_from(["compact", "thesis"]))
def test_a_formula_has_the_value_of_its_query(query, encoding):
    network, evidence, variables = query
    assume(encoding == "compact" or isinstance(network, BayesianNetwork))
    formula = Inference(network, evidence).formula(variables, encoding=encoding)
    is_small = np.prod(formula.sizes, dtype=float) < 2000
    value = float(solve_by_definition(formula)) if is_small else solve(formula).value
    assert value == pytest.approx(margin(joint(network, evidence), variables).max(), rel=1e-9)


@pytest.mark.parametrize("suffix", [".ssat", ".sdimacs"])
@pytest.mark.parametrize("encoding", ["thesis", "compact"])
def test_a_written_formula_keeps_its_value(table_5_4, tmp_path, encoding, suffix):
    path = tmp_path / f"query{suffix}"
    write_formula(Inference(table_5_4, {"C": 2}).formula(["A"], encoding=encoding), path)
    assert solve(read_formula(path)).value == pytest.approx(0.6 * (0.7 + 0.3 * 0.2))


def shape_of(table):
    network = MarkovNetwork(dict(enumerate(np.shape(table))))
    network.add(network.variables, table)
    formula = Inference(network).formula(network.variables)
    return formula.n_variables - np.ndim(table), sorted(np.diff(formula.clause_starts))


def test_a_logical_gate_needs_no_coin_and_only_its_usual_clauses():
    any_of_six = np.indices([2] * 6).any(axis=0)
    assert shape_of(np.stack([~any_of_six, any_of_six], axis=-1)) == (0, [2] * 6 + [7])


def test_a_function_needs_one_clause_for_each_row():
    assert shape_of(np.eye(5)[[0, 1, 2, 3, 4, 0]]) == (0, [2] * 6)


def test_equal_entries_share_a_coin_and_a_clause():
    table = np.full((3, 3, 3), 0.5)
    table[0], table[1, 2] = 0.1, 0.1
    assert shape_of(table * (1 + (np.indices(table.shape).sum(axis=0) == 6)))[0] == 2
    assert shape_of(table) == (1, [2, 3])


def test_barren_nodes_are_left_out():
    rng = np.random.default_rng(0)
    network = BayesianNetwork()
    network.add(0, [0.3, 0.7])
    network.add(1, [[0.1, 0.9], [0.6, 0.4]], parents=[0])
    for k in range(2, 40):
        network.add(k, rng.dirichlet([1, 1], (2, 2)), parents=[k - 2, k - 1])
    names = Inference(network, {3: 0}).formula().names
    assert [name for name in names if not name.startswith("coin")] == ["0", "1", "2"]


def test_zeros_carry_the_evidence_to_other_variables(table_5_4):
    names = Inference(table_5_4, {"C": 0}).formula(["A", "B"]).names
    assert "A" in names
    assert "B" not in names


@pytest.mark.parametrize("method", ["search", "elimination"])
def test_variables_that_determine_each_other_share_one(method):
    network = BayesianNetwork()
    network.add(0, [0.2, 0.3, 0.5])
    for k in range(1, 5):
        network.add(k, np.roll(np.eye(3), 1, axis=1), parents=[k - 1])  # adds 1, modulo 3
    inference = Inference(network, method=method)
    assert sum(inference.formula(network.variables).sizes == 3) == 1
    assert inference.most_probable([1, 3]).assignment == {1: 0, 3: 2}
    assert inference.marginals().posteriors[4] == pytest.approx({0: 0.5, 1: 0.2, 2: 0.3})
    assert inference.probability({1: 2, 4: 2}).value == pytest.approx(0.3)
    assert inference.probability({1: 2, 4: 1}).value == 0
