"""Counting by SSAT-Prime.

The search first gets a moment alone, which is enough for most formulas and gives early bounds. Then
the formula is reduced, and the search takes turns with dense tables and decision diagrams.
"""

import math
from dataclasses import replace

from ssat_backend.counting.cnf import is_unweighted, trivial_bounds
from ssat_backend.counting.reduction import Reduction, is_manageable, reduce_formula
from ssat_backend.counting.tables import count_by_tables
from ssat_backend.diagrams.method import count_by_diagrams, value_by_diagrams
from ssat_backend.formulas.formula import Formula
from ssat_backend.prime.exact_count import count_exactly
from ssat_backend.prime.search import search
from ssat_backend.solving.options import Options
from ssat_backend.solving.result import Result
from ssat_backend.solving.run import Run
from ssat_backend.solving.solve import solve_within
from ssat_backend.solving.turns import Contest, Rival

_METHOD = "prime"
_FIRST_LOOK = 250_000  # work, in units of about a microsecond
_TABLES_SHARE, _DIAGRAMS_SHARE = 1.5, 1.0


def count_by_prime(formula: Formula, options: Options, run: Run) -> Result:
    is_exact = is_unweighted(formula)
    options = replace(options, strategy=False)
    if not is_exact and options.method not in ("auto", "search"):
        return replace(solve_within(formula, options, run), method=_METHOD)
    lead = count_exactly if is_exact else search
    contest = Contest(run, options, trivial_bounds(formula).upper, _METHOD)
    contest.pause_at = _FIRST_LOOK
    contest.accept(lead(formula, options, contest))
    if not contest.is_over:
        reduction = reduce_formula(formula, options, run)
        contest.statistics["variables_left"] = reduction.smallest.n_variables
        contest.pause_at = math.inf
        if options.method != "search":
            contest.rivals = _rivals(reduction, options, contest, is_exact)
        if not contest.is_over:
            contest.accept(lead(reduction.smallest, options, contest))
        for rival in contest.rivals:
            rival.task.close()  # frees its tables or diagrams now, not at the next collection
    return replace(contest.conclude(), method=_METHOD)


def _rivals(
    reduction: Reduction, options: Options, contest: Contest, is_exact: bool
) -> list[Rival]:
    room, statistics = contest.bytes_left / 3, contest.statistics
    tables = count_by_tables(reduction.smallest, room, statistics, exact=is_exact)
    rivals = [Rival("tables", tables, _TABLES_SHARE)]
    if options.diagrams and is_manageable(reduction.circuit):
        method = count_by_diagrams if is_exact else value_by_diagrams
        diagrams = method(reduction.circuit, room, statistics)
        rivals.append(Rival("diagrams", diagrams, _DIAGRAMS_SHARE))
    return rivals
