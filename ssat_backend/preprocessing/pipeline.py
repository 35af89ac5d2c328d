"""Running the preprocessing steps in turn, and the way back for strategies."""

from collections import Counter
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass
from functools import partial

import numpy as np
from numpy.typing import NDArray

from ssat_backend.formulas.formula import Formula, Quantifier
from ssat_backend.oracles.parts import satisfy_existential_parts
from ssat_backend.preprocessing.elimination import eliminate_variables
from ssat_backend.preprocessing.equivalences import merge_equivalent_variables
from ssat_backend.preprocessing.store import Store
from ssat_backend.preprocessing.subsumption import subsume
from ssat_backend.preprocessing.units import (
    assign_certain_values,
    assign_pure_literals,
    propagate_units,
)
from ssat_backend.preprocessing.universals import reduce_universals
from ssat_backend.solving.options import Options
from ssat_backend.solving.run import Run
from ssat_backend.solving.turns import finish
from ssat_backend.strategies.strategy import NONE, Strategy

# Limits are counted in literals, not seconds, so that the outcome is the same on every run.
_WORK_LIMIT = 1_000_000
_FIXED_WORK = 20_000
_WORK_A_LITERAL = 15
_MOST_WORK_A_LITERAL = 60
_MOST_ROUNDS = 6


@dataclass(frozen=True, eq=False)
class Simplified:
    """A formula with the value of the original; its scale takes up what was multiplied out."""

    formula: Formula
    origins: NDArray[np.int64]  # [variable]: its place in the original prefix
    choices: Mapping[int, int]  # of settled existential variables
    statistics: Mapping[str, int]

    def restore(self, strategy: Strategy) -> Strategy:
        """The same strategy for the original, if `Options.strategy` was set in preprocessing."""
        count, first = len(self.choices), strategy.n_nodes
        variables = np.append(self.origins, NONE)[strategy.variables]  # forks stay forks
        # The settled choices become childless nodes, joined to the old root by a fork.
        end, joined = len(strategy.children), [*range(first, first + count), strategy.root]
        return Strategy(
            variables=np.append(variables, [*self.choices, NONE]).astype(np.int32),
            values=np.append(strategy.values, [*self.choices.values(), NONE]).astype(np.int32),
            child_starts=np.append(strategy.child_starts, [end] * count + [end + count + 1]),
            children=np.append(strategy.children, joined).astype(np.int32),
            root=first + count,
        )


def expected_work(formula: Formula) -> int:
    """Roughly what preprocessing takes, in the units of `turns`."""
    return _FIXED_WORK + min(_WORK_A_LITERAL * len(formula.literals), _WORK_LIMIT)


def preprocess(formula: Formula, options: Options, run: Run) -> Simplified:
    """Simplify a formula by the steps that are switched on; not at all if the run stops."""
    store = Store(formula)
    statistics: Counter[str] = Counter()
    for counter, step in _steps(store, options):
        if run.should_stop():
            return Simplified(formula, np.arange(formula.n_variables), {}, {})
        if store.is_refuted:
            break
        size = store.n_literals
        step(store)
        statistics[f"literals_saved_by_{counter}"] += size - store.n_literals
    if options.sat_oracle and not store.is_refuted:
        finish(satisfy_existential_parts(store, statistics), run)
    choices = {
        variable: value
        for variable, value in store.fixed.items()
        if value != 0 and formula.quantifiers[variable] == Quantifier.EXISTS
    }
    simpler, origins = store.to_formula()
    statistics["variables_removed"] = formula.n_variables - simpler.n_variables
    return Simplified(simpler, origins, choices, statistics)


def _steps(store: Store, options: Options) -> Iterator[tuple[str, Callable[[Store], None]]]:
    """The steps to take, each under the name of its switch."""
    limit = store.work + min(_WORK_LIMIT, _FIXED_WORK + _MOST_WORK_A_LITERAL * store.n_literals)
    if options.units:
        yield "units", assign_certain_values
    for _ in range(_MOST_ROUNDS):
        size = store.n_literals
        if options.universal_reduction:
            yield "universal_reduction", reduce_universals
        if options.units:
            yield "units", propagate_units
            yield "units", assign_pure_literals
        if store.work > limit:
            return
        # A strategy could not say what to do with a variable that these two steps remove.
        if options.equivalences and not options.strategy:
            yield "equivalences", merge_equivalent_variables
        if options.subsumption:
            yield "subsumption", partial(subsume, work_limit=(store.work + limit) // 2)
        if options.definitions and not options.strategy:
            yield "definitions", partial(eliminate_variables, work_limit=limit)
        if store.n_literals == size:
            return
