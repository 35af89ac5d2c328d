"""Several queries on one formula, which share a component cache and learned clauses."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from ssat_backend.formulas.formula import Formula
from ssat_backend.prime.engine import Engine, Output, require_counting_prefix
from ssat_backend.solving.options import Options
from ssat_backend.solving.result import Result
from ssat_backend.solving.run import Run

METHOD = "search"


class Session:
    """Solves a formula under changing assumptions. It serves one query at a time.

    Assumptions are literal codes (see `Formula`) and act as unit clauses. The statistics of a
    result count all the session's queries of its kind so far.
    """

    def __init__(self, formula: Formula, options: Options) -> None:
        self.formula = formula
        self.options = options
        self._engines: dict[Output, Engine] = {}

    def solve(self, run: Run, assumptions: Sequence[int] = ()) -> Result:
        engine = self._engine(run, "strategy" if self.options.strategy else "value")
        outcome = engine.solve(run, assumptions)
        strategy = engine.strategy(outcome.root) if self.options.strategy else None
        return run.result(METHOD, *outcome.bounds, strategy, engine.kernel.statistics())

    def marginals(
        self, run: Run, assumptions: Sequence[int] = ()
    ) -> tuple[Result, NDArray[np.float64] | None]:
        """The value and, from the same search, the posterior of every random variable.

        The array gives for each slot the probability of that value given that the formula is
        satisfied (0 for existential variables). It is None if the value is 0 or the search was
        cut short. The prefix must be random variables, then existential ones.
        """
        require_counting_prefix(self.formula, "computing marginals")
        engine = self._engine(run, "circuit")
        outcome = engine.solve(run, assumptions, to_the_end=True)
        result = run.result(METHOD, *outcome.bounds, statistics=engine.kernel.statistics())
        if not outcome.is_finished or outcome.bounds.lower == 0:
            return result, None
        return result, np.frombuffer(engine.kernel.marginals(outcome.root), np.float64)

    def _engine(self, run: Run, output: Output) -> Engine:
        if output not in self._engines or not self._engines[output].is_usable:
            self._engines[output] = Engine(self.formula, self.options, run, output)
        return self._engines[output]
