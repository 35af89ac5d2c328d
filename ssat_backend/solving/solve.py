"""Solving a formula: the choice among methods."""

from collections.abc import Callable

from ssat_backend.formulas.formula import Formula
from ssat_backend.formulas.validation import validate
from ssat_backend.solving.options import Options
from ssat_backend.solving.result import Number, Progress, Result
from ssat_backend.solving.run import Limits, Run, Tolerance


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
    from ssat_backend.prime.search import search

    validate(formula)
    return search(formula, options, run)
