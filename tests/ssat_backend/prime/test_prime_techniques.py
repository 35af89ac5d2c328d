"""Each technique does its job, as the counters show."""

import itertools
import math
import random
from dataclasses import replace

import pytest

from hard_formulas import colourings, count_colourings, random_cnf
from search_trials import PLAINEST
from ssat_backend.errors import FormulaError
from ssat_backend.formulas.builder import FormulaBuilder, from_dimacs
from ssat_backend.prime import canonical
from ssat_backend.prime.search import search
from ssat_backend.solving.options import Options
from ssat_backend.solving.run import Limits, Run
from ssat_backend.strategies.evaluation import evaluate_strategy

BARE = Options(truth_tables="off")


def solve(formula, options=BARE, **changes):
    return search(formula, replace(options, **changes), Run(Limits()))


def pigeonhole(n_holes):
    places = [[p * n_holes + h + 1 for h in range(n_holes)] for p in range(n_holes + 1)]
    holes = zip(*places, strict=True)
    return places + [[-a, -b] for hole in holes for a, b in itertools.combinations(hole, 2)]


def test_the_example_of_the_thesis():
    """Equation 6.4: the second component is worth 1, the first too by x8 = 1."""
    builder = FormulaBuilder()
    x8, x3, x7 = builder.exists("x8"), builder.random("x3", 0.75), builder.exists("x7")
    x14, x11 = builder.random("x14", 0.2), builder.exists("x11")
    x23, x5 = builder.random("x23", 0.8), builder.random("x5", [0.6, 0.2, 0.2])
    builder.add(~x7, x14, ~x3)
    builder.add(x11, ~x23, x3)
    builder.add(x5 == 2, x8)
    result = solve(builder.build(), PLAINEST, components=True)
    assert result.value == 1
    assert result.statistics["components"] >= 2


def test_a_unit_inequality_removes_one_value_only():
    builder = FormulaBuilder()
    die = builder.random("die", [0.1, 0.2, 0.3, 0.4])
    builder.add(die != 2)
    assert solve(builder.build()).value == pytest.approx(0.7)


@pytest.mark.parametrize(
    ("formula", "switch", "counter"),
    [
        (random_cnf("r", 14, 150, 10), {"watches": "improved"}, "clause_visits"),
        (colourings(2, 5), {"cache": "bytes"}, "decisions"),
        (random_cnf("r", 20, 10, 2), {"components": True}, "decisions"),
        (random_cnf("e", 60, 270, 3), {"learning": True}, "conflicts"),
        (random_cnf("re", 20, 30, 3), {"pure_literals": True}, "decisions"),
        (random_cnf("er", 20, 50, 3), {"branch_and_bound": True}, "decisions"),
        (random_cnf("e", 60, 270, 3), {"branching": "occurrences"}, "decisions"),
        (random_cnf("e", 60, 270, 3), {"branching": "activity", "learning": True}, "decisions"),
        (from_dimacs(pigeonhole(4)), {"sat_components": True, "learning": True}, "decisions"),
        (random_cnf("re", 20, 80, 4), {"truth_tables": "adaptive"}, "decisions"),
        (random_cnf("er", 24, 80, 4), {"truth_tables": "always"}, "decisions"),
    ],
    ids=lambda item: "-".join(item) if isinstance(item, dict) else "",
)
def test_a_technique_saves_work(formula, switch, counter):
    without, using = solve(formula, PLAINEST), solve(formula, PLAINEST, **switch)
    assert using.value == pytest.approx(without.value, rel=1e-9, abs=0)
    assert using.statistics[counter] < without.statistics[counter]


def test_the_tree_decomposition_finds_a_ladder_in_shuffled_variables():
    formula = colourings(3, 12, shuffle=random.Random(0))
    guided, unguided = solve(formula), solve(formula, branching="prefix")
    assert guided.value == pytest.approx(count_colourings(3, 12) / 3**36, rel=1e-9, abs=0)
    assert guided.statistics["width"] <= 4
    assert 3 * guided.statistics["decisions"] < unguided.statistics["decisions"]


