"""Recovering the circuit that a formula was encoded from.

Most existential variables of real formulas only name the output of a gate. They are no
choices at all: each has a best value that is a function of earlier variables. That holds for
full definitions (Tseitin 1968) and for one-sided ones (Plaisted and Greenbaum 1986).
"""

from collections import defaultdict
from collections.abc import Iterable
from dataclasses import dataclass
from itertools import groupby

import numpy as np

from ssat_backend.formulas.boolean import signed_clauses
from ssat_backend.formulas.formula import Formula, Quantifier
from ssat_backend.preprocessing.gates import definition_among
from ssat_backend.preprocessing.store import Clause
from ssat_backend.solving.turns import Working


@dataclass(frozen=True)
class Circuit:
    """With each gate set as it says, the constraints have the value of the formula."""

    n_outer: int  # variables 1 to n_outer precede the innermost existential block
    gates: dict[int, list[Clause]]  # literal -> clauses whose conjunction it equals; inputs first
    constraints: list[Clause]


def find_circuit(formula: Formula) -> Working[Circuit]:
    """The circuit of a Boolean formula, over its variables' numbers from 1."""
    others = np.flatnonzero(formula.quantifiers != Quantifier.EXISTS)
    n_outer = int(others[-1]) + 1 if len(others) else 0
    rows = dict.fromkeys(map(frozenset, signed_clauses(formula)))
    clauses = [c for c in rows if len(set(map(abs, c))) == len(c)]
    yield len(formula.literals) // 2
    finder = _GateFinder(clauses)
    yield len(formula.literals) // 2
    numbers = range(1, formula.n_variables + 1)
    for kind, block in groupby(numbers, lambda number: formula.quantifiers[number - 1]):
        yield from finder.pass_block(block, kind == Quantifier.EXISTS)
    gates = finder.gates
    taken = {abs(x) for body in gates.values() for clause in body for x in clause}
    taken.update(map(abs, gates), range(n_outer + 1))
    one_sided, constraints = _one_sided_gates(
        [c for c in clauses if c not in finder.implied], taken
    )
    gates |= one_sided
    yield len(formula.literals)
    return Circuit(n_outer, gates, _split(constraints, gates))


def _occurrences(clauses: list[Clause]) -> dict[int, list[Clause]]:
    occurrences = defaultdict(list)
    for clause in clauses:
        for literal in clause:
            occurrences[literal].append(clause)
    return occurrences


class _GateFinder:
    """Works upward from the variables that are settled, as inputs or as gates."""

    def __init__(self, clauses: list[Clause]) -> None:
        self.gates: dict[int, list[Clause]] = {}
        self.implied: set[Clause] = set()  # by the gates
        self._occurrences = _occurrences(clauses)
        self._unsettled = {clause: set(clause) for clause in clauses}
        # [literal]: the clauses in which everything else is settled
        self._ready = _occurrences([clause for clause in clauses if len(clause) == 1])
        self._changed: dict[int, None] = {}

    def pass_block(self, block: Iterable[int], is_existential: bool) -> Working[None]:
        """Settle the next block. When no gate is in reach, take another variable as an input."""
        occurrences, ready = self._occurrences, self._ready
        self._changed = {v: None for v in block if v in occurrences or -v in occurrences}
        pending = set(self._changed)
        inputs = [] if is_existential else list(pending)
        while pending:
            batch = [v for v in self._changed if v in pending] if is_existential else []
            self._changed.clear()
            for variable in batch:
                yield 5 + 3 * (len(ready[variable]) + len(ready[-variable]))
                if self._define(variable):
                    self._settle(variable, pending)
            if not batch:
                inputs = inputs or (yield from self._likely_inputs(pending))
                if (variable := inputs.pop()) in pending:
                    self._settle(variable, pending)

    def _likely_inputs(self, variables: set[int]) -> Working[list[int]]:
        """The variables, with those last that no clauses could define."""
        is_input = {}
        for variable in variables:
            positive, negative = self._occurrences[variable], self._occurrences[-variable]
            yield 5 + 3 * (len(positive) + len(negative))
            is_input[variable] = not definition_among(variable, positive, negative)
        return sorted(variables, key=lambda variable: (is_input[variable], -variable))

    def _define(self, variable: int) -> bool:
        definition = definition_among(variable, self._ready[variable], self._ready[-variable])
        if definition:
            denying = [clause for clause in self._ready[-variable] if clause in definition]
            body = self.gates[variable] = [clause - {-variable} for clause in denying]
            self.implied.update(denying, (c for c in definition if _follows(c, body)))
        return bool(definition)

    def _settle(self, variable: int, pending: set[int]) -> None:
        pending.remove(variable)
        for literal in (variable, -variable):
            for clause in self._occurrences[literal]:
                rest = self._unsettled[clause]
                rest.remove(literal)
                if len(rest) == 1:
                    (last,) = rest
                    self._ready[last].append(clause)
                    self._changed[abs(last)] = None


def _follows(clause: Clause, body: list[Clause]) -> bool:
    """Whether the body holds wherever the clause fails."""
    opposites = {-literal for literal in clause}
    return not any(map(opposites.isdisjoint, body))


def _one_sided_gates(
    clauses: list[Clause], taken: set[int]
) -> tuple[dict[int, list[Clause]], list[Clause]]:
    """A literal that one clause alone wants is best made true whenever the others allow it.

    Those others become its body. Each clause joins at most one body, so the gates form trees.
    """
    occurrences = _occurrences(clauses)
    wanted_once = [x for x, users in occurrences.items() if len(users) == 1 and abs(x) not in taken]
    wanted_once.sort(key=lambda x: (-len(occurrences[-x]), -abs(x)))
    owners: dict[Clause, int] = {}  # the gate in whose body a clause stands
    above: dict[Clause, Clause] = {}  # some ancestor in its tree
    outputs: set[int] = set()
    for literal in wanted_once:
        (user,), body = occurrences[literal], occurrences[-literal]
        root = user
        while root in above:
            root = above[root]
        if root is not user:
            above[user] = root
        if -literal not in outputs and root not in body and owners.keys().isdisjoint(body):
            outputs.add(literal)
            owners.update(dict.fromkeys(body, literal))
            above.update(dict.fromkeys(body, root))
    constraints = [clause for clause in clauses if clause not in owners]
    downward = [x for clause in constraints for x in clause if x in outputs]
    for literal in downward:  # grows on the way
        downward += [x for clause in occurrences[-literal] for x in clause if x in outputs]
    return {x: [c - {-x} for c in occurrences[-x]] for x in reversed(downward)}, constraints


def _split(constraints: list[Clause], gates: dict[int, list[Clause]]) -> list[Clause]:
    """Replace each gate that must be true by its clauses: small factors are quantified sooner."""
    kept: dict[Clause, None] = {}
    pending, opened = constraints[::-1], set()
    while pending:
        clause = pending.pop()
        literal = min(clause) if len(clause) == 1 else 0
        if literal in opened:
            continue
        if literal in gates:
            opened.add(literal)
            pending += gates[literal]
        elif len(gates.get(-literal, ())) == 1:
            opened.add(literal)
            pending += (frozenset([-x]) for x in gates[-literal][0])
        else:
            kept[clause] = None
    return list(kept)
