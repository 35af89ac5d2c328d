"""Elimination as a series of ever dearer steps, which end in the exact value if memory allows.

Each step is announced with its cost before it is taken. Costs are counted, not timed, so that the
same query always gets its answer the same way; their unit is about a microsecond.
"""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from decimal import Decimal
from typing import Literal

import numpy as np
from numpy.typing import NDArray

from ssat_backend.formulas.formula import Formula, Quantifier
from ssat_backend.inference.elimination.buckets import Elimination, conditioned, renumbered
from ssat_backend.inference.elimination.ordering import Check, Order, find_order
from ssat_backend.inference.elimination.potentials import Potential, gather
from ssat_backend.solving.result import WIDE, Bounds
from ssat_backend.solving.run import Run

Goal = Literal["value", "posteriors", "choice"]

_LITERAL_COST = 0.3
_ORDER_COST = 60  # for each variable
_BUCKET_COST = 80
_CELL_COST = 0.02
_GROWTH = 4  # of the effort from one round to the next
_FIRST_ATTEMPTS, _MOST_ATTEMPTS = 4, 16  # at an order: in all if it looks hopeless; in one round
# A step that ends the run is worth taking early; one that only tightens bounds can wait.
_EXACT_PRICE, _BOUND_PRICE = 0.3, 2
_ROUNDING = 1e-12  # logarithms this close are equal
_MARGIN = 1e-10  # widens a bound by far more than its rounding


@dataclass(frozen=True, eq=False)
class Finding:
    """Bounds on a formula's value, and what else was asked for."""

    bounds: Bounds
    is_exact: bool = False
    choice: list[int] | None = None  # for the existential variables: it earns the lower bound
    posteriors: NDArray[np.float64] | None = None  # [slot]


class _StoppedError(Exception):
    """The run reached a limit in the middle of a step."""


