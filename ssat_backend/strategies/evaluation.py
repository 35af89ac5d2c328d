"""What a strategy really achieves, computed with no code that a solver uses.

The strategy makes every existential choice, chance is averaged out, and the universal player
answers with the worst case. Independent parts are evaluated apart and remembered.
"""

from collections.abc import Callable, Generator, Iterable
from decimal import Decimal
from functools import reduce
from typing import NamedTuple

import numpy as np

from ssat_backend.errors import FormulaError
from ssat_backend.formulas.formula import Formula, Literal, Quantifier
from ssat_backend.formulas.validation import validate
from ssat_backend.solving.result import WIDE
from ssat_backend.strategies.checks import check_strategy
from ssat_backend.strategies.strategy import NONE, Strategy


def evaluate_strategy(formula: Formula, strategy: Strategy) -> float:
    """The formula's value when the existential player follows this strategy."""
    return float(evaluate_strategy_wide(formula, strategy))


def evaluate_strategy_wide(formula: Formula, strategy: Strategy) -> Decimal:
    """The same, for values beyond the range of a float."""
    value = evaluate_strategy_within(formula, strategy, lambda: False)
    assert value is not None
    return value


def evaluate_strategy_within(
    formula: Formula, strategy: Strategy, should_stop: Callable[[], bool]
) -> Decimal | None:
    """The same, or None if it is told to stop first."""
    validate(formula)
    check_strategy(formula, strategy)
    probability = _Evaluator(formula, strategy).probability(should_stop)
    return None if probability is None else WIDE.multiply(formula.scale, probability)


class _Clause(NamedTuple):
    variables: int  # as a bit set, like all sets of variables here
    literals: tuple[Literal, ...]


class _Position(NamedTuple):
    """What is left of the game."""

    clauses: frozenset[_Clause]
    waiting: frozenset[int]  # branch nodes whose variable is still open
    known: frozenset[tuple[int, int]]  # settled variables that nodes below those speak of


_Evaluation = Generator[_Position, Decimal, Decimal]


