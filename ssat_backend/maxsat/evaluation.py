"""What a strategy guarantees, found by playing it against every adversary.

It shares no code with the search, so it can check it.
"""

import heapq
from collections.abc import Iterator

from ssat_backend.errors import FormulaError
from ssat_backend.maxsat.problem import WeightedFormula
from ssat_backend.solving.result import Number
from ssat_backend.strategies.checks import check_strategy
from ssat_backend.strategies.strategy import NONE, Strategy

MOST_UNIVERSALS = 24


def guaranteed_weight(
    problem: WeightedFormula, strategy: Strategy, *, combinations: int | None = None
) -> Number:
    """The weight that the strategy reaches for all combinations of universal values, or so many."""
    check_strategy(problem.formula, strategy)
    count = len(problem.universals)
    if count > MOST_UNIVERSALS:
        raise FormulaError(f"cannot play out {count} universal variables, only {MOST_UNIVERSALS}")
    losses = _losses(problem, strategy)
    if combinations is None:
        return problem.from_units(problem.total_units - max(losses))
    check_combinations(problem, combinations)
    return problem.from_units(problem.total_units - heapq.nsmallest(combinations, losses)[-1])


def check_combinations(problem: WeightedFormula, combinations: int) -> None:
    count = len(problem.universals)
    if not 1 <= combinations <= 1 << count:
        raise FormulaError(f"combinations must lie between 1 and 2^{count}, not {combinations}")


def _losses(problem: WeightedFormula, strategy: Strategy) -> Iterator[int]:
    variables, choices = strategy.variables.tolist(), strategy.values.tolist()
    children = [strategy.children_of(node).tolist() for node in range(strategy.n_nodes)]
    for combination in range(1 << len(problem.universals)):
        values = [0] * problem.formula.n_variables
        for bit, variable in enumerate(problem.universals):
            values[variable] = combination >> bit & 1
        pending, seen = [strategy.root], {NONE}
        while pending:
            if (node := pending.pop()) in seen:
                continue
            seen.add(node)
            if variables[node] != NONE and choices[node] == NONE:
                pending.append(children[node][values[variables[node]]])
                continue
            if variables[node] != NONE:
                values[variables[node]] = choices[node]
            pending += children[node]
        yield sum(
            weight
            for literals, weight in problem.clauses_at_stake
            if not any(values[abs(literal) - 1] == (literal > 0) for literal in literals)
        )
