"""Universal reduction (Kleine Büning, Karpinski and Flögel 1995).

If a clause is still open when only universal literals are left in it, the adversary falsifies
them and the value is 0. So they never help, whatever the other quantifiers are.
"""

from ssat_backend.formulas.formula import Quantifier
from ssat_backend.preprocessing.store import Store


def reduce_universals(store: Store) -> None:
    if Quantifier.FORALL not in store.formula.quantifiers:
        return
    for clause in list(store.clauses):
        store.work += len(clause)
        trailing: dict[int, list[int]] = {}
        for literal in sorted(clause, key=abs, reverse=True):
            if store.quantifier_of[literal] != Quantifier.FORALL:
                break
            trailing.setdefault(store.variable_of[literal], []).append(literal)
        if any(_always_holds(own, store.size_of[own[0]]) for own in trailing.values()):
            store.remove(clause)
        elif trailing:
            store.shorten(clause, [literal for own in trailing.values() for literal in own])


def _always_holds(literals: list[int], size: int) -> bool:
    """Whether each value of their one variable satisfies some of these literals."""
    denials = sum(literal < 0 for literal in literals)
    return denials > 1 or (denials == 0 and len(literals) == size)
