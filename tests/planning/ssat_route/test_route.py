"""The `ssat` solver from end to end."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import planning
import problems
from expansion import optimal_value
from random_pomdps import pomdps
from ssat_backend import Options


@pytest.mark.parametrize("method", ["auto", "search", "frontier"])
@pytest.mark.parametrize("encoding", ["thesis", "compact"])
@given(pomdps(max_states=3, terminals=True), st.integers(1, 3))
def test_value_and_policy_match_exhaustive_expansion(encoding, method, model, horizon):
    options = Options(method=method)
    result = planning.solve(model, horizon, "ssat", encoding=encoding, ssat_options=options)
    optimum = pytest.approx(optimal_value(model, horizon), rel=1e-7, abs=1e-7)
    assert result.status == "optimal"
    assert result.value == optimum
    assert planning.evaluate(model, result.policy) == optimum


@pytest.mark.parametrize(("horizon", "value"), [(20, 11.8795687288), (40, 16.6799388938)])
def test_a_long_horizon_gives_a_small_policy(horizon, value):
    model = problems.tiger()
    result = planning.solve(model, horizon, "ssat")
    assert (result.status, result.value) == ("optimal", pytest.approx(value, rel=1e-7))
    assert len(result.policy.actions) < 30 * horizon
    assert planning.evaluate(model, result.policy) == pytest.approx(value, rel=1e-7)


def test_the_probability_may_underflow_a_float():
    model = problems.tiger()
    assert planning.encode(model, 400).log10_scale > 330
    result = planning.solve(model, 400, "ssat")
    assert result.status == "optimal"
    assert 19.3711 <= result.value <= 19.3721  # SARSOP's bounds on the infinite horizon


@pytest.mark.parametrize("time_limit", [1e-6, 0.3])
def test_an_early_stop_keeps_true_bounds_and_a_policy(time_limit):
    model = problems.hallway()
    result = planning.solve(model, 15, "ssat", time_limit=time_limit)
    assert result.status == "time_limit"
    assert result.value == result.lower <= planning.solve(model, 15, "fib").upper
    assert result.upper >= planning.solve(model, 15, "pbvi", time_limit=0.3).lower
    assert planning.evaluate(model, result.policy) >= result.lower - 1e-9


def test_a_huge_penalty_that_drowns_the_value_is_not_called_optimal_wrongly():
    stay = np.ones((2, 1, 1))
    model = planning.POMDP.from_arrays(stay, stay, [[-1e15], [0.123456789]])
    result = planning.solve(model, 3, "ssat")
    assert result.lower - 1e-9 <= 3 * 0.123456789 <= result.upper + 1e-9


def test_an_infinite_horizon_is_refused():
    with pytest.raises(planning.PomdpError, match="needs a finite horizon"):
        planning.solve(problems.tiger(), solver="ssat")