def test_a_large_formula_restarts_once_it_is_decomposed_and_a_long_chain_is_halved():
    result = solve(colourings(1, 5000, shuffle=random.Random(0)))
    assert result.statistics["restarts"] > 0
    assert result.statistics["peak_depth"] < 200
    assert result.log10 == pytest.approx(4999 * math.log10(2 / 3), rel=1e-12)


def test_a_circuit_that_nothing_reads_is_dropped():
    clauses = [[1, 2]]
    for out, a, b in ((21 + i, 20 + i, 1 + i) for i in range(20)):
        clauses += [[-out, a, b], [-out, -a, -b], [out, -a, b], [out, a, -b]]
    result = solve(from_dimacs(clauses, [("r", 0.5, range(1, 21)), ("e", range(21, 41))]))
    assert result.value == 0.75
    assert result.statistics["defined_variables"] == result.statistics["dropped_gates"] == 20


def twins(second):
    """A component, and another in which its variables 1, 2, 3 become those given."""
    clauses = [[1, 2], [2, 3], [-1, -2, -3], [1, -3]]
    renamed = [[second[x - 1] if x > 0 else -second[-x - 1] for x in c] for c in clauses]
    return clauses + renamed


@pytest.mark.parametrize(
    ("second", "recognised_by"),
    [([4, 5, 6], {"projected", "canonical"}), ([6, -4, 5], {"canonical"})],
)
@pytest.mark.parametrize("keys", ["basic", "projected", "canonical"])
def test_which_keys_recognise_a_renamed_component(keys, second, recognised_by):
    if keys == "canonical":
        pytest.importorskip("igraph")
    result = solve(from_dimacs(twins(second), [("r", 0.5, range(1, 7))]), keys=keys)
    alone = solve(from_dimacs(twins(second)[:4], [("r", 0.5, range(1, 4))]), keys=keys)
    assert result.value == 9 / 64
    is_recognised = result.statistics["decisions"] == alone.statistics["decisions"]
    assert is_recognised == (keys in recognised_by)


@pytest.mark.parametrize("keys", ["projected", "canonical"])
@pytest.mark.parametrize(
    ("prefix", "value"),
    [
        ([("r", 0.3, [1, 2]), ("r", 0.5, [3, 4])], 0.58 * 0.5),
        ([("e", [1]), ("r", 0.5, [2, 3]), ("e", [4])], 0.5 * 1),
        ([("e", [1]), ("r", 0.5, [2]), ("a", [3]), ("r", 0.5, [4]), ("e", [5])], 0.5 * 0.5),
        ([("r", 0.7, [2, 4]), ("e", [1]), ("a", [3])], 0),
    ],
)
def test_equal_clauses_under_other_weights_or_quantifiers_are_not_confused(keys, prefix, value):
    if keys == "canonical":
        pytest.importorskip("igraph")
    formula = from_dimacs([[1, -2], [-1, 2], [3, -4], [-3, 4]], prefix)
    assert solve(formula, keys=keys, gates=False).value == pytest.approx(value)


def test_canonical_keys_name_the_extra_that_they_need(monkeypatch):
    monkeypatch.setattr(canonical, "find_spec", lambda _: None)
    with pytest.raises(FormulaError, match="symmetry"):
        solve(from_dimacs([[1]]), keys="canonical")


def test_a_strategy_shares_its_subgraphs():
    """To announce the parity of 16 coins, a tree would need 2^16 leaves."""
    clauses = [[-17, 1], [17, -1]]
    for out, a, b in ((17 + i, 16 + i, 1 + i) for i in range(1, 16)):
        clauses += [[-out, a, b], [-out, -a, -b], [out, -a, b], [out, a, -b]]
    formula = from_dimacs(clauses, [("r", 0.5, range(1, 17)), ("e", range(17, 33))])
    result = solve(formula, strategy=True, branching="prefix")
    assert result.strategy.n_nodes < 200
    assert evaluate_strategy(formula, result.strategy) == result.value == 1


def test_a_high_threshold_is_refuted_sooner_than_the_value_is_found():
    formula = random_cnf("er", 24, 80, 4)
    exact = solve(formula)
    asked = search(formula, BARE, Run(Limits(threshold=0.99)))
    assert asked.satisfiable is False
    assert asked.lower <= exact.value <= asked.upper < 0.99
    assert 4 * asked.statistics["decisions"] < exact.statistics["decisions"]
