"""Finding the clauses that define a Boolean variable as a function of earlier ones."""

from functools import cache, reduce

from ssat_backend.preprocessing.store import Clause, Store

_MOST_INPUTS = 10  # of a definition that is found by truth table


def find_definition(store: Store, atom: int) -> set[Clause]:
    """Clauses that leave the atom at most one value once its block and the earlier ones are set.

    The set is empty if none are found.
    """
    end = store.block_end_of[atom]
    positive, negative = (
        [c for c in store.occurrences[literal] if -end <= min(c) and max(c) <= end]
        for literal in (atom, -atom)
    )
    store.work += 2 * (len(positive) + len(negative))
    return definition_among(atom, positive, negative)


def definition_among(atom: int, positive: list[Clause], negative: list[Clause]) -> set[Clause]:
    """Some of the clauses with the atom and with its negation that leave it at most one value."""
    if not (positive and negative):
        return set()
    return (
        _conjunction(atom, positive, negative)
        or _conjunction(-atom, negative, positive)
        or _by_truth_table(atom, positive + negative)
    )


def _conjunction(output: int, asserting: list[Clause], denying: list[Clause]) -> set[Clause]:
    """The clauses of `output = a and b and ...`, however many inputs there are."""
    # The other literal of a binary clause is the sum of the two, less the known one.
    binaries = {-(sum(clause) + output): clause for clause in denying if len(clause) == 2}
    allowed = {output, *binaries}
    for clause in asserting:
        if clause <= allowed:
            return {clause, *(binaries[literal] for literal in clause if literal != output)}
    return set()


def _by_truth_table(atom: int, clauses: list[Clause]) -> set[Clause]:
    """Any gate with few inputs: without the atom, its clauses contradict each other."""
    inputs: dict[int, int] = {}
    columns = _columns()
    everything = (1 << 2**_MOST_INPUTS) - 1
    tables = {}
    for clause in sorted(clauses, key=len):
        if len(clause) > _MOST_INPUTS + 1:
            break
        unseen = set(map(abs, clause)).difference(inputs, (atom,))
        if len(inputs) + len(unseen) <= _MOST_INPUTS:
            inputs.update(zip(unseen, columns[len(inputs) :], strict=False))
            rows = (
                inputs[x] if x > 0 else everything ^ inputs[-x] for x in clause if abs(x) != atom
            )
            tables[clause] = reduce(int.__or__, rows, 0)
    if reduce(int.__and__, tables.values(), everything):
        return set()
    for clause in reversed(list(tables)):
        if not reduce(int.__and__, (t for c, t in tables.items() if c != clause), everything):
            del tables[clause]
    return set(tables)


@cache
def _columns() -> list[int]:
    """For each input, the rows of a truth table in which it is true, as bits."""
    everything = (1 << 2**_MOST_INPUTS) - 1
    return [everything // ((1 << 2**index) + 1) for index in range(_MOST_INPUTS)]
