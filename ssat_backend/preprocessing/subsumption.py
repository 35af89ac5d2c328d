"""Subsumption and self-subsuming resolution (Eén and Biere 2005).

Both leave the set of satisfying assignments as it is, so the prefix does not matter.
"""

from ssat_backend.preprocessing.store import Store

_SET_SPEEDUP = 16  # set operations handle this many clauses in the time that Python takes for one


def subsume(store: Store, work_limit: int) -> None:
    """Let each new clause remove the clauses that contain it, and shorten those that nearly do."""
    occurrences = store.occurrences
    store.fresh.sort(key=len, reverse=True)
    while store.fresh and store.work < work_limit:
        clause = store.fresh.pop()
        if not clause or clause not in store.clauses:
            continue
        first, *others = sorted(clause, key=lambda literal: len(occurrences[literal]))
        # The clauses with all the literals so far, and those with exactly one of them negated.
        containing, nearly = occurrences[first], occurrences[-first]
        store.work += 2 * len(clause)
        for literal in others:
            store.work += (len(containing) + len(nearly)) // _SET_SPEEDUP
            nearly = nearly & occurrences[literal] | containing & occurrences[-literal]
            containing = containing & occurrences[literal]
            if len(containing) == 1 and not nearly:
                break
        for other in containing - {clause}:
            store.remove(other)
        for other in list(nearly):
            if other in store.clauses:
                store.shorten(other, [-literal for literal in clause])
