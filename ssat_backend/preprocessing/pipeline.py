"""Running the preprocessing steps in turn, and the way back for strategies."""

from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, field
from functools import partial

import numpy as np
from numpy.typing import NDArray

from ssat_backend.formulas.formula import Formula, Quantifier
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
from ssat_backend.strategies.strategy import NONE, Strategy

# Limits are counted in literals, not seconds, so that the outcome is the same on every run.
LARGEST_FORMULA = 400_000
_WORK_LIMIT = 1_500_000
_MOST_ROUNDS = 6


@dataclass(frozen=True, eq=False)
class Simplified:
    """A formula with the value of the original; its scale takes up what was multiplied out."""

    formula: Formula
    origins: NDArray[np.int64]  # [variable]: its place in the original prefix
    choices: Mapping[int, int] = field(default_factory=dict)  # of settled existential variables

    def restore(self, strategy: Strategy) -> Strategy:
        """The same strategy for the original, if `Options.strategy` was set in preprocessing."""
        count, first = len(self.choices), strategy.n_nodes
        origins = np.append(self.origins, NONE)  # forks stay forks
        # The settled choices become childless nodes, joined to the old root by a fork.
        variables = [origins[strategy.variables], [*self.choices, NONE]]
        values = [strategy.values, [*self.choices.values(), NONE]]
        children = [strategy.children, [*range(first, first + count), strategy.root]]
        end = len(strategy.children)
        return Strategy(
            variables=np.concatenate(variables).astype(np.int32),
            values=np.concatenate(values).astype(np.int32),
            child_starts=np.append(strategy.child_starts, [end] * count + [end + count + 1]),
            children=np.concatenate(children).astype(np.int32),
            root=first + count,
        )


def preprocess(
    formula: Formula, options: Options, should_stop: Callable[[], bool] = lambda: False
) -> Simplified:
    """Simplify a formula by the steps that are switched on. A huge one is left as it is."""
    if len(formula.literals) + len(formula.weights) > LARGEST_FORMULA:
        return Simplified(formula, np.arange(formula.n_variables))
    store = Store(formula)
    for step in _steps(store, options):
        if store.is_refuted or store.work > _WORK_LIMIT or should_stop():
            break
        step(store)
    choices = {
        variable: value
        for variable, value in store.fixed.items()
        if value != 0 and formula.quantifiers[variable] == Quantifier.EXISTS
    }
    return Simplified(*store.to_formula(), choices)


def _steps(store: Store, options: Options) -> Iterator[Callable[[Store], None]]:
    if options.units:
        yield assign_certain_values
    for _ in range(_MOST_ROUNDS):
        size = sum(map(len, store.clauses))
        if options.universal_reduction:
            yield reduce_universals
        if options.units:
            yield propagate_units
            yield assign_pure_literals
        # A strategy could not say what to do with a variable that these two steps remove.
        if options.equivalences and not options.strategy:
            yield merge_equivalent_variables
        if options.subsumption:
            yield partial(subsume, work_limit=_WORK_LIMIT)
        if options.definitions and not options.strategy:
            yield partial(eliminate_variables, work_limit=_WORK_LIMIT)
        if sum(map(len, store.clauses)) == size:
            return
