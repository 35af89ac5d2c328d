"""The one table of solvers. The API, the command line, the comparator and the docs read it."""

import difflib
import pkgutil
from collections.abc import Callable, Collection
from dataclasses import dataclass
from typing import TYPE_CHECKING, Literal

from pomdp_solvers.errors import PomdpError

if TYPE_CHECKING:
    from pomdp_solvers.solving.result import Result

DEFAULT_ENCODING = "compact"
DEFAULT_COMPARISON_SECONDS = 10.0  # for each solver


@dataclass(frozen=True)
class Solver:
    """Functions `(problem, run, **options) -> Result` are named here and imported on first use."""

    name: str
    gives: Literal["optimum", "lower bound", "upper bound"]
    summary: str
    finite: str
    infinite: str | None
    route: Literal["native", "ssat"] = "native"

    def function(self, horizon: int | None) -> Callable[..., "Result"]:
        name = self.infinite if horizon is None else self.finite
        if name is None:
            raise PomdpError(f"the solver {self.name!r} needs a finite horizon: give --horizon")
        return pkgutil.resolve_name(name)


def _at_any_horizon(function: str) -> tuple[str, str]:
    return (f"pomdp_solvers.{function}",) * 2


SOLVERS = {
    solver.name: solver
    for solver in (
        Solver(
            "auto",
            "optimum",
            "Picks or interleaves the native solvers",
            *_at_any_horizon("auto:auto"),
        ),
        Solver(
            "value-iteration",
            "optimum",
            "Enumerates each backup's vectors, then prunes",
            *_at_any_horizon("exact.value_iteration:value_iteration"),
        ),
        Solver(
            "incremental-pruning",
            "optimum",
            "Prunes after each observation's cross-sum",
            *_at_any_horizon("exact.incremental_pruning:incremental_pruning"),
        ),
        Solver(
            "search",
            "optimum",
            "Heuristic search from the initial belief, between two bounds",
            finite="pomdp_solvers.search.finite:finite_search",
            infinite="pomdp_solvers.anytime.search:infinite_search",
        ),
        Solver(
            "ssat",
            "optimum",
            "Compiles to stochastic SAT for SSAT-Prime",
            finite="planning.ssat_route.solving:solve_by_ssat",
            infinite=None,
            route="ssat",
        ),
        Solver(
            "pbvi",
            "lower bound",
            "Point-based value iteration",
            *_at_any_horizon("approximate.pbvi:pbvi"),
        ),
        Solver(
            "fib", "upper bound", "The fast informed bound", *_at_any_horizon("approximate.fib:fib")
        ),
        Solver(
            "qmdp",
            "upper bound",
            "Plans as if the state became visible after one step",
            *_at_any_horizon("approximate.qmdp:qmdp"),
        ),
    )
}


def find_solver(name: str) -> Solver:
    if not isinstance(name, str) or name not in SOLVERS:
        raise unknown("solver", name, SOLVERS)
    return SOLVERS[name]


def unknown(kind: str, name: object, choices: Collection[str]) -> PomdpError:
    """The error for a name that is not among the choices, with the nearest one."""
    near = difflib.get_close_matches(str(name).lower(), choices, n=1)
    hint = f"did you mean {near[0]!r}? " if near else ""
    listing = ", ".join(choices) or "none"
    return PomdpError(f"unknown {kind} {name!r}; {hint}(choices: {listing})")
