"""Deciding a QBF by clausal abstraction (Janota and Marques-Silva 2015; Rabe and Tentrup 2015).

Each quantifier block has a SAT solver, and all that a block tells the next is which clauses are
satisfied so far. A block that has no move left names the clauses whose state is to blame, and the
last block of the same player learns to avoid that state.
"""

from abc import ABC, abstractmethod
from bisect import bisect_left, bisect_right
from collections import Counter

import numpy as np
from numpy.typing import NDArray

from ssat_backend.formulas.boolean import signed_literals
from ssat_backend.formulas.formula import Formula, Quantifier
from ssat_backend.oracles.sat import SatSolver
from ssat_backend.solving.turns import Working

_Mask = NDArray[np.bool_]  # [clause]
_ROUND_WORK = 40
_BYTES_A_BLOCK = 100_000  # what an idle solver touches
_BYTES_A_BLOCK_AND_CLAUSE = 8


def decide_by_abstraction(
    formula: Formula, n_bytes: float, statistics: Counter[str]
) -> Working[bool | None]:
    """Whether a Boolean QBF is true, or None if the solvers outgrow `n_bytes`."""
    if np.any(np.diff(formula.clause_starts) == 0):
        return False
    blocks: list[_Block] = []
    is_existential = formula.quantifiers == Quantifier.EXISTS
    cuts = [0, *(np.flatnonzero(np.diff(is_existential)) + 1).tolist(), formula.n_variables]
    if len(cuts) * (_BYTES_A_BLOCK + _BYTES_A_BLOCK_AND_CLAUSE * formula.n_clauses) > n_bytes:
        return None
    matrix = _Matrix(formula, statistics)
    # A clause falls due in the first existential block that no literal of it follows, so the
    # prefix ends with such a block, if need be an empty one.
    for start, end in zip(cuts, [*cuts[1:], cuts[-1]], strict=True):
        if start < end and not is_existential[start]:
            blocks.append(_Universal(matrix, start, end))
        elif not blocks or isinstance(blocks[-1], _Universal):
            since = start - blocks[-1].size if blocks else 0
            blocks.append(existential := _Existential(matrix, start, end, since))
            yield from existential.load()
        yield len(formula.literals) // 100

    satisfied = [np.zeros(formula.n_clauses, dtype=bool)]  # before each block that is in play
    while True:
        block = blocks[len(satisfied) - 1]
        if 3 * block.solver.n_bytes > n_bytes:  # few blocks grow at the same pace
            return None
        yield _ROUND_WORK + formula.n_clauses // 200
        if (yield from block.move(satisfied[-1])):
            if block is not blocks[-1]:
                satisfied.append(satisfied[-1] | block.satisfies)
                continue
            is_true, reason = True, block.pass_on(np.zeros_like(satisfied[0]))
        else:
            is_true, reason = isinstance(block, _Universal), block.blame()
        # Go back to the loser's last block, which has to find another move.
        while True:
            satisfied.pop()
            if not satisfied:
                return is_true
            block = blocks[len(satisfied) - 1]
            if isinstance(block, _Universal) == is_true:
                block.avoid(reason)
                break
            reason = block.pass_on(reason)


class _Matrix:
    def __init__(self, formula: Formula, statistics: Counter[str]) -> None:
        self.statistics = statistics
        self.signed = signed_literals(formula)
        self.variables, self.clauses = formula.literal_variables, formula.literal_clauses
        self.firsts = np.minimum.reduceat(self.variables, formula.clause_starts[:-1])
        self.lasts = np.maximum.reduceat(self.variables, formula.clause_starts[:-1])


