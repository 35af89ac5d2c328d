"""`solve` as the one way into every solver."""

import math

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import planning
import problems
from expansion import optimal_value
from random_pomdps import pomdps


@pytest.mark.parametrize("solver", planning.SOLVERS)
@settings(max_examples=25)
@given(pomdps(terminals=True, restrictions=True), st.integers(0, 3))
def test_every_solver_encloses_the_optimum_and_earns_its_lower_bound(solver, model, horizon):
    optimum = optimal_value(model, horizon)
    slack = 1e-9 * max(1, abs(optimum))
    result = planning.solve(model, horizon, solver)
    if planning.SOLVERS[solver].gives == "optimum":
        assert (result.status, result.value) == ("optimal", pytest.approx(optimum, abs=100 * slack))
    if result.upper is not None:
        assert result.upper >= optimum - slack
    if result.lower is not None:
        assert result.lower - slack <= planning.evaluate(model, result.policy) <= optimum + slack


@pytest.mark.parametrize("solver", planning.SOLVERS)
def test_the_callback_sees_the_history_of_bounds(solver):
    seen = []
    result = planning.solve(problems.tiger(), 5, solver, callback=seen.append)
    assert tuple(seen) == result.history
    assert result.action == "listen"
    assert result.status in result._repr_html_()


@pytest.mark.parametrize(
    ("keywords", "message"),
    [
        ({"solver": "incremental_pruning"}, "did you mean 'incremental-pruning'"),
        ({"horizon": -1}, "horizon must be a whole number"),
        ({"horizon": 2.5}, "horizon must be a whole number"),
        ({"time_limit": 0}, "time_limit must be a positive number"),
        ({"precision": math.nan}, "precision must be a positive number"),
        ({"threads": 0}, "threads must be"),
        ({"horizon": 2, "solver": "ssat", "encodng": "thesis"}, "did you mean 'encoding'"),
    ],
)
def test_bad_requests_name_the_cause(keywords, message):
    with pytest.raises(planning.PomdpError, match=message):
        planning.solve(problems.tiger(), **keywords)
