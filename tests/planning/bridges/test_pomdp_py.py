import random

import pomdp_py
import pytest
from hypothesis import given, settings
from pomdp_py.problems.tiger import tiger_problem

import problems
from expansion import optimal_value
from planning.bridges.pomdp_py_export import to_pomdp_py
from planning.bridges.pomdp_py_import import from_pomdp_py
from planning.bridges.pomdp_py_planner import PomdpPyPlanner
from pomdp_solvers.errors import PomdpError
from random_pomdps import pomdps

CELLS = [pomdp_py.SimpleState(n) for n in range(3)]
WAIT, CASH = ACTIONS = [pomdp_py.SimpleAction(name) for name in ("wait", "cash")]
QUIET = pomdp_py.SimpleObservation("quiet")


class Chain(pomdp_py.DetTransitionModel):
    def sample(self, state, action):
        return CELLS[min(state.data + (action == WAIT), 2)]


class Silence(pomdp_py.DetObservationModel):
    def sample(self, next_state, action):
        return QUIET


class Payout(pomdp_py.DetRewardModel):
    def reward_func(self, state, action, next_state):
        return next_state.data * (action == CASH)


def chain_agent(**changes):
    parts = {
        "policy_model": pomdp_py.UniformPolicyModel(ACTIONS),
        "transition_model": Chain(),
        "observation_model": Silence(),
        "reward_model": Payout(),
    }
    return pomdp_py.Agent(pomdp_py.Histogram({CELLS[0]: 1.0}), **parts | changes)


def chain_model(**changes):
    return from_pomdp_py(chain_agent(**changes), 1, states=CELLS, observations=[QUIET])


def their_value(agent, discount, horizon):
    spaces = map(list, (agent.all_states, agent.all_actions, agent.all_observations))
    models = agent.transition_model, agent.observation_model, agent.reward_model
    return pomdp_py.value(agent.cur_belief, *spaces, *models, discount, horizon=horizon)


def run_loop(problem, planner, hearings):
    """pomdp-py's usual loop, with the observations given by name. Returns the actions' names."""
    agent, taken = problem.agent, []
    for name in hearings:
        action = planner.plan(agent)
        problem.env.state_transition(action, execute=True)
        observation = next(o for o in agent.all_observations if o.name == name)
        agent.update_history(action, observation)
        planner.update(agent, action, observation)
        if isinstance(agent.cur_belief, pomdp_py.Histogram):
            models = agent.observation_model, agent.transition_model
            belief = pomdp_py.update_histogram_belief(
                agent.cur_belief, action, observation, *models
            )
            agent.set_belief(belief)
        taken.append(action.name)
    return taken


def test_their_tiger_as_it_ships():
    tiger = tiger_problem.TigerProblem.create(belief=0.3)
    model = from_pomdp_py(tiger.agent, discount=0.95)
    assert [str(x) for x in model.states] == ["tiger-left", "tiger-right"]
    assert [str(x) for x in model.actions] == ["listen", "open-left", "open-right"]
    assert optimal_value(model, 3) == pytest.approx(their_value(tiger.agent, 0.95, 3), abs=1e-12)
    tight = from_pomdp_py(tiger_problem.TigerProblem.create(), negligible=1e-8)
    assert optimal_value(tight, 3) == pytest.approx(2.3098, abs=1e-12)


def test_deterministic_templates_stay_sparse():
    model = chain_model()
    assert [table.nnz for table in model.stage(0).transition] == [3, 3]
    assert optimal_value(model, 4) == 4


def test_tabular_models_may_leave_out_zeros():
    moves = {(s, a, Chain().sample(s, a)): 1.0 for s in CELLS for a in ACTIONS}
    agent = chain_agent(
        transition_model=pomdp_py.TabularTransitionModel(moves),
        observation_model=pomdp_py.TabularObservationModel(
            {(s, a, QUIET): 1.0 for s in CELLS for a in ACTIONS}
        ),
    )
    assert optimal_value(from_pomdp_py(agent, 1), 4) == 4


def test_actions_that_depend_on_the_state_are_restrictions():
    class OnlyInTheMiddle(pomdp_py.UniformPolicyModel):
        def get_all_actions(self, state=None, history=None):
            return ACTIONS if state == CELLS[1] else [WAIT]

    assert optimal_value(chain_model(policy_model=OnlyInTheMiddle(ACTIONS)), 4) == 3


