from dataclasses import replace

import numpy as np
import pytest

import problems
from pomdp_solvers.errors import ImpossibleObservationError, PomdpError
from pomdp_solvers.policies.agent import Agent
from pomdp_solvers.policies.node_values import with_vectors
from pomdp_solvers.policies.policy import VectorPolicy
from pomdp_solvers.policies.simulation import simulate
from random_policies import TIGER_GRAPH, random_graph, random_vectors

TIGER = problems.tiger()
WITH_VECTORS = with_vectors(TIGER, TIGER_GRAPH)
VECTORS = VectorPolicy((WITH_VECTORS.vectors,), (TIGER_GRAPH.actions,))


@pytest.mark.parametrize("policy", [TIGER_GRAPH, VECTORS])
def test_it_listens_twice_and_opens_the_other_door(policy):
    agent = Agent(TIGER, policy)
    assert agent.act() == "listen"
    agent.observe("tiger-left")
    assert agent.belief == pytest.approx({"tiger-left": 0.85, "tiger-right": 0.15})
    agent.observe("tiger-left")
    assert (agent.act(), agent.step) == ("open-right", 2)
    agent.reset()
    assert (agent.act(), agent.step, agent.belief_vector.tolist()) == ("listen", 0, [0.5, 0.5])


@pytest.mark.parametrize("make", [random_graph, random_vectors])
def test_it_acts_as_the_simulator_does(make):
    model = problems.random_pomdp(6, 3, 4, successors=2)
    agent = Agent(model, make(model, 1))
    for trace in simulate(model, agent.policy, 12, episodes=20, traces=5).traces:
        agent.reset()
        for t, observation in enumerate(trace.observations):
            assert agent.act() == trace.actions[t]
            agent.observe(observation)
            assert agent.belief_vector == pytest.approx(trace.beliefs[t + 1])


def test_errors_leave_it_unchanged():
    agent = Agent(problems.tiger(accuracy=1), TIGER_GRAPH)
    agent.observe("tiger-left")
    with pytest.raises(ImpossibleObservationError, match="tiger-right"):
        agent.observe("tiger-right")
    with pytest.raises(PomdpError, match="did you mean 'tiger-left'"):
        agent.observe("tiger-lft")
    with pytest.raises(PomdpError, match="cannot go on after action 'open-left'"):
        agent.observe("tiger-left", action="open-left")
    with pytest.raises(PomdpError, match="cannot start from another belief"):
        agent.reset("tiger-right")
    assert (agent.step, agent.belief["tiger-left"]) == (1, 1)


@pytest.mark.parametrize("policy", [WITH_VECTORS, VECTORS])
def test_with_vectors_it_can_leave_the_plan(policy):
    agent = Agent(TIGER, policy)
    agent.reset({"tiger-right": 1})
    assert agent.act() == "open-left"
    agent.observe("tiger-left", action="listen")
    assert (agent.act(), agent.belief["tiger-right"]) == ("open-left", 1)


def test_it_is_done_at_the_horizon_or_in_a_terminal_state():
    agent = Agent(TIGER, replace(TIGER_GRAPH, horizon=1))
    assert not agent.is_done
    agent.observe("tiger-left")
    assert agent.is_done
    with pytest.raises(PomdpError, match="reset"):
        agent.act()
    maze = problems.maze("SG", slip=0)
    agent = Agent(maze, VectorPolicy((np.zeros((1, 2)),), (np.array([maze.action_index("east")]),)))
    agent.observe("goal")
    assert agent.is_done
