"""Value iteration on vectors to an infinite horizon, with true bounds after every backup.

It starts from the blind policies, so each vector is earned by a plan that ends in one of them. If
a backup raises no value by more than r and pruning loses at most e, the optimum is at most
(discount * r + e) / (1 - discount) above the new vectors.
"""

import numpy as np

from pomdp_solvers.approximate.blind import blind_vectors
from pomdp_solvers.approximate.fib import fib_vectors
from pomdp_solvers.arrays import FloatArray, IntArray
from pomdp_solvers.exact.backup import SMALL_STATES, Backups, CrossSum
from pomdp_solvers.exact.controller import close_loop
from pomdp_solvers.exact.plans import Plans
from pomdp_solvers.exact.pruning import StoppedError
from pomdp_solvers.exact.techniques import Techniques
from pomdp_solvers.policies.policy import NO_NODE
from pomdp_solvers.solving.problem import Problem
from pomdp_solvers.solving.result import Result
from pomdp_solvers.solving.run import Run

_ROUNDING = 1e-13


def iterate_to_convergence(
    solver: str, problem: Problem, run: Run, cross_sum: CrossSum, techniques: Techniques
) -> Result:
    stage, discount = problem.stages[0], problem.discount
    is_whole = problem.n_states <= SMALL_STATES or not techniques.reachable_states
    states = np.arange(problem.n_states) if is_whole else _ever_reachable(problem)
    belief = problem.initial[states]
    backups, plans = Backups(run, discount, cross_sum, techniques), Plans()

    vectors, actions = blind_vectors(problem, run)[0][:, states], np.arange(problem.n_actions)
    roots = plans.add(actions, np.repeat(actions[:, None], problem.n_observations, axis=1))
    best = (roots, vectors)
    lower = float((vectors @ belief).max())
    informed = fib_vectors(problem, run)[0][:, states]
    upper = float((informed @ belief).max())
    run.report(lower, upper)

    witnesses = np.tile(belief, (len(vectors), 1))
    rise, coarseness = (1 - discount) * float((informed - vectors).max()), 0.25
    n_backups, next_closing = 0, 1.0
    try:
        choices = backups.choices(stage, states, states, backups.pruner())
        while True:
            # Pruning finer than the values still move is wasted; this is fine enough to converge.
            pruner, tolerance = backups.pruner(), coarseness * rise
            layer = backups.back_up(choices, vectors, tolerance, pruner)
            roots = plans.add(layer.actions, layer.successors(roots))
            n_backups += 1
            value = float((layer.vectors @ belief).max())
            if value >= lower:
                lower, best = value, (roots, layer.vectors)
            previous_rise, rise = rise, pruner.excess(layer.vectors, vectors, tolerance / 100)
            margin = (discount * rise + layer.loss) / (1 - discount)
            upper = min(upper, value + margin)
            if rise > previous_rise * (1 + discount) / 2:
                coarseness = max(coarseness / 2, (1 - discount) / 4)

            if n_backups >= next_closing or run.is_closed(lower, upper):
                next_closing = 1.2 * n_backups
                if closed := close_loop(stage, discount, states, layer, witnesses):
                    successors, values = closed
                    earned = float((values @ belief).max())
                    if earned >= lower or run.is_closed(earned, upper):
                        loops = np.where(successors == NO_NODE, NO_NODE, successors + plans.size)
                        lower, best = earned, (plans.add(layer.actions, loops), values)
            run.report(lower, max(lower, upper))
            is_stuck = max(rise, layer.loss) <= _ROUNDING * np.abs(layer.vectors).max()
            if run.is_closed(lower, upper) or is_stuck:
                break
            vectors, witnesses, rise = layer.vectors, layer.witnesses, max(rise, layer.loss)
    except StoppedError:
        pass
    return _conclude(solver, problem, run, plans, best, states, upper, n_backups, backups)


def _conclude(
    solver: str,
    problem: Problem,
    run: Run,
    plans: Plans,
    best: tuple[IntArray, FloatArray],
    states: IntArray,
    upper: float,
    n_backups: int,
    backups: Backups,
) -> Result:
    roots, vectors = best
    values = vectors @ problem.initial[states]
    start = int(values.argmax())
    if len(states) == problem.n_states:
        policy = plans.graph(roots, start, None, vectors)
    else:
        policy = plans.graph(roots[[start]], 0, None)
    details = {**backups.details, "backups": n_backups}
    return run.result(solver, policy, values[start], max(values[start], upper), None, **details)


def _ever_reachable(problem: Problem) -> IntArray:
    from scipy.sparse.csgraph import dijkstra

    moves = sum(problem.stages[0].transition)
    distances = dijkstra(moves, indices=np.flatnonzero(problem.initial), min_only=True)
    return np.flatnonzero(np.isfinite(distances))
