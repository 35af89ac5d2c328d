"""Solving one encoding, query after query: SSAT-Prime's search, with elimination taking turns.

The search profits from determinism and local structure whatever the width. Elimination is far
quicker for each cell where the width is low, and gives bounds where it is not. The search goes
first, and elimination gets a share of the work that it has counted.
"""

import math
from collections.abc import Iterator, Sequence
from dataclasses import replace
from decimal import Decimal

from ssat_backend.formulas.formula import Formula, Quantifier
from ssat_backend.inference.elimination.method import Eliminator, Finding, Goal
from ssat_backend.prime.session import Session
from ssat_backend.solving.options import Options
from ssat_backend.solving.result import Bounds, Number, Result
from ssat_backend.solving.run import Run
from ssat_backend.strategies.cursor import Cursor

METHODS = ("auto", "search", "elimination")

# In elimination's units of cost.
_HEAD_START = 100_000
_CREDIT_PER_POLL = 4_000


class Solver:
    def __init__(self, formula: Formula, first_coin: int, method: str, options: Options) -> None:
        self._formula, self._method = formula, method
        self._n_outer = int((formula.quantifiers == Quantifier.EXISTS).sum())
        self._session = Session(formula, replace(options, strategy=self._n_outer > 0))
        self._eliminator = Eliminator(formula, first_coin)
        self._has_elimination_won = False

    def solve(
        self, run: Run, goal: Goal, assumptions: Sequence[int], ceiling: Decimal | None
    ) -> tuple[Result, Finding]:
        """`ceiling` is an upper bound that is known beforehand."""
        steps = self._eliminator.steps(run, goal, assumptions)
        bounds = Bounds(Decimal(0), min(self._formula.scale, ceiling or self._formula.scale))
        race = _Race(run, iter(()) if self._method == "search" else steps, Finding(bounds))
        if self._method == "elimination" or self._has_elimination_won:
            race.advance(math.inf)
        method, statistics = "elimination", None
        if self._method != "elimination" and not race.best.is_exact:
            searched, found = self._search(race, goal, assumptions)
            statistics = searched.statistics
            if not race.best.is_exact:
                method = searched.method
                race.note(found)
        best = race.best
        self._has_elimination_won = best.is_exact and method == "elimination"
        if not best.is_exact and run.stop is None:
            run.stop = "memory_limit"  # elimination has run out of steps that fit
        return run.result(method, *best.bounds, statistics=statistics), best

    def _search(self, run: Run, goal: Goal, assumptions: Sequence[int]) -> tuple[Result, Finding]:
        if goal == "posteriors":
            result, posteriors = self._session.marginals(run, assumptions)
            is_exact = posteriors is not None or result.bounds.upper == 0
            return result, Finding(result.bounds, is_exact, posteriors=posteriors)
        result = self._session.solve(run, assumptions)
        choice: list[int] = []
        if result.strategy is not None:
            cursor = Cursor(self._formula, result.strategy)
            choice = [cursor.choice(variable) for variable in range(self._n_outer)]
        return result, Finding(result.bounds, result.status == "optimal", choice)


class _Race(Run):
    """The run as the search sees it: each time that it asks whether to stop, elimination gains."""

    def __init__(self, run: Run, steps: Iterator[float | Finding], known: Finding) -> None:
        super().__init__(replace(run.limits, callback=None))
        self.best = known
        self._run, self._steps = run, steps
        self._credit: float = -_HEAD_START
        self._price = 0.0

    def should_stop(self, bytes_needed: float = 0) -> bool:
        if not self._run.should_stop(bytes_needed):
            self.advance(_CREDIT_PER_POLL)
        return self.best.is_exact or self._run.should_stop()

    def report(self, lower: Number, upper: Number) -> None:
        if not self.best.is_exact:
            known = self.best.bounds
            lower = max(lower, known.lower)
            self._run.report(lower, max(lower, min(upper, known.upper)))

    def advance(self, credit: float) -> None:
        """Take the steps of elimination that are paid for."""
        self._credit += credit
        while self._credit >= self._price and not self.best.is_exact:
            if (step := next(self._steps, None)) is None:
                return
            self._credit -= self._price
            self._price = 0
            if isinstance(step, Finding):
                self.note(step)
            else:
                self._price = step

    def note(self, found: Finding) -> None:
        if not found.is_exact:
            better = max(self.best, found, key=lambda finding: finding.bounds.lower)
            upper = max(better.bounds.lower, min(self.best.bounds.upper, found.bounds.upper))
            found = replace(better, bounds=Bounds(better.bounds.lower, upper))
            self._run.report(*found.bounds)
        self.best = found
