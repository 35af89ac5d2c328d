"""Sparse tables that carry weights across each outer variable, the inner ones summed out.

A *state* is one of the different things that can be left of the formula at a cut. The kernel finds
the states and the tables in one sweep; see cpp/residuals.hpp and cpp/sweep.hpp.
"""

from dataclasses import dataclass
from decimal import Decimal

import numpy as np
from numpy.typing import NDArray

from ssat_backend.formulas.formula import Formula, Quantifier
from ssat_backend.frontier import _kernel
from ssat_backend.frontier.ordering import reorder, sweep_order
from ssat_backend.solving.result import WIDE, from_binary
from ssat_backend.solving.run import Run
from ssat_backend.strategies.strategy import NONE

ANY_VALUE = -1  # in place of a value, where the variable makes no difference

# Unless it is forced, a sweep may take this much work, in the kernel's rough nanoseconds. The
# larger part is earned as it advances, so that one that explodes is dropped early.
_FREE_WORK = 2_000_000
_WORK_PER_CLAUSE = 400
_WORK_PER_LITERAL_PASSED = 1_500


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
    ordered = reorder(formula, sweep_order(formula, n_outer), n_outer)
    base = _FREE_WORK + _WORK_PER_CLAUSE * formula.n_clauses
    reserve = run.bytes_left * 2 / 3  # the kernel's arrays grow by doubling

    def should_stop(work: int, variable: int) -> bool:
        earned = _WORK_PER_LITERAL_PASSED * ordered.literals_begun[variable]
        if not forced and work > base + earned:
            return True
        return run.should_stop() or (work > 50 * _FREE_WORK and run.bytes_left < reserve)

    swept = _kernel.sweep(ordered, should_stop)
    if swept is None:
        return None
    starts, sources, values, targets, weights, mantissa, exponent = swept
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
