"""The frontier method: SSAT as a game on weight vectors. docs/frontier-method.md has the proofs.

Plain search meets the innermost random variables last, so it cannot see that two histories leave
the same weights on them. Summing those variables early makes the weights the state of the search.
"""

from dataclasses import dataclass
from decimal import Decimal

from ssat_backend.formulas.formula import Formula
from ssat_backend.frontier.game import Game, build_game
from ssat_backend.frontier.meeting import Meeting
from ssat_backend.frontier.ordering import count_outer
from ssat_backend.frontier.strategies import StrategyBuilder
from ssat_backend.frontier.tables import build_tables
from ssat_backend.solving.options import Options
from ssat_backend.solving.result import Result
from ssat_backend.solving.run import Run
from ssat_backend.strategies.strategy import NONE


@dataclass(frozen=True, eq=False)
class FrontierPlan:
    """A formula made ready for `solve_frontier`."""

    formula: Formula
    n_outer: int
    game: Game | None  # None if nothing satisfies the formula
    unit: Decimal  # what the game's values are multiples of


def plan_frontier(
    formula: Formula, run: Run, forced: bool = False, *, strategy: bool = False
) -> FrontierPlan | None:
    """Prepare the method, or return None where ordinary search is the better bet.

    If `forced`, None means that the tables would not fit in memory, or that the run has stopped.
    """
    n_outer = count_outer(formula, strategy)
    tables = build_tables(formula, n_outer, run, forced)
    if tables is None:
        return None
    if tables.unit == 0:
        return FrontierPlan(formula, n_outer, None, Decimal(0))
    game = build_game(tables.layers, run)
    return None if game is None else FrontierPlan(formula, n_outer, game, tables.unit)


def solve_frontier(plan: FrontierPlan, options: Options, run: Run) -> Result:
    """The value of the planned formula, or true bounds on it if the run stops first."""
    if (
        plan.game is not None
        and options.strategy
        and plan.n_outer != count_outer(plan.formula, True)
    ):
        raise ValueError("a strategy for this formula needs a plan made with strategy=True")
    if plan.game is None:
        strategy = StrategyBuilder().build(NONE) if options.strategy else None
        return run.result("frontier", plan.unit, plan.unit, strategy)
    return Meeting(plan.game, plan.unit, options, run).solve()
