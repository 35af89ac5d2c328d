"""Blind policies repeat one action whatever they observe (Hauskrecht 1997).

Their values are the lower bound from which the other solvers start, and the policy that is left
when an upper-bound method is stopped early.
"""

import numpy as np
from scipy.sparse import block_diag

from pomdp_solvers.approximate.iteration import (
    TOLERANCE,
    Expectation,
    StepVectors,
    backward_induction,
    fixed_point,
)
from pomdp_solvers.model.stage import Stage
from pomdp_solvers.policies.policy import NO_NODE, PolicyGraph, VectorPolicy
from pomdp_solvers.solving.problem import Problem
from pomdp_solvers.solving.result import Result
from pomdp_solvers.solving.run import Run


def blind_vectors(problem: Problem, run: Run, tolerance: float = TOLERANCE) -> StepVectors:
    """For each step, action and state: what repeating that action from there earns, at least."""
    if problem.horizon is not None:
        return backward_induction(problem, run, _same_action, "lower")
    stage = problem.stages[0]
    return (fixed_point(problem, run, _same_action(stage), "lower", stage.reward, tolerance),)


def best_blind_policy(problem: Problem, blind: StepVectors) -> tuple[float, PolicyGraph]:
    """The best blind policy from the initial belief, and a value that it earns."""
    values = blind[0] @ problem.initial
    action = int(values.argmax())
    following = [0] if problem.horizon is None else [*range(1, problem.horizon), NO_NODE]
    successors = np.repeat(np.array(following)[:, None], problem.n_observations, axis=1)
    actions = np.full(len(following), action)
    graph = PolicyGraph(actions, successors, 0, problem.horizon, blind[0][[action]])
    return float(values[action]), graph


def upper_bound_result(
    solver: str, problem: Problem, run: Run, upper: StepVectors, blind: StepVectors
) -> Result:
    """Conclude a method that gives only an upper bound; stopped early, it falls back on `blind`."""
    bound = float((upper[0] @ problem.initial).max())
    if run.stop is not None:
        lower, graph = best_blind_policy(problem, blind)
        return run.result(solver, graph, lower, bound, bound)
    actions = (np.arange(problem.n_actions),) * len(upper)
    return run.result(solver, VectorPolicy(upper, actions, problem.horizon), None, bound, bound)


def _same_action(stage: Stage) -> Expectation:
    transitions = block_diag(stage.transition, format="csr")
    return lambda vectors: (transitions @ vectors.ravel()).reshape(vectors.shape)
