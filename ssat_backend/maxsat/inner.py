"""The SAT and weighted MAX-SAT problems inside the rules, on python-sat and its RC2.

A rule is only a short cut, so its inner problem gets a limited effort, counted in conflicts.
"""

from collections.abc import Sequence
from typing import NamedTuple

from pysat.examples.rc2 import RC2Stratified
from pysat.formula import WCNF
from pysat.solvers import Solver

from ssat_backend.counting.recursion import StoppedError, watched
from ssat_backend.maxsat.problem import Clause
from ssat_backend.solving.run import Run

_ENGINE = "glucose4"
_SLICE = 1000  # conflicts between two looks at the limits
_CALL = 20  # the effort charged for a call, however easy


class Optimum(NamedTuple):
    """The least weight that must be falsified; without an assignment, a lower bound on it."""

    loss: int
    assignment: tuple[int, ...] | None


def satisfy(clauses: Sequence[Clause], run: Run, effort: int) -> tuple[int, ...] | None:
    """An assignment that satisfies all these clauses, if one is found."""
    with Solver(name=_ENGINE) as solver:
        try:
            for clause in watched(clauses, run.should_stop):
                solver.add_clause(clause.literals)
            is_satisfiable = _Allowance(run, effort).solve(solver, [])
        except StoppedError:
            return None
        return _mentioned(solver.get_model() or [], clauses) if is_satisfiable else None


def maximise(clauses: Sequence[Clause], run: Run, effort: int) -> Optimum:
    """Falsify as little weight as possible. No clause may be empty."""
    if not clauses:
        return Optimum(0, ())
    soft = WCNF()
    for literals, weight in watched(clauses, run.should_stop):
        soft.append(list(literals), weight=weight)
    with _LimitedRC2(soft, _Allowance(run, effort)) as solver:
        try:
            model = solver.compute()
        except StoppedError:
            return Optimum(solver.cost, None)
        return Optimum(solver.cost, _mentioned(model, clauses))


def _mentioned(model: list[int], clauses: Sequence[Clause]) -> tuple[int, ...]:
    variables = {abs(literal) for clause in clauses for literal in clause.literals}
    return tuple(literal for literal in model if abs(literal) in variables)


class _Allowance:
    def __init__(self, run: Run, effort: int) -> None:
        self.run, self.effort = run, effort

    def solve(self, solver: Solver, assumptions: Sequence[int]) -> bool:
        self.effort -= _CALL
        while self.effort > 0 and not self.run.should_stop():
            solver.conf_budget(_SLICE)
            answer = solver.solve_limited(assumptions, expect_interrupt=True)  # leaves Ctrl-C to us
            if answer is not None:
                return answer
            self.effort -= _SLICE
        raise StoppedError


class _LimitedRC2(RC2Stratified):
    def __init__(self, soft: WCNF, allowance: _Allowance) -> None:
        self._allowance = allowance
        super().__init__(soft, solver=_ENGINE, exhaust=True, minz=True)

    def _call_oracle(self, assumptions: Sequence[int] = (), expect_interrupt: bool = False) -> bool:
        return self._allowance.solve(self.oracle, assumptions)
