"""What value iteration and incremental pruning share: everything but their cross-sum."""

from pomdp_solvers.exact.backup import CrossSum
from pomdp_solvers.exact.finite import Tail
from pomdp_solvers.exact.infinite import iterate_to_convergence
from pomdp_solvers.exact.techniques import Techniques
from pomdp_solvers.solving.problem import Problem
from pomdp_solvers.solving.result import Result
from pomdp_solvers.solving.run import Run


def solve_by_vectors(
    name: str,
    cross_sum: CrossSum,
    problem: Problem,
    run: Run,
    all_beliefs: bool,
    techniques: Techniques,
) -> Result:
    """With `all_beliefs`, the policy's `vectors` cover every belief, whatever the model's size."""
    if all_beliefs:
        techniques = techniques.for_all_beliefs()
    if problem.horizon is None:
        return iterate_to_convergence(name, problem, run, cross_sum, techniques)
    return Tail(problem, run, cross_sum, techniques).conclude(name)
