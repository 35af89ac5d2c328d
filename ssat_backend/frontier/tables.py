"""Sparse tables that carry weights across each outer variable, the inner ones summed out.

A *state* is one of the different things that can be left of the formula at a cut. The kernel finds
the states and the tables in one sweep; see cpp/residuals.hpp and cpp/sweep.hpp.
"""

from collections.abc import Iterable
from dataclasses import dataclass
from decimal import Decimal

import numpy as np
from numpy.typing import NDArray

from ssat_backend.formulas.formula import Formula, Quantifier
from ssat_backend.frontier import _kernel
from ssat_backend.frontier.conjunctions import without_conjunctions
from ssat_backend.frontier.ordering import OrderedFormula, reorder, sweep_orders
from ssat_backend.solving.result import WIDE, from_binary
from ssat_backend.solving.run import Run
from ssat_backend.strategies.strategy import NONE

ANY_VALUE = -1  # in place of a value, where the variable makes no difference

# What a sweep may take at first, in the kernel's units of work.
_FREE_WORK = 2_000_000
_WORK_PER_CLAUSE = 400
_WORK_PER_LITERAL_PASSED = 1_500
_EFFORT_STEP = 8  # by which a forced sweep raises its budget
_WORK_BETWEEN_MEMORY_CHECKS = 10_000_000


@dataclass(frozen=True, eq=False)
class Layer:
    """The entries, sorted by source, of one matrix for each value of a variable."""

    variable: int
    quantifier: Quantifier
    value_weights: NDArray[np.float64]  # already part of all entries but those for `ANY_VALUE`
    sources: NDArray[np.int32]
    values: NDArray[np.int32]
    targets: NDArray[np.int32]
    weights: NDArray[np.float64]


@dataclass(frozen=True, eq=False)
class Tables:
    """The first layer has no variable: it sums out what comes before the first outer one."""

    layers: list[Layer]
    unit: Decimal  # the formula's value if the players saw the states, and universals helped


def build_tables(formula: Formula, n_outer: int, run: Run, forced: bool) -> Tables | None:
    """None if the run stops, or the tables outgrow the memory or, unless forced, the formula."""
    formula = without_conjunctions(formula, n_outer)
    orders: Iterable[OrderedFormula]
    orders = (reorder(formula, order, n_outer) for order in sweep_orders(formula, n_outer))
    effort = 1
    while True:
        undecided = []
        for ordered in orders:
            budget = _Budget(ordered, effort, run)
            if swept := _kernel.sweep(ordered, budget.is_spent):
                return _tables(formula, *swept)
            if run.should_stop():
                return None
            if not budget.is_out_of_memory:
                undecided.append(ordered)
        if not forced or not undecided:
            return None
        orders, effort = undecided, effort * _EFFORT_STEP


class _Budget:
    """Most of it is earned as the sweep advances, so that one that explodes is dropped early."""

    def __init__(self, formula: OrderedFormula, effort: int, run: Run) -> None:
        self._formula, self._effort, self._run = formula, effort, run
        self._reserve = run.bytes_left * 2 / 3  # the kernel's arrays grow by doubling
        self._memory_checked = 0
        self.is_out_of_memory = False

    def is_spent(self, work: int, variable: int) -> bool:
        if work > self._memory_checked + _WORK_BETWEEN_MEMORY_CHECKS:
            self._memory_checked = work
            self.is_out_of_memory = self._run.bytes_left < self._reserve
        allowed = _FREE_WORK + _WORK_PER_CLAUSE * len(self._formula.clause_starts)
        allowed += _WORK_PER_LITERAL_PASSED * int(self._formula.literals_begun[variable])
        return work > self._effort * allowed or self.is_out_of_memory or self._run.should_stop()


def _tables(
    formula: Formula,
    starts: NDArray[np.int64],
    sources: NDArray[np.int32],
    values: NDArray[np.int32],
    targets: NDArray[np.int32],
    weights: NDArray[np.float64],
    mantissa: float,
    exponent: int,
) -> Tables:
    layers = []
    for variable in range(NONE, len(starts) - 2):
        part = slice(starts[variable + 1], starts[variable + 2])
        entries = sources[part], values[part], targets[part], weights[part]
        if variable == NONE:
            layers.append(Layer(NONE, Quantifier.EXISTS, np.ones(1), *entries))
        else:
            quantifier = Quantifier(formula.quantifiers[variable])
            layers.append(Layer(variable, quantifier, formula.weights_of(variable), *entries))
    return Tables(layers, WIDE.multiply(formula.scale, from_binary(mantissa, exponent)))
