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

_FIRST_BUDGET = 2e6  # in units of about a nanosecond
_FIRST_BUDGET_IF_SMALL = 3e7  # worth a wait: vectors answer for every belief, and can be drawn
_SEARCH_SHARE = 8  # times the budget of the vectors
_OVERDRAFT = 16  # budgets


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
        _extend(tail, budget)
        if tail.step <= 1:
            if search:
                search.close()
            return tail.conclude(f"auto: {incremental_pruning.NAME}")
        search = search or finite.BeliefSearch(problem, run, tail.start, tail.plans, techniques)
        if not search.is_done and tail.step < problem.horizon:
            search.use_tail(tail)
        search.advance(search.work + _SEARCH_SHARE * budget)
        if search.is_done:
            return search.conclude(f"auto: {finite.NAME}", vector_steps=problem.horizon - tail.step)
        budget *= 2


def _extend(tail: Tail, budget: float) -> None:
    """Take the steps that fit the budget, or more while the vectors are on course to finish."""
    left, overdraft = budget, _OVERDRAFT * budget
    while tail.step > 1:
        latest = tail.backups.work
        is_on_course = tail.is_steady and tail.step * latest <= left + overdraft
        if not tail.extend(max(left, 4 * latest) if is_on_course else left):
            return
        left -= tail.backups.work
