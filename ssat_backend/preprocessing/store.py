"""The working copy of a formula that the preprocessing steps rewrite.

A literal is a signed *atom*. Atom `slot + 1` says that a variable takes the value of that slot; a
Boolean variable uses only the atom of its value 1. Resolution and subsumption treat atoms as plain
propositions, which is sound for finite domains too. Steps that need more keep to Boolean variables.
"""

from collections.abc import Iterable, Iterator
from decimal import Decimal
from itertools import pairwise

import numpy as np
from numpy.typing import NDArray

from ssat_backend.formulas.builder import starts_of
from ssat_backend.formulas.formula import Formula, Quantifier
from ssat_backend.solving.result import WIDE

Clause = frozenset[int]


class Store:
    """Clauses with occurrence lists. Its value times `scale` is that of the original formula."""

    def __init__(self, formula: Formula) -> None:
        self.formula = formula
        self.scale = formula.scale
        self.weights: list[float] = formula.weights.tolist()  # [slot]
        self.clauses: dict[Clause, None] = {}  # a set that keeps its order
        self.fixed: dict[int, int] = {}  # variable -> value
        self.excluded: dict[int, set[int]] = {}  # variable -> atoms known to be false
        self.work = 0  # roughly, the literals handled so far
        self.fresh: list[Clause] = []  # added since the last search for subsumption

        self.variable_of = _by_literal(formula.slot_variables)
        slot_levels = formula.levels[formula.slot_variables]
        # [literal]: the last atom of its block
        self.block_end_of = _by_literal(np.searchsorted(slot_levels, slot_levels, side="right"))
        self.quantifier_of = _by_literal(formula.quantifiers[formula.slot_variables])
        self.size_of = _by_literal(formula.sizes[formula.slot_variables])
        self.occurrences: list[set[Clause]] = [set() for _ in self.variable_of]  # [literal]
        self.boolean_atoms: list[int] = formula.slot_starts[1:][formula.sizes == 2].tolist()

        is_false_value = (formula.sizes[formula.literal_variables] == 2) & (
            formula.literal_values == 0
        )
        atoms = (formula.literals >> 1) + 1 + is_false_value
        literals = np.where((formula.literals & 1) ^ is_false_value, -atoms, atoms).tolist()
        for start, end in pairwise(formula.clause_starts.tolist()):
            clause = frozenset(literals[start:end])
            if len(set(map(abs, clause))) == len(clause):
                self.add(clause)

    @property
    def is_refuted(self) -> bool:
        return frozenset() in self.clauses or not self.scale

    @property
    def n_literals(self) -> int:
        return sum(map(len, self.clauses))

    def add(self, clause: Clause) -> None:
        """Add a clause, which must not hold a literal together with its negation."""
        self.work += len(clause) + 1
        if clause not in self.clauses:
            self.clauses[clause] = None
            self.fresh.append(clause)
            for literal in clause:
                self.occurrences[literal].add(clause)

    def remove(self, clause: Clause) -> None:
        self.work += len(clause) + 1
        del self.clauses[clause]
        for literal in clause:
            self.occurrences[literal].remove(clause)

    def shorten(self, clause: Clause, literals: Iterable[int]) -> Clause:
        self.remove(clause)
        shorter = clause.difference(literals)
        self.add(shorter)
        return shorter

    def multiply(self, factor: float | Decimal) -> None:
        self.scale = WIDE.multiply(self.scale, Decimal(factor))

    def slot_of(self, literal: int) -> int:
        """The slot of the one value at which this literal holds."""
        return literal - 1 if literal > 0 else -literal - 2

    def atoms_of(self, variable: int) -> range:
        starts = self.formula.slot_starts
        return range(starts[variable] + 1, starts[variable + 1] + 1)

    def live_atoms(self, quantifier: Quantifier) -> Iterator[int]:
        """The atoms of the Boolean variables of this kind that still occur."""
        for atom in self.boolean_atoms:
            if self.quantifier_of[atom] == quantifier and (
                self.occurrences[atom] or self.occurrences[-atom]
            ):
                yield atom

    def to_formula(self) -> tuple[Formula, NDArray[np.int64]]:
        """The formula that is left, and the original place of each of its variables."""
        old = self.formula
        rows = [sorted(clause, key=abs) for clause in self.clauses]
        for variable, atoms in self.excluded.items():
            if variable not in self.fixed:
                rows += ([-atom] for atom in sorted(atoms))
        if self.is_refuted:
            rows = [[]]
        signed = np.array([literal for row in rows for literal in row], dtype=np.int64)
        slots = np.abs(signed) - 1
        is_kept = np.zeros(old.n_variables, dtype=bool)
        is_kept[old.slot_variables[slots]] = True
        is_kept_slot = is_kept[old.slot_variables]
        is_boolean = old.sizes[old.slot_variables[slots]] == 2
        codes = 2 * (np.cumsum(is_kept_slot) - 1)[slots]
        codes += np.where(is_boolean, -2, 1) * (signed < 0)
        formula = Formula(
            quantifiers=old.quantifiers[is_kept],
            sizes=old.sizes[is_kept],
            weights=np.array(self.weights, dtype=np.float64)[is_kept_slot],
            clause_starts=starts_of(rows),
            literals=codes.astype(np.int32),
            scale=self.scale,
        )
        return formula, np.flatnonzero(is_kept)


def _by_literal(by_slot: NDArray[np.integer]) -> list[int]:
    """A list that both signs of an atom can index."""
    entries = by_slot.tolist()
    return [0, *entries, *reversed(entries)]
