"""Run the solvers on one model or formula, and evaluate what each returns."""

import time
from collections.abc import Callable, Iterable
from dataclasses import replace

from planning.comparison.verdict import Comparison, Entry
from planning.formula_route.solving import check_translatable, solve_via_pomdp
from planning.registry import DEFAULT_COMPARISON_SECONDS, DEFAULT_ENCODING, SOLVERS, find_solver
from planning.solving import solve
from planning.ssat_route.skeleton import FormulaTooLargeError
from pomdp_solvers.errors import PomdpError
from pomdp_solvers.model.pomdp import POMDP
from pomdp_solvers.policies.checks import InvalidPolicyError, TooManyBeliefsError
from pomdp_solvers.policies.evaluation import evaluate
from pomdp_solvers.solving.result import Result
from ssat_backend.errors import FormulaError
from ssat_backend.formulas.formula import Formula
from ssat_backend.solving.options import Options
from ssat_backend.solving.result import Result as FormulaResult
from ssat_backend.solving.solve import solve as solve_formula
from ssat_backend.strategies.evaluation import evaluate_strategy_within

_FOR_MODELS = tuple(name for name in SOLVERS if name != "auto")
_FOR_FORMULAS = ("auto", "search", "ssat")
_LEAST_EVALUATION_SECONDS = 10.0


def compare(
    subject: POMDP | Formula,
    horizon: int | None = None,
    solvers: Iterable[str] | None = None,
    *,
    encoding: str = DEFAULT_ENCODING,
    time_limit: float | None = DEFAULT_COMPARISON_SECONDS,
    memory_limit: float | None = None,
) -> Comparison:
    """Solve by both routes and check that values and policy values agree.

    A model is compiled to SSAT for the solver `ssat`. A formula, which takes no horizon, goes to
    SSAT-Prime as it is, and to the native solvers as a POMDP. The limits hold for each solver.
    """
    if solvers is None:
        solvers = _FOR_FORMULAS if isinstance(subject, Formula) else _FOR_MODELS
    elif isinstance(solvers, str):
        solvers = solvers.split(",")
    names = list(dict.fromkeys(find_solver(name.strip()).name for name in solvers))
    if isinstance(subject, Formula):
        if horizon is not None:
            raise PomdpError("a formula takes no horizon: its prefix sets one")
        check_translatable(subject)
    elif horizon is None:
        raise PomdpError("the SSAT route needs a finite horizon: give --horizon")

    entries: list[Entry] = []
    for name in names:
        if isinstance(subject, Formula):
            entries.append(_on_formula(subject, name, time_limit, memory_limit))
        else:
            entries.append(_on_model(subject, horizon, name, encoding, time_limit, memory_limit))
        if entries[-1].status == "interrupted":
            break
    return Comparison(tuple(entries))


def _on_model(
    model: POMDP,
    horizon: int | None,
    solver: str,
    encoding: str,
    time_limit: float | None,
    memory_limit: float | None,
) -> Entry:
    own: dict = {"encoding": encoding} if SOLVERS[solver].route == "ssat" else {}
    try:
        result = solve(
            model, horizon, solver, time_limit=time_limit, memory_limit=memory_limit, **own
        )
    except FormulaTooLargeError as error:
        return Entry(solver, "memory_limit", note=str(error))
    size: dict = {key: result.details.get(key) for key in ("variables", "clauses")}
    entry = _entry(solver, result, **size)
    if result.policy is None or result.status == "interrupted":
        return entry
    try:
        earned = evaluate(model, result.policy, horizon, should_stop=_evaluation_limit(time_limit))
    except TooManyBeliefsError:
        return replace(entry, note="its policy meets too many beliefs to evaluate exactly")
    except InvalidPolicyError as error:
        return replace(entry, fault=str(error))
    return replace(entry, policy_value=earned)


def _on_formula(
    formula: Formula, solver: str, time_limit: float | None, memory_limit: float | None
) -> Entry:
    limits: dict = {"time_limit": time_limit, "memory_limit": memory_limit}
    size: dict = {}
    if SOLVERS[solver].route == "ssat":
        result = solve_formula(formula, Options(strategy=True), **limits)
        size = {"variables": formula.n_variables, "clauses": formula.n_clauses}
    else:
        result = solve_via_pomdp(formula, solver, **limits)
    entry = _entry(solver, result, **size)
    if result.strategy is None or result.status == "interrupted":
        return entry
    try:
        earned = evaluate_strategy_within(formula, result.strategy, _evaluation_limit(time_limit))
    except FormulaError as error:
        return replace(entry, fault=str(error))
    if earned is None:
        return replace(entry, note="its strategy takes too long to evaluate exactly")
    return replace(entry, policy_value=float(earned))


def _entry(
    solver: str,
    result: Result | FormulaResult,
    variables: int | None = None,
    clauses: int | None = None,
) -> Entry:
    found = result.status, result.value, result.lower, result.upper
    return Entry(solver, *found, seconds=result.seconds, variables=variables, clauses=clauses)


def _evaluation_limit(time_limit: float | None) -> Callable[[], bool]:
    deadline = time.monotonic() + max(time_limit or float("inf"), _LEAST_EVALUATION_SECONDS)
    return lambda: time.monotonic() > deadline
