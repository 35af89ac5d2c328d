"""Recovering the circuit that a formula was encoded from.

Most innermost existential variables of real formulas only name the output of a gate. They are no
choices at all: each has a best value that is a function of the other variables. That holds for
full definitions (Tseitin 1968) and for one-sided ones (Plaisted and Greenbaum 1986).
"""

from collections import defaultdict
from dataclasses import dataclass

import numpy as np

from ssat_backend.formulas.boolean import signed_clauses
from ssat_backend.formulas.formula import Formula, Quantifier
from ssat_backend.oracles.sat import Working
from ssat_backend.preprocessing.gates import definition_among
from ssat_backend.preprocessing.store import Clause

_MOST_CLAUSES_OF_A_GATE = 64  # beyond this, a definition is looked for only now and then


@dataclass(frozen=True)
class Circuit:
    """With each gate set as it says, the constraints have the value of the formula."""

    n_outer: int  # variables 1 to n_outer precede the innermost existential block
    gates: dict[int, list[Clause]]  # literal -> clauses whose conjunction it equals; inputs first
    constraints: list[Clause]
    free: list[int]  # the innermost existential variables that are real choices


def count_outer(formula: Formula) -> int:
    """How many variables precede the innermost existential block."""
    others = np.flatnonzero(formula.quantifiers != Quantifier.EXISTS)
    return int(others[-1]) + 1 if len(others) else 0


def find_circuit(formula: Formula) -> Working[Circuit]:
    """The circuit of a Boolean formula, over its variables' numbers from 1."""
    n_outer = count_outer(formula)
    rows = dict.fromkeys(map(frozenset, signed_clauses(formula)))
    clauses = [c for c in rows if len(set(map(abs, c))) == len(c)]
    yield len(formula.literals)
    gates, constraints = yield from _full_gates(clauses, n_outer)
    taken = {abs(x) for body in gates.values() for clause in body for x in clause}
    taken.update(map(abs, gates), range(n_outer + 1))
    one_sided, constraints = _one_sided_gates(constraints, taken)
    gates |= one_sided
    used = {abs(x) for body in (*gates.values(), constraints) for clause in body for x in clause}
    free = sorted(v for v in used - set(map(abs, gates)) if v > n_outer)
    yield len(formula.literals)
    return Circuit(n_outer, gates, constraints, free)


def _occurrences(clauses: list[Clause]) -> dict[int, list[Clause]]:
    occurrences = defaultdict(list)
    for clause in clauses:
        for literal in clause:
            occurrences[literal].append(clause)
    return occurrences


def _full_gates(
    clauses: list[Clause], n_outer: int
) -> Working[tuple[dict[int, list[Clause]], list[Clause]]]:
    """Work upward from the outer variables; when that stalls, take another as an input."""
    occurrences = _occurrences(clauses)
    unknown = {clause: {x for x in clause if abs(x) > n_outer} for clause in clauses}
    open_variables = {abs(x) for x in occurrences if abs(x) > n_outer}
    # [literal]: the clauses in which nothing else is unknown
    ready: dict[int, list[Clause]] = defaultdict(list)
    changed: dict[int, None] = {}

    def note(clause: Clause) -> None:
        if len(unknown[clause]) == 1:
            (literal,) = unknown[clause]
            ready[literal].append(clause)
            changed[abs(literal)] = None

    def settle(variable: int) -> None:
        open_variables.remove(variable)
        for literal in (variable, -variable):
            for clause in occurrences[literal]:
                unknown[clause].remove(literal)
                note(clause)

    for clause in clauses:
        note(clause)
    gates: dict[int, list[Clause]] = {}
    implied: set[Clause] = set()
    inputs: list[int] = []
    while open_variables:
        if not changed:
            if not inputs:
                for variable in sorted(open_variables):
                    yield 10 + 3 * (len(occurrences[variable]) + len(occurrences[-variable]))
                    if not definition_among(variable, occurrences[variable], occurrences[-variable]):
                        inputs.append(variable)
                inputs += sorted(open_variables.difference(inputs))
                inputs.reverse()
            if (variable := inputs.pop()) in open_variables:
                settle(variable)
            continue
        batch = [variable for variable in changed if variable in open_variables]
        changed.clear()
        for variable in batch:
            yield 10 + 3 * (len(ready[variable]) + len(ready[-variable]))
            if definition := definition_among(variable, ready[variable], ready[-variable]):
                body = [c for c in ready[-variable] if c in definition]
                gates[variable] = [clause - {-variable} for clause in body]
                implied.update(body, (c for c in definition if _follows(c, gates[variable])))
                settle(variable)
    return gates, [clause for clause in clauses if clause not in implied]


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
    wanted_once = [
        x for x, users in occurrences.items() if len(users) == 1 and abs(x) not in taken
    ]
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
