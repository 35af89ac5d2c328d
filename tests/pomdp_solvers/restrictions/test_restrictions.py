import math

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from expansion import optimal_value
from pomdp_solvers import POMDP, PolicyGraph, PomdpError, VectorPolicy, evaluate
from pomdp_solvers.restrictions import automaton, lifting
from pomdp_solvers.solving.prepare import prepare
from random_pomdps import DISCOUNTS_BELOW_ONE, pomdps

RESTRICTED = {"terminals": True, "restrictions": True}


def as_model(problem):
    assert all(stage.allowed is None for stage in problem.stages)
    return POMDP.from_stages(problem.stages, problem.discount, initial=problem.initial)


def corridor(length, sees_position):
    """A walk that may slip, with a hidden prize; the walls forbid moves."""
    return POMDP(
        states=[(x, prize) for x in range(length) for prize in (0, 1)],
        actions=[-1, 0, 1],
        transition=lambda s, a: {s: 0.2, (s[0] + a, s[1]): 0.8} if a else s,
        observation=lambda a, s2: {
            (s2[0] * sees_position, hint): 0.7 if hint == s2[1] else 0.3 for hint in (0, 1)
        },
        reward=lambda s, a: {0: 1 - 2 * s[1], length - 1: 2 * s[1] - 1}.get(s[0], 0),
        allowed=lambda s, a: 0 <= s[0] + a < length,
        initial={(length // 2, 0), (length // 2, 1)},
        discount=0.9,
    )


@settings(max_examples=60)
@given(st.booleans().flatmap(lambda d: pomdps(**RESTRICTED, dead_ends=d)), st.integers(1, 3))
def test_the_compiled_problem_has_the_same_optimum_or_there_is_none(model, horizon):
    optimum = optimal_value(model, horizon)
    if optimum == -math.inf:
        with pytest.raises(PomdpError, match="no policy can obey"):
            prepare(model, horizon)
    else:
        compiled = as_model(prepare(model, horizon).problem)
        assert optimal_value(compiled, horizon) == pytest.approx(optimum)


@given(pomdps(max_states=3, restrictions=True, discounts=DISCOUNTS_BELOW_ONE))
def test_so_has_the_endless_one_at_every_depth(model):
    compiled = as_model(prepare(model, None).problem)
    assert optimal_value(compiled, 3) == pytest.approx(optimal_value(model, 3))


@given(
    pomdps(max_states=3, **RESTRICTED, discounts=DISCOUNTS_BELOW_ONE),
    st.sampled_from([3, None]),
    st.integers(0, 99),
)
def test_any_policy_lifts_to_one_that_obeys_and_earns_no_less(model, horizon, seed):
    prepared, rng = prepare(model, horizon), np.random.default_rng(seed)
    compiled = as_model(prepared.problem)
    actions = rng.integers(model.n_actions, size=4)
    policies = [PolicyGraph(actions, rng.integers(4, size=(4, model.n_observations)), 0, horizon)]
    if horizon is not None and model.is_restricted:
        vectors = tuple(rng.normal(size=(horizon, 4, compiled.n_states)))
        policies.append(VectorPolicy(vectors, (actions,) * horizon, horizon))
    for policy in policies:
        earned = evaluate(compiled, policy)
        assert evaluate(model, prepared.lift(policy, earned)) >= earned - 1e-6


def test_restrictions_that_the_agent_can_see_add_only_the_trap():
    model = corridor(101, sees_position=True)
    problem = prepare(model, 10_000).problem
    assert problem.n_states == model.n_states + 1
    assert len(set(problem.stages)) == 1
    small = corridor(3, sees_position=True)
    compiled = as_model(prepare(small, 4).problem)
    assert optimal_value(compiled, 4) == pytest.approx(optimal_value(small, 4))


def test_a_dead_end_matters_only_if_the_horizon_reaches_it():
    model = POMDP(
        actions=["stay", "dash"],
        transition=lambda s, a: s + (a == "dash"),
        observation=lambda a, s2: "nothing",
        reward=lambda s, a: a == "dash",
        allowed={0: ["stay", "dash"], 1: ["dash"], 2: []},
        initial=0,
        discount=0.5,
    )
    values = [optimal_value(as_model(prepare(model, h).problem), h) for h in (2, 3)]
    assert values == [1.5, 0.75]
    assert optimal_value(as_model(prepare(model, None).problem), 4) == 0
    with pytest.raises(PomdpError, match="by decision 2 there may be no action"):
        prepare(model.with_initial(1), 2)
    with pytest.raises(PomdpError, match="'stay' not in 2, 'dash' not in 2"):
        prepare(model.with_initial({0, 2}), 1)


def test_too_many_supports_are_refused(monkeypatch):
    monkeypatch.setattr(automaton, "MAX_SUPPORTS", 5)
    with pytest.raises(PomdpError, match="limit of 5 sets of possible states"):
        prepare(corridor(9, sees_position=False), None)


def test_a_vector_policy_that_cannot_keep_its_promise_is_not_returned(monkeypatch):
    monkeypatch.setattr(lifting, "_ATTEMPTS", ((0, lifting.MAX_NODES),))
    prepared = prepare(corridor(3, sees_position=True), None)
    standing = VectorPolicy((np.zeros((1, prepared.problem.n_states)),), (np.array([1]),))
    assert isinstance(prepared.lift(standing, 0.0), PolicyGraph)
    assert prepared.lift(standing, 1.0) is None
