"""QMDP: act as if the state will be in plain view from the next step on (Littman et al. 1995).

Knowing more can only help, so the value is an upper bound on the optimum.
"""

from scipy.sparse import vstack

from pomdp_solvers.approximate.blind import upper_bound_result
from pomdp_solvers.approximate.iteration import (
    Expectation,
    StepVectors,
    backward_induction,
    fixed_point,
)
from pomdp_solvers.model.stage import Stage
from pomdp_solvers.solving.problem import Problem
from pomdp_solvers.solving.result import Result
from pomdp_solvers.solving.run import Run


def qmdp(problem: Problem, run: Run) -> Result:
    """The QMDP upper bound, and the policy that is greedy for it."""
    return upper_bound_result("qmdp", problem, run, qmdp_vectors(problem, run))


def qmdp_vectors(problem: Problem, run: Run, tolerance: float | None = None) -> StepVectors:
    """For each step, action and state: the fully observed Q-value, or more after an early stop."""
    if problem.horizon is not None:
        return backward_induction(problem, run, _observing_next_state, "upper")
    stage = problem.stages[0]
    expectation = _observing_next_state(stage)
    return (fixed_point(problem, run, expectation, "upper", stage.reward, tolerance),)


def _observing_next_state(stage: Stage) -> Expectation:
    transitions = vstack(stage.transition, format="csr")
    return lambda vectors: (transitions @ vectors.max(axis=0)).reshape(vectors.shape)
