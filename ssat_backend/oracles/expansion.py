"""Deciding a QBF by expansion without recursion (Bloem and others 2018).

Each player has a SAT solver that looks for a way to beat all the plays that the opponent has shown
so far. It holds one copy of a variable for each different thing that the opponent did before it.
The answers found are the next plays to show. A player whose solver finds nothing has lost.
"""

from abc import ABC, abstractmethod
from collections import Counter
from itertools import pairwise

import numpy as np
from numpy.typing import NDArray

from ssat_backend.formulas.boolean import signed_literals
from ssat_backend.formulas.formula import Formula, Quantifier
from ssat_backend.oracles.sat import SatSolver
from ssat_backend.solving.turns import Working

_Play = NDArray[np.bool_]  # [variable]
_MOST_NEW_PLAYS = 4  # in one round; every play's answer could be new, and double the solver


def decide_by_expansion(
    formula: Formula, n_bytes: float, statistics: Counter[str]
) -> Working[bool | None]:
    """Whether a Boolean QBF is true, or None if the solvers outgrow `n_bytes`."""
    mover: _Player = _Existential(formula, statistics)
    other: _Player = _Universal(formula, statistics)
    yield from mover.face(np.zeros(formula.n_variables, dtype=bool))
    while mover.solver.n_bytes + other.solver.n_bytes < n_bytes:
        if not (yield from mover.solver.solve()):
            return isinstance(mover, _Universal)
        # Some answer is new: follow both solvers' models from the first block on, and they would
        # otherwise agree on one play that satisfies the clauses and does not.
        model, n_new = mover.solver.model(mover.solver.n_variables + 1), 0
        for copies in reversed(mover.copies):
            n_new += yield from other.face(model[copies - 1])
            if n_new == _MOST_NEW_PLAYS:
                break
        mover, other = other, mover
    return None


class _Player(ABC):
    def __init__(self, formula: Formula, statistics: Counter[str]) -> None:
        self.solver = SatSolver(0, statistics=statistics)
        self.copies: list[NDArray[np.int32]] = []  # [play][variable]: its number in the solver
        self._formula = formula
        is_existential = formula.quantifiers == Quantifier.EXISTS
        self._is_own = is_existential == isinstance(self, _Existential)
        cuts = [0, *(np.flatnonzero(np.diff(is_existential)) + 1).tolist(), formula.n_variables]
        self._blocks = [(a, b) for a, b in pairwise(cuts) if a < b and self._is_own[a]]
        self._firsts: dict[tuple[int, bytes], int] = {}  # of a block's copy, by what went before
        self._faced: set[bytes] = set()
        self._signs = np.sign(signed_literals(formula))
        self._is_own_literal = self._is_own[formula.literal_variables]

    def face(self, play: _Play) -> Working[bool]:
        """From now on, beat the opponent's part of this play too. Return whether it is new."""
        formula = self._formula
        play = play & ~self._is_own
        yield 5
        if (key := np.packbits(play).tobytes()) in self._faced:
            return False
        self._faced.add(key)
        copies = np.zeros(formula.n_variables, dtype=np.int32)
        for start, end in self._blocks:
            fresh = self.solver.n_variables + 1
            first = self._firsts.setdefault((start, np.packbits(play[:start]).tobytes()), fresh)
            self.solver.n_variables += (end - start) * (first == fresh)
            copies[start:end] = np.arange(first, first + end - start)
        self.copies.append(copies)
        self.solver.n_bytes += copies.nbytes

        variables, clauses = formula.literal_variables, formula.literal_clauses
        is_open = np.ones(formula.n_clauses, dtype=bool)
        is_open[clauses[(play[variables] == (self._signs > 0)) & ~self._is_own_literal]] = False
        is_left = is_open[clauses] & self._is_own_literal
        literals = (copies[variables[is_left]] * self._signs[is_left]).tolist()
        ends = np.cumsum(np.bincount(clauses[is_left], minlength=formula.n_clauses)[is_open])
        yield 40 + 3 * len(self._blocks) + len(variables) // 50 + len(ends) // 4
        yield from self.require([literals[a:b] for a, b in pairwise([0, *ends.tolist()])])
        return True

    @abstractmethod
    def require(self, clauses: list[list[int]]) -> Working[None]:
        """Tell the solver what it takes to win where the opponent leaves these clauses open."""


class _Existential(_Player):
    def require(self, clauses: list[list[int]]) -> Working[None]:
        return self.solver.add_all(clauses)


class _Universal(_Player):
    def __init__(self, formula: Formula, statistics: Counter[str]) -> None:
        super().__init__(formula, statistics)
        self._falsifiers: dict[tuple[int, ...], int] = {}  # a literal that makes the clause false

    def require(self, clauses: list[list[int]]) -> Working[None]:
        rows = dict.fromkeys(map(tuple, clauses))
        definitions = []
        for clause in rows:
            if clause not in self._falsifiers:
                falsifier = self._falsifiers[clause] = self.solver.new_variable()
                definitions += [[-falsifier, -literal] for literal in clause]
        return self.solver.add_all([*definitions, [self._falsifiers[clause] for clause in rows]])
