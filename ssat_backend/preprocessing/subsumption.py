"""Subsumption and self-subsuming resolution (Eén and Biere 2005).

Both leave the set of satisfying assignments as it is, so the prefix does not matter.
"""

from ssat_backend.preprocessing.store import Store

_SET_SPEEDUP = 8  # set operations handle this many clauses in the time that Python takes for one


def subsume(store: Store, work_limit: int) -> None:
    """Let each new clause remove the clauses that contain it, and shorten those that nearly do."""
    occurrences = store.occurrences
    store.fresh.sort(key=len, reverse=True)
    while store.fresh and store.work < work_limit:
        clause = store.fresh.pop()
        if not clause or clause not in store.clauses:
            continue
        rarest = min(clause, key=lambda x: len(occurrences[x]) + len(occurrences[-x]))
        size = len(clause)
        store.work += size + (len(occurrences[rarest]) + len(occurrences[-rarest])) // _SET_SPEEDUP
        rest = clause - {rarest}
        for other in [c for c in occurrences[-rarest] if rest <= c]:
            store.shorten(other, [-rarest])
        for other in [c for c in occurrences[rarest] if len(c) >= size and len(rest - c) < 2]:
            missing = rest - other
            if not missing:
                if other != clause:
                    store.remove(other)
            elif -min(missing) in other:
                store.shorten(other, [-min(missing)])