class _Evaluator:
    def __init__(self, formula: Formula, strategy: Strategy) -> None:
        self.formula, self.root = formula, int(strategy.root)
        self.variables, self.values = strategy.variables.tolist(), strategy.values.tolist()
        self.children = [strategy.children_of(node).tolist() for node in range(strategy.n_nodes)]
        self.existentials = _bits(np.flatnonzero(formula.quantifiers == Quantifier.EXISTS).tolist())
        self.universals = _bits(np.flatnonzero(formula.quantifiers == Quantifier.FORALL).tolist())
        # [node]: the variables at or below it. The spare entry serves NONE.
        self.scopes = [0] * (strategy.n_nodes + 1)
        for node, variable in enumerate(self.variables):
            own = 0 if variable == NONE else 1 << variable
            self.scopes[node] = own | _union(self.scopes[child] for child in self.children[node])

    def probability(self, should_stop: Callable[[], bool]) -> Decimal | None:
        """Drive the evaluations below, which yield where they would recurse."""
        clauses = [_clause(literals) for literals in self.formula.clauses()]
        remembered: dict[_Position, Decimal] = {}
        stack: list[tuple[_Position | None, _Evaluation]] = [
            (None, self._advance(clauses, [self.root], {}))
        ]
        answer = None
        while not should_stop():
            position, evaluation = stack[-1]
            try:
                wanted = next(evaluation) if answer is None else evaluation.send(answer)
            except StopIteration as finished:
                if position is None:
                    return finished.value
                answer = remembered[position] = finished.value
                stack.pop()
            else:
                answer = remembered.get(wanted)
                if answer is None:
                    stack.append((wanted, self._reveal(wanted)))
        return None

    def _reveal(self, position: _Position) -> _Evaluation:
        """Let chance or the adversary set one variable."""
        variable = self._next_variable(position)
        is_random = self.formula.quantifiers[variable] == Quantifier.RANDOM
        outcomes = []
        for value, weight in enumerate(self.formula.weights_of(variable).tolist()):
            if weight > 0:
                known = dict(position.known) | {variable: value}
                outcome = yield from self._advance(position.clauses, position.waiting, known)
                outcomes.append(WIDE.multiply(Decimal(weight), outcome))
        return reduce(WIDE.add, outcomes) if is_random else min(outcomes)

    def _next_variable(self, position: _Position) -> int:
        """Once the choices are fixed, only the order between chance and adversary matters."""
        scope = _union(clause.variables for clause in position.clauses)
        scope |= _union(self.scopes[node] for node in position.waiting)
        scope &= ~self.existentials & ~_bits(variable for variable, _ in position.known)
        leads = (
            scope & self.universals
            if _lowest(scope) & self.universals
            else scope & ~self.universals
        )
        if scope != leads:
            leads &= _lowest(scope ^ leads) - 1
        awaited = _bits(self.variables[node] for node in position.waiting) & leads
        if not awaited:
            urgent = [(c.variables.bit_count(), c.variables & leads) for c in position.clauses]
            awaited = min((pair for pair in urgent if pair[1]), default=(0, leads))[1]
        return _lowest(awaited).bit_length() - 1

    def _advance(
        self, clauses: Iterable[_Clause], nodes: Iterable[int], known: dict[int, int]
    ) -> _Evaluation:
        """Follow the strategy as far as it goes, then multiply the parts that are left."""
        waiting = self._follow(nodes, known)
        settled = _bits(known)
        # An existential variable that the strategy can no longer choose takes the value 0.
        fixed = settled | self.existentials & ~_union(self.scopes[node] for node in waiting)
        left = []
        for clause in clauses:
            if clause.variables & fixed:
                gone = [x for x in clause.literals if fixed >> x.variable & 1]
                if any(x.holds(known.get(x.variable, 0)) for x in gone):
                    continue
                clause = _clause(x for x in clause.literals if not fixed >> x.variable & 1)
            if not clause.literals:
                return Decimal(0)
            left.append(clause)
        product = Decimal(1)
        scopes = [c.variables for c in left] + [self.scopes[node] & ~settled for node in waiting]
        for part in _connected(scopes):
            own_clauses = frozenset(clause for clause in left if clause.variables & part)
            own_nodes = frozenset(node for node in waiting if self.scopes[node] & part)
            below = _union(self.scopes[node] for node in own_nodes)
            own_known = frozenset(item for item in known.items() if below >> item[0] & 1)
            if own_clauses and product:
                factor = yield _Position(own_clauses, own_nodes, own_known)
                product = WIDE.multiply(product, factor)
        return product

    def _follow(self, nodes: Iterable[int], known: dict[int, int]) -> list[int]:
        """Add the choices that apply to `known`; return the branches that have to wait."""
        waiting, pending, seen = [], list(nodes), {NONE}
        while pending:
            node = pending.pop()
            if node in seen:
                continue
            seen.add(node)
            variable, value = self.variables[node], self.values[node]
            if variable == NONE or value != NONE:
                if variable != NONE and known.setdefault(variable, value) != value:
                    name = self.formula.name_of(variable)
                    raise FormulaError(f"the strategy gives {name} two values at once")
                pending += self.children[node]
            elif variable in known:
                pending.append(self.children[node][known[variable]])
            else:
                waiting.append(node)
        return waiting


def _clause(literals: Iterable[Literal]) -> _Clause:
    kept = tuple(literals)
    return _Clause(_bits(literal.variable for literal in kept), kept)


def _connected(scopes: list[int]) -> list[int]:
    """Merge the sets that overlap."""
    parts: list[int] = []
    for scope in scopes:
        touched = _union(part for part in parts if part & scope)
        parts = [part for part in parts if not part & scope] + [scope | touched]
    return parts


def _bits(variables: Iterable[int]) -> int:
    return _union(1 << variable for variable in variables)


def _union(sets: Iterable[int]) -> int:
    return reduce(int.__or__, sets, 0)


def _lowest(bits: int) -> int:
    return bits & -bits
