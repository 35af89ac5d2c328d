"""Eliminating existential variables by resolution, where the formula does not grow.

After Eén and Biere (2005). Resolution takes a variable to be chosen last, so under a prefix it is
sound in two cases: no variable in its clauses comes later, or earlier variables *define* it, so
that choosing later gains nothing. A definition that nothing uses leaves no resolvent at all.
"""

from collections.abc import Collection

from ssat_backend.formulas.formula import Quantifier
from ssat_backend.preprocessing.gates import find_definition
from ssat_backend.preprocessing.store import Clause, Store

_MOST_PAIRS = 400
_LONGEST_RESOLVENT = 24


def eliminate_variables(store: Store, work_limit: int) -> None:
    occurrences = store.occurrences

    def pairs(atom: int) -> int:
        return len(occurrences[atom]) * len(occurrences[-atom])

    pending = set(store.live_atoms(Quantifier.EXISTS))
    while pending:
        touched: set[int] = set()
        for atom in sorted(pending, key=lambda atom: (pairs(atom), -atom)):
            if store.work >= work_limit or store.is_refuted:
                return
            touched.discard(atom)
            if pairs(atom) <= _MOST_PAIRS:
                touched.update(map(abs, _eliminate(store, atom)))
        pending = {
            atom
            for atom in touched
            if store.size_of[atom] == 2 and store.quantifier_of[atom] == Quantifier.EXISTS
        }


def _eliminate(store: Store, atom: int) -> Collection[int]:
    """Replace the atom's clauses by their resolvents if that pays; return its neighbours if so."""
    positive, negative = store.occurrences[atom], store.occurrences[-atom]
    clauses = positive | negative
    neighbours = frozenset().union(*clauses) - {atom, -atom}
    store.work += len(neighbours) + len(clauses)
    definition = find_definition(store, atom)
    if not definition and max(map(abs, neighbours), default=0) > store.block_end_of[atom]:
        return ()
    resolvents: set[Clause] = set()
    for one in positive:
        rest = one - {atom}
        opposites = {-literal for literal in rest}
        # Resolvents of two clauses outside the definition follow from the others.
        partners = negative if not definition or one in definition else negative & definition
        store.work += len(partners) + len(one)
        resolvents.update(
            rest | other - {-atom} for other in partners if opposites.isdisjoint(other)
        )
        if len(resolvents) > len(clauses):
            return ()
    if any(len(resolvent) > _LONGEST_RESOLVENT for resolvent in resolvents):
        return ()
    for clause in clauses:
        store.remove(clause)
    for resolvent in resolvents:
        store.add(resolvent)
    return neighbours
