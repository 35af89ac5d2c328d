"""The parts of a formula that are plain SAT: no chain of clauses links them to another player."""

from collections import Counter
from itertools import chain

from ssat_backend.formulas.formula import Quantifier
from ssat_backend.oracles.sat import SatSolver
from ssat_backend.preprocessing.store import Clause, Store
from ssat_backend.solving.turns import Working


def satisfy_existential_parts(store: Store, statistics: Counter[str]) -> Working[None]:
    """Settle those parts by a model, or refute the formula."""
    clauses = _existential_clauses(store)
    if not clauses:
        return
    variables = sorted({store.variable_of[literal] for clause in clauses for literal in clause})
    solver = SatSolver(len(store.weights), statistics=statistics)
    yield from solver.add_all([list(clause) for clause in clauses])
    for variable in variables:
        if len(atoms := store.atoms_of(variable)) != 2:
            yield from solver.add_all([[-atom] for atom in store.excluded.get(variable, ())])
            yield from solver.add_exactly_one(atoms)
    if not (yield from solver.solve()):
        store.add(frozenset())
        return
    model = solver.model(len(store.weights))
    for variable in variables:
        atoms = store.atoms_of(variable)
        holds = model[atoms.start - 1 : atoms.stop - 1]
        store.fixed[variable] = int(holds[1] if len(atoms) == 2 else holds.argmax())
    for clause in clauses:
        store.remove(clause)


def _existential_clauses(store: Store) -> list[Clause]:
    linked: set[Clause] = set()
    is_contested = store.formula.quantifiers != Quantifier.EXISTS
    reached = set(is_contested.nonzero()[0].tolist())
    pending = list(reached)
    while pending:
        for atom in store.atoms_of(pending.pop()):
            clauses = (store.occurrences[atom] | store.occurrences[-atom]) - linked
            linked |= clauses
            variables = {store.variable_of[x] for x in chain.from_iterable(clauses)} - reached
            reached |= variables
            pending += variables
    return [clause for clause in store.clauses if clause not in linked]
