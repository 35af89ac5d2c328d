import os
import pickle
import subprocess
import sys

import numpy as np
import pytest
from scipy.sparse import csr_array

from expansion import optimal_value
from pomdp_solvers import POMDP, ImpossibleObservationError, ModelWarning, PomdpError

DOORS = ["left", "right"]
EVEN = {"left": 0.5, "right": 0.5}
HEARING = [[0.85, 0.15], [0.15, 0.85]]
T = np.array([np.eye(2), np.full((2, 2), 0.5), np.full((2, 2), 0.5)])
Z = np.array([HEARING, np.full((2, 2), 0.5), np.full((2, 2), 0.5)])
R = np.array([[-1.0, -1], [-100, 10], [10, -100]])


def tiger(**changes):
    keywords = {
        "states": DOORS,
        "actions": ["listen", "open-left", "open-right"],
        "observations": DOORS,
        "transition": lambda s, a: s if a == "listen" else EVEN,
        "observation": lambda a, s2: (
            {o: 0.85 if o == s2 else 0.15 for o in DOORS} if a == "listen" else EVEN
        ),
        "reward": lambda s, a: -1 if a == "listen" else -100 if a == f"open-{s}" else 10,
        "discount": 0.95,
    }
    return POMDP(**(keywords | changes))


def walk(**changes):
    keywords = {
        "actions": ["step"],
        "transition": lambda s, a: s + 1,
        "observation": lambda a, s2: "nothing",
        "reward": lambda s, a: 1,
        "initial": 0,
        "terminal": [3],
        "discount": 0.5,
    }
    return POMDP(**(keywords | changes))


def test_functions_arrays_and_sparse_matrices_give_the_published_tiger():
    sparse = POMDP.from_arrays([csr_array(m) for m in T], [csr_array(m) for m in Z], R, 0.95)
    models = [tiger(), POMDP.from_arrays(T, Z, R.tolist(), discount=0.95), sparse]
    assert [optimal_value(model, 3) for model in models] == pytest.approx([2.3098] * 3)
    assert len({model.fingerprint for model in models}) == 1


def test_the_fingerprint_follows_the_tables_alone():
    same = [tiger().with_discount(0.5), tiger(initial="left")]
    assert {model.fingerprint for model in same} == {tiger().fingerprint}
    others = [
        tiger(),
        tiger(is_cost=True),
        tiger(transition=lambda s, a: s),
        tiger(observation=lambda a, s2: EVEN),
        tiger(allowed={"left": ["listen"]}),
        tiger(terminal_reward={"left": 1}),
    ]
    assert len({model.fingerprint for model in others}) == len(others)


def test_models_stay_immutable_through_pickling_and_own_their_arrays():
    rewards = R.copy()
    original = POMDP.from_arrays(T, Z, rewards, terminal=[1], terminal_reward=[1, 2])
    rewards[:] = 0
    assert original.base_stages[0].reward[1, 0] == -100
    for model in (original, pickle.loads(pickle.dumps(original))):
        assert model.fingerprint == original.fingerprint
        stage = model.stage(0)
        for array in (model.initial, model.terminal, stage.reward, stage.transition[0].data):
            with pytest.raises(ValueError, match="read-only"):
                array[0] = 0
        with pytest.raises(AttributeError, match="immutable"):
            model.discount = 0.5


def test_states_and_observations_are_discovered_up_to_a_cap():
    assert (walk().states, walk().observations) == ((0, 1, 2, 3), ("nothing",))
    assert walk(terminal=lambda s: s == 2, initial={0: 1, 9: 0}).states == (0, 1, 2)
    assert walk(terminal=None, allowed=lambda s, a: s < 1).states == (0, 1)
    with pytest.raises(PomdpError, match=r"more than 50 states.*max_states"):
        walk(terminal=None, max_states=50)


def test_sets_of_names_are_ordered_alike_under_any_hash_seed():
    script = """
from pomdp_solvers import POMDP
from pomdp_solvers.model.names import label
model = POMDP(
    actions={"x", "y", "z"},
    transition=lambda s, a: {s | {letter}: 0.25 for letter in set("abcd")} if not s else s,
    observation=lambda a, s2: {letter: 1 / 3 for letter in set("pqr")},
    reward=lambda s, a: "a" in s,
    initial=frozenset(),
)
print(*map(label, model.states + model.actions + model.observations))
"""
    for seed in ("1", "2"):
        environment = os.environ | {"PYTHONHASHSEED": seed}
        output = subprocess.check_output([sys.executable, "-c", script], env=environment, text=True)
        assert output.strip() == "{} {a} {b} {c} {d} x y z p q r"