def test_a_sample_only_model_is_told_all_that_it_lacks():
    class SamplesOnly(pomdp_py.TransitionModel):
        def sample(self, state, action):
            return state

    with pytest.raises(PomdpError) as error:
        from_pomdp_py(chain_agent(transition_model=SamplesOnly()))
    for need in ("transition_model.probability", "get_all_states", "get_all_observations"):
        assert need in str(error.value)
    assert "observation_model.probability" not in str(error.value)
    with pytest.raises(PomdpError, match="a reward_model"):
        from_pomdp_py(pomdp_py.Agent(chain_agent().belief, blackbox_model=pomdp_py.BlackboxModel()))


def test_random_rewards_are_refused():
    class Lottery(pomdp_py.RewardModel):
        def sample(self, state, action, next_state):
            return random.random()

    with pytest.raises(PomdpError, match="is random"):
        chain_model(reward_model=Lottery())


@settings(max_examples=25)
@given(pomdps(max_states=3, terminals=True))
def test_our_models_keep_their_value_there_and_back(model):
    agent = to_pomdp_py(model).agent
    if not model.final_reward.any():  # pomdp-py has no horizon at which to pay it
        expected = pytest.approx(optimal_value(model, 3), abs=1e-9)
        assert their_value(agent, model.discount, 3) == expected
        assert optimal_value(from_pomdp_py(agent, model.discount), 3) == expected


@pytest.mark.parametrize(("kind", "particles"), [(pomdp_py.POUCT, None), (pomdp_py.POMCP, 200)])
def test_their_planners_run_on_our_model(kind, particles):
    random.seed(0)
    problem = to_pomdp_py(problems.tiger(accuracy=0.99), particles=particles, state="tiger-left")
    planner = kind(
        max_depth=1,
        num_sims=3000,
        discount_factor=0.95,
        exploration_const=110,
        rollout_policy=problem.agent.policy_model,
    )
    assert problem.env.state.name == "tiger-left"
    assert run_loop(problem, planner, ["tiger-left"] * 2) == ["listen", "open-right"]


def test_forbidden_actions_are_not_handed_over():
    class Waits(pomdp_py.UniformPolicyModel):
        def get_all_actions(self, state=None, history=None):
            return [WAIT] if state == CELLS[0] else ACTIONS

    with pytest.raises(PomdpError, match="forbidden"):
        to_pomdp_py(chain_model(policy_model=Waits(ACTIONS)))


# With five steps to go, a lead of two hearings is worth 8.77 by listening and 8.38 by opening.
@pytest.mark.parametrize(
    ("horizon", "ending"), [(None, ["open-left", "listen"]), (5, ["listen", "open-left"])]
)
@pytest.mark.parametrize(
    "make",
    [
        tiger_problem.TigerProblem.create,
        lambda: to_pomdp_py(problems.tiger()),
        lambda: to_pomdp_py(problems.tiger(), particles=10),
    ],
)
def test_our_planner_in_their_loop(make, horizon, ending):
    planner = PomdpPyPlanner(discount=0.95, horizon=horizon)
    assert isinstance(planner, pomdp_py.Planner)
    hearings = ["tiger-left", "tiger-right", *["tiger-right"] * 4]
    assert run_loop(make(), planner, hearings) == [*["listen"] * 4, *ending]


def test_our_planner_in_their_own_example(capsys):
    tiger_problem.test_planner(tiger_problem.make_tiger(), PomdpPyPlanner(), nsteps=3)
    assert capsys.readouterr().out.count("Action: open-right") == 1


def test_our_planner_solves_once_unless_the_belief_is_changed():
    problem, planner = tiger_problem.TigerProblem.create(), PomdpPyPlanner()
    planner.plan(problem.agent)
    first = planner.last_result
    run_loop(problem, planner, ["tiger-left"] * 4)
    assert planner.last_result is first
    problem.agent.set_belief(tiger_problem.TigerProblem.create(belief=0.001).agent.belief)
    assert planner.plan(problem.agent).name == "open-left"


def test_their_bundled_rocksample_is_told_what_it_lacks():
    from pomdp_py.problems.rocksample import rocksample_problem as theirs

    state, rocks = theirs.RockSampleProblem.generate_instance(3, 2)
    problem = theirs.RockSampleProblem(3, 2, state, rocks, pomdp_py.Particles([state]))
    with pytest.raises(PomdpError, match=r"lacks .*get_all_states\(\) \(or pass states=\)"):
        from_pomdp_py(problem.agent)
