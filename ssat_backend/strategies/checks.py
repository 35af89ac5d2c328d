"""Whether a graph is a strategy for a formula at all."""

import numpy as np

from ssat_backend.errors import FormulaError
from ssat_backend.formulas.formula import Formula, Quantifier
from ssat_backend.strategies.strategy import NONE, Strategy


def check_strategy(formula: Formula, strategy: Strategy) -> None:
    """Raise FormulaError unless the graph is well formed, fits, and never looks ahead."""
    _check_graph(strategy)
    _check_nodes(formula, strategy)
    _check_information(formula, strategy)


def _check_graph(strategy: Strategy) -> None:
    starts, count = strategy.child_starts, strategy.n_nodes
    if not (
        len(strategy.values) == count == len(starts) - 1
        and (starts[0], starts[-1]) == (0, len(strategy.children))
        and np.all(starts[:-1] <= starts[1:])
        and NONE <= strategy.root < count
    ):
        raise FormulaError("the strategy's arrays do not fit together")
    parents = np.repeat(np.arange(count), np.diff(starts))
    if np.any((strategy.children < NONE) | (strategy.children >= parents)):
        raise FormulaError("the strategy has a child that does not precede its parent")


def _check_nodes(formula: Formula, strategy: Strategy) -> None:
    if np.any((strategy.variables < NONE) | (strategy.variables >= formula.n_variables)):
        raise FormulaError("the strategy speaks of a variable that the formula does not have")
    nodes = np.flatnonzero(strategy.variables != NONE)
    variables, values = strategy.variables[nodes], strategy.values[nodes]
    sizes = formula.sizes[variables]
    is_sound = np.where(
        formula.quantifiers[variables] == Quantifier.EXISTS,
        (values >= 0) & (values < sizes),
        (values == NONE) & (np.diff(strategy.child_starts)[nodes] == sizes),
    )
    for node in nodes[~is_sound]:
        name = formula.name_of(strategy.variables[node])
        raise FormulaError(f"node {node} of the strategy fits neither kind nor domain of {name}")


def _check_information(formula: Formula, strategy: Strategy) -> None:
    starts, children = strategy.child_starts.tolist(), strategy.children.tolist()
    # [node]: the outermost variable chosen at or below it. The spare entry serves NONE.
    outermost = [formula.n_variables] * (strategy.n_nodes + 1)
    nodes = zip(strategy.variables.tolist(), strategy.values.tolist(), strict=True)
    for node, (variable, value) in enumerate(nodes):
        below = [outermost[child] for child in children[starts[node] : starts[node + 1]]]
        chosen = min(below, default=formula.n_variables)
        if variable != NONE and value != NONE:
            chosen = min(chosen, variable)
        elif chosen < variable:
            raise FormulaError(
                f"the strategy looks ahead: its choice of {formula.name_of(chosen)} "
                f"depends on {formula.name_of(variable)}, which comes later in the prefix"
            )
        outermost[node] = chosen
