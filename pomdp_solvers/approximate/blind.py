"""Blind policies repeat one action whatever they observe (Hauskrecht 1997).

Their values are the lower bound from which the other solvers start, and the policy that is left
when an upper-bound method is stopped early.
"""

import numpy as np

from pomdp_solvers.approximate.iteration import (
    Expectation,
    StepVectors,
    backward_induction,
    block_diagonal,
    fixed_point,
)
from pomdp_solvers.model.stage import Stage
from pomdp_solvers.policies.policy import NO_NODE, PolicyGraph, VectorPolicy
from pomdp_solvers.solving.problem import Problem
from pomdp_solvers.solving.result import Result
from pomdp_solvers.solving.run import Run, Settings

_SECONDS_AFTER_A_STOP = 0.1


def blind_vectors(problem: Problem, run: Run, tolerance: float | None = None) -> StepVectors:
    """For each step, action and state: what repeating that action from there earns, at least."""
    if problem.horizon is not None:
        return backward_induction(problem, run, _same_action, "lower")
    stage = problem.stages[0]
    return (fixed_point(problem, run, _same_action(stage), "lower", stage.reward, tolerance),)


def best_blind_policy(problem: Problem, blind: StepVectors) -> tuple[float, PolicyGraph]:
    """The best blind policy from the initial belief, and a value that it earns."""
    values = blind[0] @ problem.initial
    action = int(values.argmax())
    following = np.arange(1, len(problem.stages) + 1, dtype=np.int32)
    following[-1] = 0 if problem.horizon is None else NO_NODE
    successors = np.repeat(following[:, None], problem.n_observations, axis=1)
    actions = np.full(len(following), action, dtype=np.int32)
    graph = PolicyGraph(actions, successors, 0, problem.horizon, blind[0][[action]])
    return float(values[action]), graph


def upper_bound_result(solver: str, problem: Problem, run: Run, upper: StepVectors) -> Result:
    """Conclude a method that gives only an upper bound. Stopped early, its value has to be one
    that a policy earns, so it falls back on a blind one."""
    bound = float((upper[0] @ problem.initial).max())
    if run.stop is None:
        actions = (np.arange(problem.n_actions),) * len(upper)
        return run.result(solver, VectorPolicy(upper, actions, problem.horizon), None, bound, bound)
    grace = Settings(time_limit=_SECONDS_AFTER_A_STOP, memory_limit=run.settings.memory_limit)
    lower, graph = best_blind_policy(problem, blind_vectors(problem, Run(grace, problem.horizon)))
    return run.result(solver, graph, lower, max(lower, bound), bound)


def _same_action(stage: Stage) -> Expectation:
    transitions = block_diagonal(stage.transition)
    return lambda vectors: (transitions @ vectors.ravel()).reshape(vectors.shape)
