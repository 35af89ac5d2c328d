import pickle
import sys
import warnings

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import problems
from corridor import corridor
from planning.bridges.gym import to_gymnasium
from pomdp_solvers.errors import PomdpError
from random_policies import TIGER_GRAPH, value_by_histories
from random_pomdps import pomdps

check_env = pytest.importorskip("gymnasium.utils.env_checker").check_env


@settings(max_examples=25)
@given(
    pomdps(terminals=True, restrictions=True),
    st.sampled_from([None, 2, 10]),
    st.sampled_from(["observation", "belief"]),
)
def test_any_model_passes_check_env(model, horizon, observe):
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        check_env(to_gymnasium(model, horizon, observe=observe))


def test_episodes_earn_the_policys_value():
    model = problems.tiger(penalty=20)
    env, returns = to_gymnasium(model, horizon=3), []
    for seed in range(400):
        assert env.reset(seed=seed)[0] == model.n_observations
        node, total = 0, 0.0
        for t in range(3):
            observation, reward, _, is_truncated, _ = env.step(TIGER_GRAPH.actions[node])
            node, total = TIGER_GRAPH.successors[node, observation], total + 0.95**t * reward
            assert is_truncated == (t == 2)
        returns.append(total)
    margin = 4 * np.std(returns) / 20
    assert np.mean(returns) == pytest.approx(value_by_histories(model, TIGER_GRAPH, 3), abs=margin)


def test_endings_pay_their_rewards():
    model = corridor(terminal=[2], terminal_reward={1: 4, 2: 8})
    env = to_gymnasium(model, render_mode="ansi")
    env.reset()
    assert [env.step(0)[1:4] for _ in range(2)] == [(1, False, False), (5, True, False)]
    assert (env.state, env.render()) == (2, "step 2: 2")
    env = to_gymnasium(model, horizon=1)
    env.reset()
    assert env.step(0)[1:4] == (3, False, True)


def test_a_forbidden_action_ends_the_episode_badly():
    env = to_gymnasium(corridor(allowed=lambda s, a: a == "rest" or s == 0))
    env.reset()
    assert env.step(0)[4]["action_mask"].tolist() == [0, 1]
    assert env.step(0)[1:3] == (-3, True)
    with pytest.raises(PomdpError, match="index below 2"):
        env.step("go")


def test_without_gymnasium_the_message_names_the_extra(monkeypatch):
    monkeypatch.delitem(sys.modules, "planning.bridges.gym_environment", raising=False)
    monkeypatch.setitem(sys.modules, "gymnasium", None)
    with pytest.raises(ImportError, match=r"pomdp-prime\[gym\]"):
        to_gymnasium(problems.tiger())


def test_an_environment_can_be_sent_to_another_process():
    env = to_gymnasium(problems.tiger())
    env.reset(seed=1)
    env.step(0)
    copy = pickle.loads(pickle.dumps(env))
    assert [copy.step(0)[0] for _ in range(30)] == [env.step(0)[0] for _ in range(30)]