class Eliminator:
    """For a formula of existential variables, then random ones, of which the last are coins.

    Its tables and its best order outlive a query.
    """

    def __init__(self, formula: Formula, first_coin: int) -> None:
        self._formula = formula
        self._sizes: list[int] = formula.sizes[:first_coin].tolist()
        self._n_outer = int(np.count_nonzero(formula.quantifiers == Quantifier.EXISTS))
        self._potentials: list[Potential] | None = None
        self._order: Order | None = None
        self._n_attempts = 0

    def steps(self, run: Run, goal: Goal, assumptions: Sequence[int]) -> Iterator[float | Finding]:
        """The cost of the next step, then what it found, if anything; and so on."""
        try:
            yield from self._steps(run, goal, assumptions)
        except _StoppedError:
            return

    def _steps(self, run: Run, goal: Goal, assumptions: Sequence[int]) -> Iterator[float | Finding]:
        def check() -> None:
            if run.should_stop():
                raise _StoppedError

        n_variables, n_literals = len(self._sizes), len(self._formula.literals)
        if self._potentials is None:
            yield _LITERAL_COST * n_literals + _ORDER_COST * n_variables
            self._potentials = gather(self._formula, n_variables, run.bytes_left)
            if self._potentials is None:
                return
        potentials = self._potentials + [self._assumed(code) for code in assumptions]
        order = self._order or self._reorder(potentials, 1, check)
        effort = _BUCKET_COST * (n_variables + 1)
        while (cost := self._exact_cost(order, goal, run)) > _GROWTH * effort:
            if order.cells < math.inf or self._n_attempts < _FIRST_ATTEMPTS:
                n_attempts = min(_MOST_ATTEMPTS, effort // (_ORDER_COST * (n_variables + 1)))
                yield n_attempts * _ORDER_COST * n_variables
                order = self._reorder(potentials, n_attempts, check)
                cost = self._exact_cost(order, goal, run)
            most_cells = effort / _CELL_COST / _GROWTH / (n_variables + 1)
            if 16 * most_cells * n_variables > run.bytes_left:
                if cost == math.inf:
                    return
            elif cost > _GROWTH**2 * effort:
                yield effort * _BOUND_PRICE
                yield Pass(self._formula, potentials, order, check).bounded(most_cells, goal)
            effort *= _GROWTH
        yield cost * _EXACT_PRICE
        yield Pass(self._formula, potentials, order, check).exact(goal)

    def _reorder(self, potentials: list[Potential], n_attempts: int, check: Check) -> Order:
        scopes = [potential.scope for potential in potentials]
        for _ in range(n_attempts):
            found = find_order(scopes, self._sizes, self._n_outer, self._n_attempts, check)
            self._n_attempts += 1
            if self._order is None or found.cells < self._order.cells:
                self._order = found
        assert self._order is not None
        return self._order

    def _exact_cost(self, order: Order, goal: Goal, run: Run) -> float:
        """Infinite if the messages would not fit in memory. Posteriors take a second pass."""
        n_passes = 2 if goal == "posteriors" else 1
        if 10 * n_passes * order.message_cells > run.bytes_left:
            return math.inf
        return n_passes * (_BUCKET_COST * len(self._sizes) + _CELL_COST * order.cells)

    def _assumed(self, code: int) -> Potential:
        """For the literal `variable = value`."""
        variable = int(self._formula.slot_variables[code >> 1])
        logs = np.full(self._sizes[variable], -np.inf)
        logs[(code >> 1) - self._formula.slot_starts[variable]] = 0
        return Potential((variable,), logs)


class Pass:
    """Eliminates in one order, and translates what comes out back to the formula's terms."""

    def __init__(
        self, formula: Formula, potentials: list[Potential], order: Order, check: Check
    ) -> None:
        self._formula, self._check = formula, check
        self._ranks: list[int] = np.argsort(order.variables).tolist()
        self._sizes: list[int] = formula.sizes[order.variables].tolist()
        self._potentials = [renumbered(potential, self._ranks) for potential in potentials]
        self._n_outer = int(np.count_nonzero(formula.quantifiers == Quantifier.EXISTS))
        self._n_summed = len(self._sizes) - self._n_outer

    def exact(self, goal: Goal) -> Finding:
        done = Elimination(
            self._potentials, self._sizes, self._n_summed, self._check, keeps=goal != "value"
        )
        value = self._value(done.log_value)
        choice = posteriors = None
        if goal == "choice":
            choice = self._choice(done.best_values(self._n_summed))
        elif goal == "posteriors" and value > 0:
            by_rank = done.posteriors()
            posteriors = np.concatenate([[], *(by_rank[rank] for rank in self._ranks)])
        return Finding(Bounds(value, value), True, choice, posteriors)

    def bounded(self, most_cells: float, goal: Goal = "value") -> Finding:
        """Mini-buckets give the upper bound, and fixing the variables that they split the lower."""
        above = Elimination(self._potentials, self._sizes, self._n_summed, self._check, most_cells)
        upper, values = above.log_value, above.best_values()
        fixed = {v: values[v] for v in (*above.split, *range(self._n_summed, len(self._sizes)))}
        del above
        sizes = [1 if variable in fixed else size for variable, size in enumerate(self._sizes)]
        rest = [conditioned(potential, fixed) for potential in self._potentials]
        lower = Elimination(rest, sizes, self._n_summed, self._check, keeps=False).log_value
        have_met = upper <= lower + _ROUNDING and goal != "posteriors"
        logs = (lower, lower) if have_met else (lower - _MARGIN, upper + _MARGIN)
        return Finding(Bounds(*map(self._value, logs)), have_met, self._choice(values))

    def _choice(self, values: dict[int, int]) -> list[int]:
        return [values[rank] for rank in self._ranks[: self._n_outer]]

    def _value(self, log_value: float) -> Decimal:
        return WIDE.multiply(self._formula.scale, WIDE.exp(Decimal(log_value)))
