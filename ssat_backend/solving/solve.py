"""Solving a formula: the choice among methods."""

from collections.abc import Callable
from decimal import Decimal

from ssat_backend.formulas.formula import Formula
from ssat_backend.formulas.validation import validate
from ssat_backend.frontier.method import plan_frontier, solve_frontier
from ssat_backend.prime.search import search
from ssat_backend.solving.options import Options
from ssat_backend.solving.result import Number, Progress, Result
from ssat_backend.solving.run import Limits, Run, Tolerance
from ssat_backend.strategies.strategy import Strategy


def solve(
    formula: Formula,
    options: Options | None = None,
    *,
    time_limit: float | None = None,
    memory_limit: float | None = None,
    threshold: Number | float | None = None,
    tolerance: Tolerance | None = None,
    callback: Callable[[Progress], None] | None = None,
) -> Result:
    """The value of a formula, or bounds on it if a limit is reached first."""
    run = Run(Limits(time_limit, memory_limit, threshold, tolerance or Tolerance(), callback))
    with run.catching_interrupts():
        return solve_within(formula, options or Options(), run)


def solve_within(formula: Formula, options: Options, run: Run) -> Result:
    """The same, as part of a run that has already begun."""
    validate(formula)
    if options.method != "search":
        forced = options.method == "frontier"
        plan = plan_frontier(formula, run, forced, strategy=options.strategy)
        if plan is not None:
            return solve_frontier(plan, options, run)
        if forced:
            run.stop = run.stop or "memory_limit"
            strategy = Strategy.from_nodes([]) if options.strategy else None
            return run.result("frontier", Decimal(0), formula.scale, strategy)
    return search(formula, options, run)
