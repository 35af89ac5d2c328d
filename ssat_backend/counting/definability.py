"""What the models of a Boolean formula have in common: fixed variables, and defined ones.

A counted variable that other counted ones define adds no choice, so it need not be counted and may
be eliminated (Lagniez, Lonca and Marquis 2016). Variables are numbered from 1. Each question to the
SAT solver gets little effort, and an unanswered one only leaves a variable as it is.
"""

from collections import defaultdict
from collections.abc import Sequence

import numpy as np

from ssat_backend.oracles.sat import SatSolver
from ssat_backend.preprocessing.gates import definition_among
from ssat_backend.preprocessing.store import Clause
from ssat_backend.solving.run import Run

# Work is counted, in units of about a microsecond, so the outcome is the same on every run.
_QUESTION_WORK = 20_000
_BACKBONE_WORK = 400_000
_PADOA_WORK = 600_000
_MOST_GATE_CLAUSES = 200


class _Allowance:
    def __init__(self, solver: SatSolver, work: int, run: Run) -> None:
        self._solver, self._work, self._run = solver, work, run

    @property
    def is_spent(self) -> bool:
        return self._work <= 0 or self._run.should_stop()

    def ask(self, assumptions: Sequence[int], most_work: int = _QUESTION_WORK) -> bool | None:
        question, floor = self._solver.solve(assumptions), self._work - most_work
        try:
            while True:
                is_last_slice = self._work <= floor or self.is_spent
                self._work -= next(question)
                if is_last_slice:
                    return None
        except StopIteration as end:
            return end.value


def backbone(clauses: Sequence[Sequence[int]], run: Run) -> list[int] | None:
    """Literals that hold in every model; None if there is no model."""
    mentioned = sorted({abs(literal) for clause in clauses for literal in clause})
    n_variables = max(mentioned, default=0)
    solver = SatSolver(n_variables, clauses)
    allowance = _Allowance(solver, _BACKBONE_WORK, run)
    if not (has_model := allowance.ask([], _BACKBONE_WORK)):
        return None if has_model is False else []
    first, is_open = solver.model(n_variables), np.ones(n_variables, dtype=bool)
    found = []
    for variable in mentioned:
        if not is_open[variable - 1]:
            continue
        if allowance.is_spent:
            break
        literal = variable if first[variable - 1] else -variable
        can_differ = allowance.ask([-literal])
        if can_differ:
            is_open &= solver.model(n_variables) == first
        elif can_differ is not None:
            found.append(literal)
            solver.add([literal])
    return found


def defined_by_gates(
    clauses: Sequence[Sequence[int]], n_counted: int, candidates: Sequence[int], run: Run
) -> set[int]:
    """Candidates that their own clauses define from counted variables not yet found defined."""
    holders: dict[int, list[Clause]] = defaultdict(list)
    for clause in map(frozenset, clauses):
        if max(map(abs, clause), default=0) <= n_counted:
            for literal in clause:
                holders[literal].append(clause)
    defined: set[int] = set()
    taken: set[Clause] = set()
    # Encoders number a gate after its inputs, so going backward peels a circuit from its outputs.
    for variable in sorted(candidates, reverse=True):
        if run.should_stop():
            break
        positive, negative = (
            [clause for clause in holders[literal] if clause not in taken][:_MOST_GATE_CLAUSES]
            for literal in (variable, -variable)
        )
        if definition_among(variable, positive, negative):
            defined.add(variable)
            taken.update(holders[variable], holders[-variable])
    return defined


def defined_by_padoa(
    clauses: Sequence[Sequence[int]],
    n_variables: int,
    counted: set[int],
    candidates: Sequence[int],
    run: Run,
) -> set[int]:
    """Candidates on which two models cannot differ if they agree on the other counted variables.

    That is Padoa's test. One that is found defined no longer helps to define the next.
    """
    if not candidates:
        return set()
    solver = SatSolver(2 * n_variables, clauses)
    for clause in clauses:
        solver.add([x + n_variables if x > 0 else x - n_variables for x in clause])
    agreements = {variable: solver.new_variable() for variable in sorted(counted)}
    for variable, agrees in agreements.items():
        solver.add([-agrees, variable, -variable - n_variables])
        solver.add([-agrees, -variable, variable + n_variables])
    for variable in sorted(counted.difference(candidates)):
        solver.add([agreements[variable]])
    allowance, defined = _Allowance(solver, _PADOA_WORK, run), set()
    waiting = [agreements[variable] for variable in reversed(candidates)]
    for variable in candidates:
        if allowance.is_spent:
            break
        agrees = waiting.pop()
        if allowance.ask([*waiting, variable, -variable - n_variables]) is False:
            defined.add(variable)
        solver.add([-agrees if variable in defined else agrees])
    return defined
