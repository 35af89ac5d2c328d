"""Answers that other tools get wrong, asked of every solver."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import planning
import problems
from expansion import optimal_value
from random_pomdps import pomdps

ENDLESS = [name for name, solver in planning.SOLVERS.items() if solver.infinite]
every_solver = pytest.mark.parametrize("solver", planning.SOLVERS)
every_endless_solver = pytest.mark.parametrize("solver", ENDLESS)


def check(model, horizon, solver, optimum):
    """Solve, and hold the bounds and the policy to the known optimum."""
    result = planning.solve(model, horizon, solver)
    rounding = 1e-7 * max(1, abs(optimum))
    assert result.lower is None or result.lower <= optimum + rounding
    assert result.upper is None or result.upper >= optimum - rounding
    if planning.SOLVERS[solver].gives == "optimum":
        assert result.status == "optimal"
        assert result.value == pytest.approx(optimum, abs=1e-3 if horizon is None else rounding)
    earned = planning.evaluate(model, result.policy)
    assert earned <= optimum + rounding
    assert result.lower is None or earned >= result.lower - 2 * rounding
    return result


def chain():
    return planning.POMDP(
        states=[0, 1, 2, "done"],
        actions=["cash", "wait"],
        transition=lambda s, a: "done" if a == "cash" else min(s + 1, 2),
        observation=lambda a, s2: s2,
        reward=lambda s, a: {0: 0.2, 2: 1, "done": 50}.get(s, 0) if a == "cash" else 0,
        initial=0,
        terminal="done",
        discount=0.5,
    )


def tiger(**changes):
    """The tiger from its tables, with some of them or of its keywords replaced."""
    stage = problems.tiger().stage(0)
    tables = {"transition": stage.transition, "observation": stage.observation}
    return planning.POMDP.from_arrays(
        **tables | {"reward": stage.reward, "discount": 0.75} | changes
    )


@every_solver
def test_waiting_beats_cashing_in_early(solver):
    result = check(chain(), 3, solver, 0.25)
    assert (result.action, result.value) == ("wait", pytest.approx(0.25))


@every_solver
@pytest.mark.parametrize("name", ["m.pomdp", "m.json"])
def test_a_terminal_state_pays_nothing(solver, name, tmp_path):
    paying = planning.POMDP.from_arrays(
        [[[0, 1], [1, 0]]], [[[1], [1]]], [[1, 100]], 0.5, initial=0, terminal=[1]
    )
    planning.save(paying, tmp_path / name)
    for model in (paying, planning.load(tmp_path / name)):
        result = check(model, 4, solver, 1)
        assert result.value == pytest.approx(1)
        assert planning.simulate(model, result.policy, episodes=5).mean == pytest.approx(1)


@every_solver
@settings(max_examples=15)
@given(model=pomdps(max_states=3, terminals=True, restrictions=True), horizon=st.integers(1, 3))
def test_every_policy_obeys_and_reaches_its_lower_bound(solver, model, horizon):
    check(model, horizon, solver, optimal_value(model, horizon))


@every_endless_solver
def test_a_discount_near_one_converges(solver):
    model = planning.POMDP.from_arrays([[[1]]], [[[1]]], [[1]], discount=0.999)
    assert check(model, None, solver, 1000).value == pytest.approx(1000, abs=1e-2)


@pytest.mark.parametrize("horizon", [5, None])
def test_bounds_stay_in_order_when_all_rewards_are_negative(horizon):
    model = tiger(reward=problems.tiger().stage(0).reward - 200)
    exact = planning.solve(model, horizon, precision=1e-7).value
    pbvi, fib, qmdp = (planning.solve(model, horizon, s).value for s in ("pbvi", "fib", "qmdp"))
    assert pbvi - 1e-6 <= exact <= fib + 1e-6 <= qmdp + 2e-6
    shift = 200 * (1 - (0.75**horizon if horizon else 0)) / 0.25
    assert exact + shift == pytest.approx(planning.solve(tiger(), horizon).value, abs=1e-3)


@every_solver
def test_a_forbidden_action_is_never_taken(solver):
    # Listening never rules a door out, so the left one must stay shut.
    model = tiger(allowed=[[1, 1], [0, 1], [1, 1]], initial=[0.01, 0.99])
    assert planning.solve(tiger(initial=[0.01, 0.99]), 3, solver).action == 1
    assert check(model, 3, solver, optimal_value(model, 3)).action == 0
    with pytest.raises(planning.PomdpError, match="no policy can obey"):
        planning.solve(tiger(allowed=[[0, 1], [1, 0], [1, 0]]), 3, solver)


@every_endless_solver
def test_nor_is_it_at_an_infinite_horizon(solver):
    stage = problems.tiger().stage(0)
    without = tiger(
        transition=stage.transition[::2],
        observation=stage.observation[::2],
        reward=stage.reward[::2],
    )
    optimum = planning.solve(without, precision=1e-8).value
    check(tiger(allowed=[[1, 1], [0, 1], [1, 1]]), None, solver, optimum)


@pytest.mark.parametrize(
    ("solver", "horizon"), [(s, 4) for s in planning.SOLVERS] + [(s, None) for s in ENDLESS]
)
def test_a_model_that_changes_with_time_equals_one_with_a_clock(solver, horizon):
    def reward(s, a, t):
        return 0 if a == "look" else t + 1 if a == s else -3

    def hint(a, s2, t):
        accuracy = [0.9, 0.6, 0.5][t] if a == "look" else 0.5
        return {s2: accuracy, 1 - s2: 1 - accuracy}

    shared = {"actions": ["look", 0, 1], "discount": 0.5}
    varying = planning.POMDP(
        states=2, transition=lambda s, a: s, observation=hint, reward=reward, steps=3, **shared
    )
    clocked = planning.POMDP(
        initial={(0, 0), (1, 0)},
        transition=lambda s, a: (s[0], min(s[1] + 1, 3)),
        observation=lambda a, s2: hint(a, s2[0], max(s2[1] - 1, 0)),
        reward=lambda s, a: reward(s[0], a, min(s[1], 2)),
        **shared,
    )
    # After one look, guessing earns 0.9 (t + 1) - 0.3 at each step.
    optimum = optimal_value(clocked, 4) if horizon else 0.5 * 1.5 + 0.5 * 2.4
    for model in (varying, clocked):
        check(model, horizon, solver, optimum)


@every_solver
@pytest.mark.parametrize(
    "model",
    [
        planning.POMDP.from_arrays([[[1]]], [[[1]]], [[3]], 0.5),
        planning.POMDP.from_arrays([[[1]]] * 2, [[[0.5, 0.5]]] * 2, [[3], [4]], 0.5),
        planning.POMDP.from_arrays([np.eye(2)], [np.eye(2)], [[3, 5]], 0.5),
        tiger(observation=np.ones((3, 2, 1))),
        tiger(reward=np.full((3, 2), 7)),
        tiger(reward=np.zeros((3, 2))),
        tiger(discount=0),
    ],
    ids=["all", "state", "action", "observation", "equal", "zero", "discount"],
)
def test_degenerate_models_and_horizons_work(solver, model):
    for horizon in (0, 1, 3):
        check(model, horizon, solver, optimal_value(model, horizon))
    if solver in ENDLESS:  # in each, the best first step is the best for ever
        check(model, None, solver, optimal_value(model, 1) / (1 - model.discount))


def test_an_impossible_observation_is_a_named_error():
    with pytest.raises(planning.ImpossibleObservationError):
        chain().update_belief(0, "wait", "done")


def test_a_file_without_a_discount_asks_for_one_at_an_infinite_horizon(tmp_path):
    (tmp_path / "m").write_text("states: 1 actions: 1 observations: 1 T: 0 uniform O: 0 uniform")
    with pytest.warns(planning.ModelWarning):
        model = planning.load(tmp_path / "m")
    with pytest.raises(planning.PomdpError, match=r"--horizon.*--discount"):
        planning.solve(model)


@given(
    model=st.booleans().flatmap(lambda r: pomdps(max_states=3, terminals=True, restrictions=r)),
    horizon=st.integers(1, 3),
)
def test_a_model_written_and_read_back_keeps_its_value_by_both_routes(model, horizon, tmp_path):
    fits_cassandra = not (model.is_restricted or model.final_reward.any())
    for name in ["m.json", "m.pomdp"][: 1 + fits_cassandra]:
        planning.save(model, tmp_path / name)
        for solver in ("auto", "ssat"):
            check(planning.load(tmp_path / name), horizon, solver, optimal_value(model, horizon))


@pytest.mark.parametrize("use", [planning.Agent, planning.evaluate, planning.simulate])
def test_swapped_arguments_and_plain_lists_are_explained(use):
    with pytest.raises(planning.PomdpError, match="first argument must be a POMDP"):
        use(planning.PolicyGraph(np.array([0]), np.array([[0, 0]])), tiger())
    with pytest.raises(planning.InvalidPolicyError, match="successors must be an array"):
        use(tiger(), planning.PolicyGraph(np.array([0]), [[0, 0]]))
