"""SSAT-Prime's search (Salmon 2018, chapter 6), on a formula as it stands."""

from ssat_backend.formulas.formula import Formula
from ssat_backend.prime.session import Session
from ssat_backend.solving.options import Options
from ssat_backend.solving.result import Result
from ssat_backend.solving.run import Run


def search(formula: Formula, options: Options, run: Run) -> Result:
    """Bounds on the value, scale included, and if asked a strategy that earns the lower one."""
    return Session(formula, options).solve(run)
