"""Answer a formula with the native POMDP solvers."""

import math
from contextlib import suppress
from decimal import Decimal

import numpy as np

from planning.formula_route.rounds import translate_by_rounds
from planning.formula_route.stationary import translate_stationary
from planning.formula_route.translation import Kind, Translation, TranslationStoppedError
from planning.registry import find_solver
from planning.solving import solve
from pomdp_solvers.certainty import earn_every_best_reward
from pomdp_solvers.policies.checks import TooManyBeliefsError
from pomdp_solvers.solving.prepare import prepare
from pomdp_solvers.solving.result import Result as PomdpResult
from ssat_backend.errors import FormulaError
from ssat_backend.formulas.formula import Formula, Quantifier
from ssat_backend.formulas.validation import validate
from ssat_backend.solving.result import WIDE, Result
from ssat_backend.solving.run import Limits, Run, Tolerance
from ssat_backend.strategies.evaluation import evaluate_strategy_within
from ssat_backend.strategies.strategy import Strategy

_RELATIVE_PRECISION = 1e-7
_FINEST_PRECISION = 1e-290  # well clear of underflow
# A solver may ignore rounding that is this far below its precision, but the value may be as small.
_ROUNDING_SHARE = 0.05
_GRACE_SECONDS = 0.5  # for checking the strategy of a run that has stopped
# A native solver's bound counts as proof that a SAT or QBF is false only by this much.
_CLEAR_SHORTFALL = 1e-6

_Answer = tuple[Decimal, Decimal, Strategy | None, str]  # lower, upper, strategy, method


def formula_to_pomdp(formula: Formula, *, stationary: bool = False) -> Translation:
    """Translate a SAT, QBF or SSAT formula; `stationary` picks the other encoding of SAT."""
    kind = _kind(formula)
    if not stationary:
        return translate_by_rounds(formula, kind, lambda: False)
    if kind != "sat":
        raise FormulaError("the stationary translation is for SAT: all variables existential")
    return translate_stationary(formula)


def check_translatable(formula: Formula) -> None:
    """Raise what `formula_to_pomdp` would, without building the model."""
    with suppress(TranslationStoppedError):
        translate_by_rounds(formula, _kind(formula), lambda: True)


def _kind(formula: Formula) -> Kind:
    validate(formula)
    is_random, is_universal = (
        quantifier in formula.quantifiers for quantifier in (Quantifier.RANDOM, Quantifier.FORALL)
    )
    if is_random and is_universal:
        raise FormulaError(
            "a POMDP has chance but no adversary, so a formula with both random and universal "
            "variables has no translation; solve it with SSAT-Prime"
        )
    return "ssat" if is_random else "qbf" if is_universal else "sat"


def solve_via_pomdp(
    formula: Formula,
    solver: str = "auto",
    *,
    time_limit: float | None = None,
    memory_limit: float | None = None,
    threshold: float | None = None,
) -> Result:
    """Translate, solve natively, and check the decoded strategy against the formula.

    The lower bound is what that check finds, so it does not rest on the translation.
    """
    run = Run(Limits(time_limit, memory_limit, threshold, Tolerance(_RELATIVE_PRECISION)))
    find_solver(solver)
    try:
        with run.catching_interrupts():
            translation = translate_by_rounds(formula, _kind(formula), run.should_stop)
    except TranslationStoppedError:
        return run.result("pomdp (translation)", Decimal(0), formula.scale)
    answer = _probability if translation.kind == "ssat" else _truth
    lower, upper, strategy, method = answer(formula, translation, solver, run)
    return run.result(f"pomdp ({method})", lower, max(lower, upper), strategy)


def _probability(formula: Formula, translation: Translation, solver: str, run: Run) -> _Answer:
    """A POMDP solver's precision is absolute, so a small value takes further, finer passes."""
    precision, bound, rarest = _RELATIVE_PRECISION / 100, 1.0, _rarest_play(formula)
    lower, strategy = Decimal(0), None
    while True:
        result = _solve_natively(translation, solver, run, precision)
        earned, played = _checked(formula, translation, result, run)
        if strategy is None or earned > lower:
            lower, strategy = earned, played
        if result.upper is not None:
            bound = min(bound, max(0.0, result.upper) + _ROUNDING_SHARE * precision)
        upper = WIDE.multiply(formula.scale, Decimal(bound if bound >= rarest / 2 else 0))
        finer = _RELATIVE_PRECISION * bound / 100
        is_worth_more = result.status == "optimal" and _FINEST_PRECISION < finer < precision / 2
        if not is_worth_more or run.is_answered(lower, upper) or run.should_stop():
            return lower, upper, strategy, result.solver
        precision = finer
        # Vectors round relative to the rewards, and search relative to the mass of each belief.
        solver = "search" if solver == "auto" else solver


def _rarest_play(formula: Formula) -> float:
    """No probability of satisfaction lies between 0 and this, which may underflow to 0."""
    positive = np.where(formula.weights > 0, formula.weights, 1.0)
    least = np.minimum.reduceat(positive, formula.slot_starts[:-1])
    return math.prod(least[formula.quantifiers == Quantifier.RANDOM].tolist())


def _truth(formula: Formula, translation: Translation, solver: str, run: Run) -> _Answer:
    """Decide SAT or QBF. A shortfall too small for floating point is left to the support search."""
    zero, one = Decimal(0), formula.scale
    if solver != "auto":
        result = _solve_natively(translation, solver, run, precision=None)
        lower, strategy = _checked(formula, translation, result, run)
        full_value = 1 if translation.kind == "sat" else 0
        if result.upper is not None and result.upper < full_value - _CLEAR_SHORTFALL:
            return lower, zero, strategy, result.solver
        if lower == one or result.status != "optimal":
            return lower, one, strategy, result.solver

    problem = prepare(translation.model, translation.horizon).problem
    with run.catching_interrupts():
        policy = earn_every_best_reward(problem, run.should_stop)
    method = "support search"
    if policy is None:
        return zero, one if run.stop else zero, Strategy.from_nodes([]), method
    lower, strategy = _earned(formula, translation.strategy(policy), run)
    return lower, one, strategy, method


def _solve_natively(
    translation: Translation, solver: str, run: Run, precision: float | None
) -> PomdpResult:
    result = solve(
        translation.model,
        translation.horizon,
        solver,
        precision=precision,
        time_limit=max(run.seconds_left, 1e-9),
        memory_limit=run.limits.memory_limit,
    )
    if result.status != "optimal" and result.status != "bound":
        run.stop = result.status
    return result


def _checked(
    formula: Formula, translation: Translation, result: PomdpResult, run: Run
) -> tuple[Decimal, Strategy | None]:
    if result.policy is None:
        return Decimal(0), None
    try:
        strategy = translation.strategy(result.policy)
    except TooManyBeliefsError:
        return Decimal(0), None
    return _earned(formula, strategy, run)


def _earned(formula: Formula, strategy: Strategy, run: Run) -> tuple[Decimal, Strategy]:
    """What the strategy earns, or 0 if a limit leaves too little time to tell."""
    least_end = run.seconds + _GRACE_SECONDS
    with run.catching_interrupts():
        earned = evaluate_strategy_within(
            formula, strategy, lambda: run.seconds > least_end and run.should_stop()
        )
    return earned or Decimal(0), strategy
