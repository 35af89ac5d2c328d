import itertools
from decimal import Decimal

import pytest
from hypothesis import given
from hypothesis import strategies as st

from random_circuits import random_circuit
from random_formulas import formulas, random_formula
from ssat_backend import (
    FormulaBuilder,
    Options,
    evaluate_strategy,
    from_dimacs,
    solve_by_definition,
)
from ssat_backend.preprocessing.gates import definition_among
from ssat_backend.preprocessing.pipeline import preprocess
from ssat_backend.prime.search import search
from ssat_backend.solving.run import Limits, Run

STEPS = ("units", "universal_reduction", "subsumption", "equivalences", "definitions", "sat_oracle")


def only(*steps, **others):
    return Options(**{step: step in steps for step in STEPS}, **others)


def simplify(formula, options):
    return preprocess(formula, options, Run(Limits()))


@pytest.fixture(scope="module")
def samples():
    drawn = [random_formula(seed) for seed in range(80)]
    drawn += [random_circuit(seed, 8, is_boolean=seed % 2) for seed in range(160)]
    return [(formula, solve_by_definition(formula)) for formula in drawn]


@pytest.mark.parametrize("steps", [*zip(STEPS), STEPS], ids="+".join)
def test_each_step_keeps_the_value_and_does_something(samples, steps):
    n_changed = 0
    for formula, value in samples:
        simpler = simplify(formula, only(*steps)).formula
        assert solve_by_definition(simpler) == pytest.approx(value, rel=1e-12), formula
        n_changed += len(simpler.literals) < len(simplify(formula, only()).formula.literals)
    assert n_changed >= 10


@given(formulas(), st.sets(st.sampled_from(STEPS)))
def test_any_set_of_steps_keeps_the_value(formula, steps):
    simpler = simplify(formula, only(*steps)).formula
    assert solve_by_definition(simpler) == pytest.approx(solve_by_definition(formula), rel=1e-12)


@pytest.mark.parametrize("steps", [["units"], ["sat_oracle"], STEPS], ids="+".join)
def test_a_strategy_for_the_simpler_formula_earns_the_value_of_the_original(samples, steps):
    options = only(*steps, strategy=True)
    for formula, value in samples:
        simplified = simplify(formula, options)
        strategy = search(simplified.formula, options, Run(Limits())).strategy
        earned = evaluate_strategy(formula, simplified.restore(strategy))
        assert earned == pytest.approx(value, rel=1e-12), formula


def test_an_early_choice_is_not_resolved_past_chance():
    guess = from_dimacs([[1, -2], [-1, 2]], [("e", [1]), ("r", 0.3, [2])])
    for step in ("definitions", "equivalences"):
        assert solve_by_definition(simplify(guess, only(step)).formula) == pytest.approx(0.7)


def test_an_unused_gate_disappears_even_before_a_random_block():
    gate = [[-3, 1], [-3, 2], [3, -1, -2]]
    formula = from_dimacs([*gate, [1, 4]], [("r", 0.5, [1, 2]), ("e", [3]), ("r", 0.5, [4])])
    assert simplify(formula, only("definitions")).origins.tolist() == [0, 3]


def test_forced_chance_goes_into_the_scale_far_below_floats():
    numbers = range(1, 1001)
    formula = from_dimacs([[n] for n in numbers], [("r", 0.25, numbers)])
    simpler = simplify(formula, Options()).formula
    assert simpler.n_clauses == 0
    assert float(simpler.scale / Decimal("0.25") ** 1000) == pytest.approx(1, rel=1e-15)


def test_the_oracle_settles_a_colouring_beside_a_coin():
    builder = FormulaBuilder()
    coin = builder.random("coin", 0.25)
    corners = [builder.exists(name, 3) for name in "abc"]
    builder.add(coin)
    for (one, other), colour in itertools.product(itertools.combinations(corners, 2), range(3)):
        builder.add(one != colour, other != colour)
    simplified = simplify(builder.build(), only("sat_oracle"))
    assert simplified.origins.tolist() == [0]
    assert {simplified.choices.get(variable, 0) for variable in (1, 2, 3)} == {0, 1, 2}


def test_a_stopped_run_leaves_a_formula_of_the_same_value(samples):
    formula, value = samples[-1]
    simpler = preprocess(formula, Options(), Run(Limits(time_limit=1e-9))).formula
    assert solve_by_definition(simpler) == pytest.approx(value)


def test_definitions_are_found_for_parity_and_not_for_a_free_choice():
    def define(rows):
        clauses = list(map(frozenset, rows))
        return definition_among(3, [c for c in clauses if 3 in c], [c for c in clauses if -3 in c])

    parity = [[-1, -2, -3], [1, 2, -3], [1, -2, 3], [-1, 2, 3]]
    assert define([*parity, [3, 4, 5]]) == set(map(frozenset, parity))
    assert not define(parity[1:])
