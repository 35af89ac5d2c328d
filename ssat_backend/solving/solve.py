"""Solving a formula: the choice among methods.

The frontier method takes the formulas that suit it. The others go to the search, with which the
SAT oracle and the decision diagrams take turns. Preprocessing comes only after a first attempt
that lasts about as long as it does, so an easy formula never pays for it.
"""

import math
from collections.abc import Callable
from dataclasses import replace

from ssat_backend.diagrams.method import value_by_diagrams
from ssat_backend.errors import FormulaError
from ssat_backend.formulas.formula import Formula, Quantifier
from ssat_backend.formulas.validation import validate
from ssat_backend.frontier.method import plan_frontier, solve_frontier
from ssat_backend.oracles.certainty import bound_by_oracle
from ssat_backend.preprocessing.pipeline import expected_work, preprocess
from ssat_backend.prime.search import search
from ssat_backend.solving.options import Options
from ssat_backend.solving.result import Number, Progress, Result
from ssat_backend.solving.run import Limits, Run, Tolerance
from ssat_backend.solving.turns import Contest, Rival, finish

# The sizes, in literals and values, up to which a formula is preprocessed and given to rivals.
# They work on Boolean variables, so finite domains gain less from them.
_LARGEST_BOOLEAN = 250_000
_LARGEST_FINITE_DOMAIN = 30_000
_LARGEST_QBF = 2_000_000  # for the oracle alone
_PATIENCE = 40_000  # on SSAT, a rival mostly wins at once or not at all
_RIVAL_MEMORY = 0.15  # each one's share of what the run has left


def solve(
    formula: Formula,
    options: Options | None = None,
    *,
    time_limit: float | None = None,
    memory_limit: float | None = None,
    threshold: Number | float | None = None,
    tolerance: Tolerance | None = None,
    callback: Callable[[Progress], None] | None = None,
) -> Result:
    """The value of a formula, or bounds on it if a limit is reached first.

    Limits are in seconds and megabytes. With a `threshold`, solving ends as soon as it is known
    whether the value is at least that. `callback` hears of each improvement of the bounds.
    """
    if not isinstance(options, Options | None):
        raise FormulaError(f"expected Options, not {type(options).__name__}")
    run = Run(Limits(time_limit, memory_limit, threshold, tolerance or Tolerance(), callback))
    with run.catching_interrupts():
        return solve_within(formula, options or Options(), run)


def solve_within(formula: Formula, options: Options, run: Run) -> Result:
    """The same, as part of a run that has already begun."""
    validate(formula)
    if options.method in ("auto", "frontier"):
        is_forced = options.method == "frontier"
        plan = plan_frontier(formula, run, is_forced, strategy=options.strategy)
        if plan is not None:
            return solve_frontier(plan, options, run)
        if is_forced:
            run.stop = run.stop or "memory_limit"
        if run.stop:
            return Contest(run, options, formula.scale, "frontier").conclude()
    if options.method == "diagrams" and not options.strategy:
        contest = Contest(run, options, formula.scale, "diagrams")
        task = value_by_diagrams(formula, run.bytes_left, contest.statistics)
        if (value := finish(task, contest)) is not None:
            contest.report(value, value)
        if contest.is_over:
            return contest.conclude()
    return _search_with_rivals(formula, options, run)


def _search_with_rivals(formula: Formula, options: Options, run: Run) -> Result:
    contest = Contest(run, options, formula.scale, "search")
    # Gates are easier to find in the formula as it came, so the diagrams keep that one.
    diagrams = _diagrams(formula, options, contest)
    if not (options.preprocess and _is_small(formula)):
        contest.rivals = _oracle(formula, options, contest) + diagrams
        contest.accept(search(formula, options, contest))
        return contest.conclude()

    if options.method == "auto":
        contest.rivals = _oracle(formula, options, contest) + diagrams
        contest.pause_at = expected_work(formula)
        contest.accept(search(formula, options, contest))
        contest.pause_at = math.inf
        if contest.is_over:
            return contest.conclude()

    simplified = preprocess(formula, options, contest)
    contest.statistics.update(simplified.statistics)
    contest.work = 0  # the search starts afresh, and alone at first
    if not contest.is_over:
        has_oracle_ended = options.method == "auto" and not contest.has_rival("oracle")
        contest.rivals = [rival for rival in contest.rivals if rival in diagrams]
        if not has_oracle_ended:
            contest.rivals += _oracle(simplified.formula, options, contest)
        result = search(simplified.formula, options, contest)
        contest.accept(
            replace(result, strategy=result.strategy and simplified.restore(result.strategy))
        )
    return contest.conclude()


def _oracle(formula: Formula, options: Options, contest: Contest) -> list[Rival]:
    is_qbf = Quantifier.RANDOM not in formula.quantifiers
    fits = _is_small(formula) or (is_qbf and formula.is_boolean and _size(formula) <= _LARGEST_QBF)
    if not (options.sat_oracle and fits):
        return []
    task = bound_by_oracle(formula, _RIVAL_MEMORY * contest.bytes_left, contest.statistics)
    if is_qbf and not options.strategy:
        return [Rival("oracle", task, share=6)]
    return [Rival("oracle", task, share=2, patience=_PATIENCE)]


def _diagrams(formula: Formula, options: Options, contest: Contest) -> list[Rival]:
    if options.method != "auto" or not options.diagrams or options.strategy:
        return []
    task = value_by_diagrams(formula, _RIVAL_MEMORY * contest.bytes_left, contest.statistics)
    return [Rival("diagrams", task, share=3, patience=_PATIENCE)] if _is_small(formula) else []


def _is_small(formula: Formula) -> bool:
    return _size(formula) <= (_LARGEST_BOOLEAN if formula.is_boolean else _LARGEST_FINITE_DOMAIN)


def _size(formula: Formula) -> int:
    return len(formula.literals) + len(formula.weights)
