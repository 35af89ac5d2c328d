import pytest
from hypothesis import given
from hypothesis import strategies as st

from expansion import optimal_value
from pomdp_solvers import POMDP, PomdpError
from pomdp_solvers.solving.prepare import prepare
from random_pomdps import DISCOUNTS_BELOW_ONE, pomdps

TWICE = POMDP.from_arrays([[[1]]], [[[1]]], [[2]])


def as_model(problem):
    return POMDP.from_stages(problem.stages, problem.discount, initial=problem.initial)


def test_a_plain_model_is_passed_on_as_it_is():
    prepared = prepare(TWICE, 5)
    assert prepared.problem.stages == TWICE.stages * 5
    policy = object()
    assert prepared.lift(policy) is policy


@given(pomdps(terminals=True), st.integers(1, 3))
def test_terminal_rewards_are_folded_into_the_stages(model, horizon):
    value = optimal_value(as_model(prepare(model, horizon).problem), horizon)
    assert value == pytest.approx(optimal_value(model, horizon))


@given(pomdps(max_actions=2, max_observations=2, discounts=DISCOUNTS_BELOW_ONE))
def test_an_infinite_horizon_gets_one_stage_with_the_same_values(model):
    problem = prepare(model, None).problem
    assert len(problem.stages) == 1
    assert optimal_value(as_model(problem), 5) == pytest.approx(optimal_value(model, 5))


@pytest.mark.parametrize(
    ("horizon", "message"),
    [
        (None, "--horizon.*--discount"),
        (-1, "whole"),
        (2.5, "whole"),
        (True, "whole"),
        (10**12, "limit"),
    ],
)
def test_bad_horizons_are_refused(horizon, message):
    with pytest.raises(PomdpError, match=message):
        prepare(TWICE, horizon)