def test_rewards_by_next_state_and_observation_become_their_expectation():
    by_state = tiger(reward=lambda s, a, s2: 4 * (s2 == "left"))
    assert by_state.stage(0).reward.tolist() == [[4, 0], [2, 2], [2, 2]]
    by_observation = tiger(reward=lambda s, a, s2, o: o == s2)
    assert by_observation.stage(0).reward == pytest.approx(np.array([[0.85] * 2, *[[0.5] * 2] * 2]))
    table = np.random.default_rng(0).normal(size=(3, 2, 2, 2))
    expected = np.einsum("ast,ato,asto->as", T, Z, table)
    assert POMDP.from_arrays(T, Z, table).stage(0).reward == pytest.approx(expected)
    expected = np.einsum("ast,ast->as", T, table[..., 0])
    assert POMDP.from_arrays(T, Z, table[..., 0]).stage(0).reward == pytest.approx(expected)


def test_a_terminal_reward_is_paid_once_where_the_run_ends():
    model = walk(terminal_reward={1: 100, 3: 8})
    assert model.stage(0).reward.tolist() == [[1, 1, 1 + 0.5 * 8, 0]]
    assert model.with_discount(1).stage(0).reward.tolist() == [[1, 1, 9, 0]]
    assert model.final_reward.tolist() == [0, 100, 0, 0]
    assert [optimal_value(model, h) for h in (1, 2, 3, 9)] == [51, 1.5, 2.75, 2.75]
    assert optimal_value(walk(terminal_reward=lambda s: 8, is_cost=True), 9) == -2.75


def test_functions_with_a_parameter_t_change_with_time():
    model = tiger(steps=3, reward=lambda s, a, t: t, allowed=lambda s, a, t: t > 0 or a == "listen")
    assert not model.is_stationary
    assert [model.stage(t).reward[0, 0] for t in range(5)] == [0, 1, 2, 2, 2]
    assert [stage.allowed is None for stage in model.stages] == [False, True, True]


@pytest.mark.parametrize(
    "allowed",
    [
        {"left": ["listen", "open-right"]},
        lambda s, a: (s, a) != ("left", "open-left"),
        lambda s: {"listen", "open-right"} | ({"open-left"} if s == "right" else set()),
    ],
)
def test_restrictions_come_in_three_forms(allowed):
    assert np.argwhere(~tiger(allowed=allowed).stage(0).allowed).tolist() == [[1, 0]]


@pytest.mark.parametrize("initial", ["left", {"left"}, {"left": 1}, [1, 0], (1, 0), np.eye(2)[0]])
def test_the_initial_belief_comes_in_many_forms(initial):
    assert tiger(initial=initial).initial.tolist() == [1, 0]


