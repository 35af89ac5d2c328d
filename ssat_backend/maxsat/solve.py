"""The entry point of quantified weighted MAX-SAT.

A threshold is one question to the search. The value is found by bisection on the threshold; the
search returns bounds, often far beyond what it was asked, and keeps its cache between questions.
"""

import math
from collections import Counter
from collections.abc import Callable, Collection
from contextlib import suppress
from dataclasses import dataclass, field, replace
from fractions import Fraction
from numbers import Integral

from ssat_backend.counting.recursion import StoppedError
from ssat_backend.errors import FormulaError
from ssat_backend.formulas.formula import Formula
from ssat_backend.maxsat.evaluation import check_combinations
from ssat_backend.maxsat.options import MaxSatOptions
from ssat_backend.maxsat.plans import to_strategy
from ssat_backend.maxsat.problem import WeightedFormula, against
from ssat_backend.maxsat.search import Search, SomeCombinations, SomeVariables, Unstarted, WorstCase
from ssat_backend.maxsat.tree import Tree
from ssat_backend.solving.result import Bounds, Number, Progress, Result
from ssat_backend.solving.run import Limits, Run, Tolerance

Adversaries = int | Collection[int | str] | None


@dataclass(frozen=True, eq=False)
class MaxSatResult(Result):
    """A `Result` whose strategy plays `game`: the problem, less any adversaries left out."""

    game: WeightedFormula = field(kw_only=True, repr=False)

    @property
    def adversaries(self) -> tuple[int | str, ...]:
        """The names of the universal variables that the strategy withstands."""
        return tuple(self.game.names[variable] for variable in self.game.universals)


def solve_maxsat(
    problem: WeightedFormula | Formula,
    options: MaxSatOptions | None = None,
    *,
    threshold: Number | float | None = None,
    adversaries: Adversaries = None,
    combinations: int | None = None,
    time_limit: float | None = None,
    memory_limit: float | None = None,
    callback: Callable[[Progress], None] | None = None,
) -> MaxSatResult:
    """The weight of satisfied clauses that the existential player can guarantee, and a strategy.

    With a `threshold`, stop once it is known whether that much can be (`satisfiable`).
    With `adversaries`, a number or names, only that many or those universal variables are hostile.
    With `combinations`, the weight need only be reached for that many of their combinations.
    """
    if not isinstance(problem, WeightedFormula):
        problem = WeightedFormula(problem)
    if not isinstance(options, MaxSatOptions | None):
        raise FormulaError(f"expected MaxSatOptions, not {type(options).__name__}")
    if isinstance(adversaries, Integral):
        adversaries = int(adversaries)
    limits = Limits(time_limit, memory_limit, threshold, Tolerance(relative=0), callback)
    budget = None if threshold is None else _budget(problem, threshold)
    run = Run(limits)
    statistics: Counter[str] = Counter(nodes=0)
    with run.catching_interrupts():
        search = _start(
            problem, options or MaxSatOptions(), adversaries, combinations, run, statistics
        )
        with suppress(StoppedError):
            while search.loss.least < search.loss.most:
                if budget is not None and search.loss.decides(budget):
                    break
                run.report(*_bounds(search))
                middle = (search.loss.least + search.loss.most - 1) // 2
                search.decide(middle if budget is None else budget)
        strategy = to_strategy(search.loss.plan)
    result = run.result("branch-and-bound", *_bounds(search), strategy, dict(statistics))
    # Weights are exact, so the verdict needs none of the run's allowance for rounding.
    verdict = None
    if budget is not None and search.loss.decides(budget):
        verdict = search.loss.most <= budget
    return MaxSatResult(**vars(replace(result, satisfiable=verdict)), game=search.game)


def _bounds(search: Search) -> Bounds:
    game, loss = search.game, search.loss
    return Bounds(*(game.from_units(game.total_units - lost) for lost in (loss.most, loss.least)))


def _budget(problem: WeightedFormula, threshold: Number | float) -> int:
    """The most units that may be lost if the threshold is to be reached."""
    if threshold > problem.total_weight + 1:
        return -1
    return problem.total_units - math.ceil(Fraction(str(max(threshold, 0))) * 10**problem.places)


def _start(
    problem: WeightedFormula,
    options: MaxSatOptions,
    adversaries: Adversaries,
    combinations: int | None,
    run: Run,
    statistics: Counter[str],
) -> Search:
    if isinstance(adversaries, int):
        if combinations is not None:
            raise FormulaError("to ask for some combinations, name the adversaries or omit them")
        if not 0 <= adversaries <= (count := len(problem.universals)):
            raise FormulaError(f"adversaries must lie between 0 and {count}, not {adversaries}")
        try:
            return SomeVariables(problem, adversaries, options, run, statistics)
        except StoppedError:
            return Unstarted(against(problem, problem.universals[:adversaries]))
    if adversaries is not None:
        places = {problem.names[variable]: variable for variable in problem.universals}
        names = [adversaries] if isinstance(adversaries, str) else adversaries
        for name in names:
            if name not in places:
                raise FormulaError(f"there is no universal variable {name!r}")
        problem = against(problem, [places[name] for name in names])
    try:
        if combinations is None:
            return WorstCase(problem, Tree(problem, options, run, statistics))
        check_combinations(problem, combinations)
        tree = Tree(problem, options, run, statistics, has_adversary=False)
        return SomeCombinations(problem, tree, combinations)
    except StoppedError:
        return Unstarted(problem)
