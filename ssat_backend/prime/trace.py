"""The tree that the search walks on a small formula, for reading and drawing."""

from collections.abc import Iterable
from dataclasses import dataclass, field, replace
from enum import IntEnum
from typing import Any
from typing import Literal as OneOf

from ssat_backend.errors import FormulaError
from ssat_backend.formulas.formula import Formula, Literal, Quantifier
from ssat_backend.formulas.validation import validate
from ssat_backend.prime.engine import Engine
from ssat_backend.solving.options import Options
from ssat_backend.solving.run import Limits, Run


@dataclass(frozen=True)
class SearchNode:
    """A branch, whose children are components, or a component, whose children are branches.

    A branch is worth the probability of its decision and its units, times the values of its
    components. A component is worth the maximum, sum or minimum of its branches, as its
    `quantifier` says. The root is a branch without a decision. `lower` and `upper` leave out the
    formula's scale, and differ only where a bound made the rest of the work needless.
    """

    kind: OneOf["root", "branch", "component"]
    lower: float
    upper: float
    children: tuple["SearchNode", ...] = field(default=(), repr=False)

    decision: Literal | None = None
    units: tuple[Literal, ...] = ()  # what propagation then forced
    free: tuple[int, ...] = ()  # variables that dropped out: pure, or in no clause any more
    is_conflict: bool = False

    variables: tuple[int, ...] = ()
    quantifier: Quantifier | None = None  # None if the component has no branches
    is_cache_hit: bool = False
    is_sat_call: bool = False


class _Event(IntEnum):
    """As in the kernel's search.hpp."""

    COMPONENT, BRANCH, SETTLED, CONFLICT, CACHE_HIT, SAT_CALL, VALUE = range(7)


def trace_search(
    formula: Formula, options: Options | None = None, *, max_nodes: int = 500
) -> SearchNode:
    """Solve a formula by search alone, without truth tables, and return the root of its tree."""
    validate(formula)
    if max_nodes < 1:
        raise FormulaError(f"max_nodes must be at least 1, not {max_nodes}")
    run = Run(Limits())
    engine = Engine(formula, options or Options(), run, "tree", max_nodes=max_nodes)
    engine.solve(run, to_the_end=True)
    events = engine.kernel.events()
    if sum(kind in (_Event.COMPONENT, _Event.BRANCH) for kind, *_ in events) >= max_nodes:
        raise FormulaError(
            f"the search tree has more than {max_nodes} nodes: raise max_nodes or trace less"
        )
    if run.stop:
        raise FormulaError("there is not enough memory to trace this search")
    return _assemble(events)


def _assemble(events: Iterable[tuple[int, list[int], float, float]]) -> SearchNode:
    open_nodes = [SearchNode("root", 0, 0)]

    def amend(**changes: Any) -> None:
        open_nodes[-1] = replace(open_nodes[-1], **changes)

    for kind, details, lower, upper in events:
        node = open_nodes[-1]
        match kind:
            case _Event.COMPONENT:
                open_nodes.append(SearchNode("component", 0, 0, variables=tuple(details)))
            case _Event.BRANCH:
                variable, value, quantifier = details
                amend(quantifier=Quantifier(quantifier))
                open_nodes.append(SearchNode("branch", 0, 0, decision=Literal(variable, value)))
            case _Event.SETTLED if details[1] < 0:
                amend(free=(*node.free, details[0]))
            case _Event.SETTLED:
                amend(units=(*node.units, Literal(details[0], details[1])))
            case _Event.CONFLICT:
                amend(is_conflict=True)
            case _Event.CACHE_HIT:
                amend(is_cache_hit=True)
            case _Event.SAT_CALL:
                amend(is_sat_call=True)
            case _Event.VALUE:
                amend(lower=lower, upper=upper)
                if len(open_nodes) > 1:
                    closed = open_nodes.pop()
                    amend(children=(*open_nodes[-1].children, closed))
    return open_nodes[0]
