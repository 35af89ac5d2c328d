"""The default solver: exact vectors backward from the horizon, and search forward to meet them.

Vectors win where few plans are ever useful, and search where few beliefs are reached or the
bounds are tight. Which holds cannot be told in advance, so the two take turns on growing budgets,
and every step that the vectors cover is one that the search need not take. Budgets count work and
not time, so a run that finishes gives the same answer on a busy machine.
"""

from dataclasses import replace

from pomdp_solvers.exact import incremental_pruning
from pomdp_solvers.exact.backup import SMALL_STATES
from pomdp_solvers.exact.finite import Tail
from pomdp_solvers.exact.techniques import ALL_TECHNIQUES, Techniques
from pomdp_solvers.search import finite
from pomdp_solvers.solving.problem import Problem
from pomdp_solvers.solving.result import Result
from pomdp_solvers.solving.run import Run

_FIRST_BUDGET = 4e6  # in units of about a nanosecond
_FIRST_BUDGET_IF_SMALL = 1e8  # worth a wait: vectors answer for every belief, and can be drawn
_SEARCH_SHARE = 3


def auto(problem: Problem, run: Run, *, techniques: Techniques = ALL_TECHNIQUES) -> Result:
    """The optimum by whichever methods suit the problem; `Result.solver` names them."""
    if problem.horizon is None:
        from pomdp_solvers.anytime.search import infinite_search

        result = infinite_search(problem, run)
        return replace(result, solver=f"auto: {result.solver}")

    tail = Tail(problem, run, incremental_pruning.sum_incrementally, techniques)
    budget = _FIRST_BUDGET_IF_SMALL if problem.n_states <= SMALL_STATES else _FIRST_BUDGET
    search = None
    while True:
        left = budget
        while tail.step > 1 and tail.extend(left):
            left -= tail.backups.work
        if tail.step <= 1:
            return tail.conclude(f"auto: {incremental_pruning.NAME}")
        search = search or finite.BeliefSearch(problem, run, tail.start, tail.plans, techniques)
        if not search.is_done and tail.step < problem.horizon:
            search.use_tail(tail)
        search.advance(search.work + _SEARCH_SHARE * budget)
        if search.is_done:
            return search.conclude(f"auto: {finite.NAME}", vector_steps=problem.horizon - tail.step)
        budget *= 2
