"""Variables whose value is forced, or best whatever the others do."""

from ssat_backend.formulas.formula import Quantifier
from ssat_backend.preprocessing.store import Store


def propagate_units(store: Store) -> None:
    """Make the literal of every unit clause true.

    Chance does so with the literal's weight, which goes into the scale; the adversary refuses.
    """
    _propagate(
        store, [literal for clause in store.clauses if len(clause) == 1 for literal in clause]
    )


def assign_certain_values(store: Store) -> None:
    """Assign the variables that can take only one value."""
    certain = [
        literal
        for atom in store.live_atoms(Quantifier.RANDOM)
        for literal in (atom, -atom)
        if store.weights[store.slot_of(-literal)] == 0
    ]
    formula = store.formula
    _propagate(store, certain + formula.slot_starts[1:][formula.sizes == 1].tolist())


def assign_pure_literals(store: Store) -> None:
    """Where a variable has one sign only, the player makes it true and the adversary false."""
    occurrences = store.occurrences
    pending = [*store.live_atoms(Quantifier.FORALL), *store.live_atoms(Quantifier.EXISTS)]
    while pending:
        atom = pending.pop()
        if bool(occurrences[atom]) == bool(occurrences[-atom]):
            continue
        pure = atom if occurrences[atom] else -atom
        if store.quantifier_of[atom] == Quantifier.FORALL:
            _make_true(store, -pure)
            continue
        pending += (
            abs(literal)
            for clause in occurrences[pure]
            for literal in clause
            if store.size_of[literal] == 2 and store.quantifier_of[literal] != Quantifier.RANDOM
        )
        _fix(store, pure)
        _make_true(store, pure)


def _propagate(store: Store, pending: list[int]) -> None:
    true: set[int] = set()
    while pending and not store.is_refuted:
        literal = pending.pop()
        if literal in true:
            continue
        variable, size = store.variable_of[literal], store.size_of[literal]
        if -literal in true or (store.quantifier_of[literal] == Quantifier.FORALL and size > 1):
            store.add(frozenset())
            return
        true.add(literal)
        pending += _make_true(store, literal)
        if size == 2:
            _fix(store, literal)
        elif literal > 0:
            if literal in store.excluded.get(variable, ()):
                store.add(frozenset())
            _fix(store, literal)
            pending += (-atom for atom in store.atoms_of(variable) if atom != literal)
        else:
            excluded = store.excluded.setdefault(variable, set())
            excluded.add(-literal)
            if len(excluded) == size:
                store.add(frozenset())
            elif len(excluded) == size - 1:
                pending += (atom for atom in store.atoms_of(variable) if atom not in excluded)


def _fix(store: Store, literal: int) -> None:
    variable, slot = store.variable_of[literal], store.slot_of(literal)
    if variable not in store.fixed:
        store.fixed[variable] = slot - int(store.formula.slot_starts[variable])
        store.multiply(store.weights[slot])


def _make_true(store: Store, literal: int) -> list[int]:
    """Take a literal's variable out of the clauses, and return the literals that become units."""
    for clause in list(store.occurrences[literal]):
        store.remove(clause)
    shortened = [store.shorten(clause, [-literal]) for clause in list(store.occurrences[-literal])]
    return [unit for clause in shortened if len(clause) == 1 for unit in clause]