class _Block(ABC):
    """The variables from `start` to `end`, which its solver numbers from 1."""

    def __init__(self, matrix: _Matrix, start: int, end: int) -> None:
        self.size = end - start
        self.solver = SatSolver(self.size, statistics=matrix.statistics)
        is_own = (matrix.variables >= start) & (matrix.variables < end)
        self._variables = matrix.variables[is_own] - start
        self._signs = matrix.signed[is_own] > 0
        self._clauses = matrix.clauses[is_own]
        self._signed = np.where(self._signs, self._variables + 1, -self._variables - 1).tolist()
        self._owners = self._clauses.tolist()
        self.begins_earlier = matrix.firsts < start
        self.satisfies = np.zeros_like(self.begins_earlier)  # by its latest move
        # [clause]: a variable that the earlier blocks can forbid, or 0
        self.guards = np.zeros(len(matrix.firsts), dtype=np.int32)
        self.guarded: dict[int, int] = {}  # the reverse
        self._selectors: dict[int, int] = {}  # [clause]: the variable that `avoid` uses for it

    def literals_in(self, clause: int) -> list[int]:
        """This block's part of a clause."""
        return self._signed[bisect_left(self._owners, clause) : bisect_right(self._owners, clause)]

    def solve(self, forbidden: _Mask) -> Working[bool]:
        guards = self.guards[forbidden]
        if not (yield from self.solver.solve((-guards[guards > 0]).tolist())):
            return False
        self.satisfies = np.zeros_like(forbidden)
        is_true = self.solver.model(self.size)[self._variables] == self._signs
        self.satisfies[self._clauses[is_true]] = True
        return True

    def new_guard(self, clause: int) -> list[int]:
        """A guard for this clause, unless no earlier block has a say in it."""
        if not self.begins_earlier[clause]:
            return []
        guard = self.guards[clause] = self.solver.new_variable()
        self.guarded[guard] = clause
        return [guard]

    def blame(self) -> _Mask:
        """After a failed move, the clauses whose state caused it."""
        reason = np.zeros_like(self.satisfies)
        reason[[self.guarded[-literal] for literal in self.solver.core()]] = True
        return reason

    def avoid(self, reason: _Mask) -> None:
        """Learn from a loss further in: one of these clauses has to be left in the other state."""
        clauses = np.flatnonzero(reason).tolist()
        for clause in clauses:
            if clause not in self._selectors:
                self._selectors[clause] = self.new_selector(clause)
        self.solver.add([self._selectors[clause] for clause in clauses])

    @abstractmethod
    def move(self, satisfied: _Mask) -> Working[bool]:
        """Find values that are not yet known to lose."""

    @abstractmethod
    def new_selector(self, clause: int) -> int:
        """A variable that implies that this block leaves the clause as its player wants it."""

    @abstractmethod
    def pass_on(self, reason: _Mask) -> _Mask:
        """Restate the reason for a win further in for the blocks before this one."""


class _Existential(_Block):
    """A guard says that an earlier block has satisfied the clause."""

    def __init__(self, matrix: _Matrix, start: int, end: int, since: int) -> None:
        super().__init__(matrix, start, end)
        self._due = (matrix.lasts >= since) & (matrix.lasts < end)

    def load(self) -> Working[None]:
        for clause in np.flatnonzero(self._due).tolist():
            self.solver.add(self.literals_in(clause) + self.new_guard(clause))
            yield 1

    def move(self, satisfied: _Mask) -> Working[bool]:
        return self.solve(~satisfied)

    def pass_on(self, reason: _Mask) -> _Mask:
        return (reason | self._due) & ~self.satisfies

    def new_selector(self, clause: int) -> int:
        selector = self.solver.new_variable()
        self.solver.add([-selector, *self.literals_in(clause), *self.new_guard(clause)])
        return selector


class _Universal(_Block):
    """A guard says that the clause is still open at the end of this block."""

    def move(self, satisfied: _Mask) -> Working[bool]:
        return self.solve(satisfied)

    def pass_on(self, reason: _Mask) -> _Mask:
        return reason & self.begins_earlier

    def new_selector(self, clause: int) -> int:
        (selector,) = self.new_guard(clause) or [self.solver.new_variable()]
        for literal in self.literals_in(clause):
            self.solver.add([-selector, -literal])
        return selector