def test_rounding_is_rescaled_silently_or_with_one_warning(recwarn):
    assert tiger(initial=[0.5, 0.500009]).initial.sum() == pytest.approx(1, abs=1e-15)
    assert not recwarn
    thirds = np.full((2, 3, 3), 0.33)
    with pytest.warns(ModelWarning, match="action 0, state 0 sums to 0.99.*11 more") as caught:
        model = POMDP.from_arrays(thirds, thirds, np.zeros((2, 3)))
    assert len(caught) == 1
    assert model.stage(0).transition[1].toarray() == pytest.approx(np.full((3, 3), 1 / 3))


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        (
            {"transition": lambda s, a: {s: 1.1 if a == "open-left" else 1}},
            "transition row for action 'open-left', state 'left' sums to 1.1",
        ),
        ({"observation": lambda a, s2: {}}, "observation row for action 'listen'.*missing"),
        ({"transition": lambda s, a: {"left": 2, "right": -1}}, "-1, which is not a probability"),
        ({"transition": lambda s, a: {s: float("nan")}}, "nan, which is not a probability"),
        (
            {"transition": lambda s, a: "rihgt"},
            r"transition\('left', 'listen'\): unknown state 'rihgt'; did you mean 'right'",
        ),
        ({"transition": lambda s, a: None}, "or one outcome, not None"),
        ({"transition": lambda s: s}, r"must take \(state, action\)"),
        ({"transition": T}, "from_arrays"),
        ({"reward": lambda s, a: None}, r"reward\('left', 'listen'\): None is not a number"),
        ({"reward": lambda s, a: -np.inf}, "action 'listen', state 'left' is -inf"),
        ({"reward": lambda s, a: -1e308}, r"is -1e\+308; .*at most 1e\+100"),
        ({"terminal_reward": {"left": 1e308}}, r"state 'left' .*at most 1e\+100"),
        ({"initial": ["left", "right"]}, "give a set"),
        ({"states": None, "initial": "left", "max_states": None}, "`max_states` must be a number"),
        ({"reward": lambda s, a, t: 0}, "pass steps="),
        ({"steps": 2}, "no function has a parameter named t"),
        ({"steps": 2, "observation": lambda a, s2, t: {s2: 1 + t}}, "at step 1 sums to 2"),
        ({"initial": "Left"}, "initial belief: unknown state 'Left'; did you mean 'left'"),
        ({"initial": [1, 0, 0]}, "one number for each of the 2 states"),
        ({"initial": {"left": 0.5}}, "initial belief sums to 0.5"),
        ({"terminal": ["lft"]}, "`terminal`: unknown state 'lft'; did you mean 'left'"),
        ({"terminal_reward": {"lft": 1}}, "`terminal_reward`: unknown state"),
        ({"allowed": {"lft": []}}, "`allowed`: unknown state 'lft'; did you mean"),
        ({"allowed": lambda s: ["lisen"]}, "unknown action 'lisen'; did you mean 'listen'"),
        ({"states": ["left", "left"]}, "state 'left' is listed twice"),
        ({"states": [[0], [1]]}, "hashable"),
        ({"states": None}, "give `states`, or an `initial`"),
        ({"states": range(2 * 10**9)}, "limit of 5,000,000"),
        ({"actions": []}, "at least one action"),
        ({"discount": 1.5}, "discount must be a number from 0 to 1"),
    ],
)
def test_errors_name_the_cause(changes, message):
    with pytest.raises(PomdpError, match=message):
        tiger(**changes)


@pytest.mark.parametrize(
    ("tables", "message"),
    [
        ((T[0], Z, R), "three axes"),
        ((T, Z[:2], R), r"observation table has shape \(2, 2, 2\)"),
        ((T, Z, R.T), r"\[action, state\] is \(3, 2\)"),
        ((T, Z, [[1], [2, 3]]), "not a regular array"),
    ],
)
def test_wrong_shapes_are_explained(tables, message):
    with pytest.raises(PomdpError, match=message):
        POMDP.from_arrays(*tables)


def test_a_failure_in_a_users_function_says_which_call_it_was():
    with pytest.raises(KeyError) as caught:
        tiger(reward=lambda s, a: {"listen": 1}[a])
    assert caught.value.__notes__ == ["in the call reward('left', 'open-left')"]


def test_beliefs_follow_bayes_rule():
    model = tiger()
    twice = model.update_belief(model.update_belief(EVEN, "listen", "left"), "listen", "left")
    assert twice[0] == pytest.approx(0.85**2 / (0.85**2 + 0.15**2))
    with pytest.raises(ImpossibleObservationError, match="'right' cannot follow action 'listen'"):
        tiger(observation=lambda a, s2: s2).update_belief("left", "listen", "right")
    with pytest.raises(PomdpError, match="not allowed"):
        tiger(allowed={"left": "listen"}).update_belief(EVEN, "open-left", "left")


def test_a_model_shows_itself_briefly_and_its_names_stay_text():
    assert repr(tiger()) == "<POMDP: 2 states, 3 actions, 2 observations, discount 0.95>"
    table = POMDP.from_arrays(T, Z, R, states=["<script>", "a&b"])._repr_html_()
    assert "&lt;script&gt;, a&amp;b" in table
    assert "<script>" not in table


def test_no_amount_of_evidence_underflows_into_certainty():
    model = tiger(
        observation=lambda a, s2: {"left": 1e-30, "right": 1} if s2 == "right" else "left",
        allowed={"right": "listen"},
    )
    belief = EVEN
    for _ in range(20):
        belief = model.update_belief(belief, "listen", "left")
    with pytest.raises(PomdpError, match="not allowed"):
        model.update_belief(belief, "open-right", "left")
    assert model.update_belief(belief, "listen", "right").tolist() == [0, 1]


def test_a_parameter_with_a_default_keeps_it():
    assert (tiger(reward=lambda s, a, bonus=7: bonus).stage(0).reward == 7).all()
