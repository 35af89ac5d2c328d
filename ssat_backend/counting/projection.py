"""Eliminating existential variables by resolution, for a method that knows counted ones only."""

from collections import Counter
from itertools import accumulate

from ssat_backend.counting.bitsets import bit_set
from ssat_backend.counting.census import Census, Clause
from ssat_backend.counting.recursion import StoppedError, watched
from ssat_backend.errors import FormulaError
from ssat_backend.solving.run import Run

MOST_CLAUSES = 50_000


def projected_clauses(census: Census, run: Run) -> list[Clause]:
    """Clauses on the counted variables whose models are those that extend to a full one."""
    hidden = [variable for variable in census.variables if variable not in census.weights]
    if not hidden:
        return census.clauses
    # A clause is the bit set of the values that satisfy it. A spare bit follows each variable,
    # into which adding 1 carries if the clause holds all of that variable's values.
    stop = run.should_stop
    widths = [census.sizes[variable] + 1 for variable in census.variables]
    if stop((len(census.clauses) + len(widths)) * sum(widths) / 8):
        raise StoppedError
    shifts = dict(zip(census.variables, accumulate(widths, initial=0), strict=False))
    fields = {
        variable: census.all_values(variable) << shifts[variable]
        for variable in watched(shifts, stop)
    }
    ones = bit_set(list(shifts.values()))
    carries = sum(watched(fields.values(), stop)) + ones
    clauses = [
        sum(values << shifts[v] for v, values in clause) for clause in watched(census.clauses, stop)
    ]
    occurrences = Counter(v for clause in watched(census.clauses, stop) for v, _ in clause)
    hidden.sort(key=lambda v: occurrences[v])
    for variable in hidden:
        _heed(run)
        field = fields[variable]
        involved = [clause for clause in clauses if clause & field]
        # Some value works unless each leaves a clause false: distribute that "or" over "and".
        resolvents = [0]
        for value in range(census.sizes[variable]):
            left = [c & ~field for c in involved if not c >> shifts[variable] + value & 1]
            if len(resolvents) * len(left) > 20 * MOST_CLAUSES:
                raise _too_many()
            joined = {first | second for first in resolvents for second in left}
            resolvents = _minimal([c for c in joined if not (c + ones) & carries], run)
        clauses = [clause for clause in clauses if not clause & field] + resolvents
        if len(clauses) > MOST_CLAUSES:
            raise _too_many()
    return [
        tuple((v, (clause & fields[v]) >> shifts[v]) for v in census.weights if clause & fields[v])
        for clause in watched(_minimal(clauses, run), stop)
    ]


def _minimal(clauses: list[int], run: Run) -> list[int]:
    """The clauses that no other one subsumes."""
    kept: list[int] = []
    for clause in sorted(clauses, key=int.bit_count):
        _heed(run)
        if not any(shorter & clause == shorter for shorter in kept):
            kept.append(clause)
    return kept


def _heed(run: Run) -> None:
    if run.should_stop():
        raise StoppedError


def _too_many() -> FormulaError:
    return FormulaError(
        "inclusion-exclusion must first eliminate the variables outside the projection set, "
        "which takes too many clauses here; use another method"
    )
