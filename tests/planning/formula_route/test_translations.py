"""Formulas as POMDPs, judged by the thesis's tables and by exhaustive evaluation."""

from decimal import Decimal

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import planning
from expansion import optimal_value
from random_formulas import formulas
from random_pomdps import pomdps
from ssat_backend import FormulaError, evaluate_strategy, from_dimacs, solve_by_definition

EXAMPLE = [[3, 4, -5], [-1, -2, 4], [1, -2, 5]]  # equation 2.8
NATIVE = [name for name, solver in planning.SOLVERS.items() if solver.route == "native"]
SMALL = {"max_variables": 4, "max_size": 3, "max_clauses": 5}


def beliefs_along(model, actions):
    beliefs = [model.initial]
    for step, action in enumerate(actions):
        beliefs.append(model.update_belief(beliefs[-1], action, "null", step))
    return np.array(beliefs).T


def test_table_4_1():
    model = planning.formula_to_pomdp(from_dimacs(EXAMPLE)).model
    thirds = [[0, 1, 2, 2, 3, 3], [1, 1, 1, 1, 0, 0], [1, 0, 0, 0, 0, 0], [1, 1, 0, 0, 0, 0]]
    beliefs = beliefs_along(model, ["false", "false", "false", "true", "true"])
    assert beliefs == pytest.approx(np.array(thirds) / 3)


def test_table_a_1():
    model = planning.formula_to_pomdp(from_dimacs(EXAMPLE), stationary=True).model
    eighths = [
        [0, 1, 2, 2, 2, 3],
        [1, 1, 0, 0, 0, 0],
        [1, 0, 0, 0, 0, 0],
        [1, 1, 1, 1, 1, 0],
        [0, 1, 2, 3, 4, 5],
        [1, 0, 0, 0, 0, 0],
        [1, 1, 1, 1, 0, 0],
        [1, 1, 0, 0, 0, 0],
        [1, 1, 1, 0, 0, 0],
        [1, 1, 1, 1, 1, 0],
    ]
    beliefs = beliefs_along(model, ["x1=0", "x3=1", "x4=0", "x2=1", "x5=1"])
    assert model.is_stationary
    assert beliefs == pytest.approx(np.array(eighths) / 8)


@pytest.mark.parametrize("kinds", ["e", "ea", "er"])
@given(data=st.data())
def test_the_models_optimum_answers_the_formula(kinds, data):
    formula = data.draw(formulas(kinds=kinds, **SMALL))
    probability = solve_by_definition(formula) / float(formula.scale)
    translation = planning.formula_to_pomdp(formula)
    optimum = optimal_value(translation.model, translation.horizon)
    if translation.kind == "ssat":
        assert optimum == pytest.approx(probability, abs=1e-12)
    elif translation.kind == "qbf":
        assert (optimum == 0) == (probability == 1)
    else:
        assert (optimum == pytest.approx(1)) == (probability == 1)


@given(
    formulas(kinds="e", max_variables=3, max_size=2, max_clauses=5).filter(lambda f: f.n_variables)
)
def test_the_stationary_model_decides_sat(formula):
    truth = solve_by_definition(formula)
    translation = planning.formula_to_pomdp(formula, stationary=True)
    result = planning.solve(translation.model, translation.horizon)
    assert (result.value == pytest.approx(1)) == (truth > 0)
    assert evaluate_strategy(formula, translation.strategy(result.policy)) == pytest.approx(truth)


@pytest.mark.parametrize("solver", NATIVE)
@settings(max_examples=25)
@given(st.sampled_from(["e", "ea", "er"]).flatmap(lambda kinds: formulas(kinds=kinds, **SMALL)))
def test_every_native_solver_bounds_the_formula(solver, formula):
    value = solve_by_definition(formula)
    result = planning.solve_via_pomdp(formula, solver)
    assert result.lower - 1e-9 <= value <= result.upper + 1e-9
    if planning.SOLVERS[solver].gives == "optimum":
        assert result.status == "optimal"
        assert evaluate_strategy(formula, result.strategy) == pytest.approx(value, rel=1e-6)


@settings(max_examples=10)
@given(
    pomdps(max_states=2, max_actions=2, max_observations=2, time_varying=False), st.integers(1, 2)
)
def test_a_pomdp_survives_the_round_trip_through_ssat(model, horizon):
    encoded = planning.encode(model, horizon)
    result = planning.solve_via_pomdp(encoded.formula)
    assert encoded.value_of(result.value) == pytest.approx(optimal_value(model, horizon), abs=1e-5)


def streak(rounds, can_win):
    """y_i must be true once x_1..x_i all are; forbidding the last y loses one play in 2^rounds."""
    prefix = [block for i in range(rounds) for block in (("a", [2 * i + 1]), ("e", [2 * i + 2]))]
    clauses = [[-1, 2], *([-2 * i, -2 * i - 1, 2 * i + 2] for i in range(1, rounds))]
    return from_dimacs(clauses + [[-2 * rounds]] * (not can_win), prefix)


@pytest.mark.parametrize("solver", ["auto", "search"])
@pytest.mark.parametrize("is_true", [True, False])
def test_qbf_stays_exact_past_horizon_60(is_true, solver):
    result = planning.solve_via_pomdp(streak(80, is_true), solver)
    assert (result.status, result.value) == ("optimal", is_true)


def test_qbf_stays_exact_where_the_mass_underflows():
    assert planning.solve_via_pomdp(streak(1100, can_win=False)).upper == 0


def test_a_small_probability_is_solved_to_relative_precision():
    clauses = [[2], [3], [1, 4], [-1, 5]]
    prefix = [("e", [1]), ("r", 1e-6, [2, 3]), ("r", 0.25, [4]), ("r", 0.5, [5])]
    result = planning.solve_via_pomdp(from_dimacs(clauses, prefix))
    assert result.lower <= 0.5e-12 * (1 + 1e-9)
    assert result.upper >= 0.5e-12 * (1 - 1e-9)
    assert (result.status, result.value) == ("optimal", pytest.approx(0.5e-12, rel=1e-6, abs=0))


def test_chance_with_an_adversary_is_refused():
    with pytest.raises(FormulaError, match="both random and universal"):
        planning.formula_to_pomdp(from_dimacs([[1, 2]], [("a", [1]), ("r", 0.5, [2])]))


@pytest.mark.parametrize("solver", ["auto", "incremental-pruning", "ssat"])
@pytest.mark.parametrize("chance", [1e-6, 1e-9, 1e-200])
def test_a_value_lost_in_the_solvers_rounding_stays_within_the_bounds(solver, chance):
    clauses = [[1, 2], [1, 3], [1, 4], [-1, 2], [-1, 3]]
    formula = from_dimacs(clauses, [("e", [1]), ("r", chance, [2, 3, 4])])
    lower, upper = planning.solve_via_pomdp(formula, solver).bounds
    truth, rounding = Decimal(chance) ** 2, 1 + Decimal("1e-12")
    assert lower / rounding <= truth <= upper * rounding


def test_a_bound_below_the_rarest_play_proves_the_value_0():
    formula = from_dimacs([[1, 2], [-1, 2], [-2]], [("e", [1]), ("r", 0.3, [2])])
    result = planning.solve_via_pomdp(formula, "incremental-pruning")
    assert (result.status, result.upper) == ("optimal", 0)


def test_a_limit_stops_the_translation_itself():
    result = planning.solve_via_pomdp(from_dimacs(EXAMPLE), time_limit=0)
    assert (result.status, result.method) == ("time_limit", "pomdp (translation)")
    assert result.bounds == (0, 1)
