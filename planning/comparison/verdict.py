"""The comparator's results, and the checks that they must pass."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from itertools import combinations, permutations
from typing import Any

from planning.registry import SOLVERS
from planning.tables import html_table

TOLERANCE = 1e-6  # times max(1, |value|)


@dataclass(frozen=True)
class Entry:
    """How one solver fared. `policy_value` comes from an evaluator that no solver uses."""

    solver: str
    status: str
    value: float | None = None
    lower: float | None = None
    upper: float | None = None
    policy_value: float | None = None
    seconds: float = 0.0
    variables: int | None = None  # of the formula, on the SSAT route
    clauses: int | None = None
    note: str | None = None  # why there is no value, or no policy value
    fault: str | None = None  # why its policy is not valid


@dataclass(frozen=True)
class Comparison:
    """`agree` is False if any check fails, and None if too few solvers finished to tell."""

    results: tuple[Entry, ...]

    COLUMNS = ("solver", "status", "value", "policy value", "seconds", "formula")

    @cached_property
    def disagreements(self) -> tuple[str, ...]:
        return tuple(_disagreements(self.results))

    @property
    def agree(self) -> bool | None:
        if self.disagreements:
            return False
        finished = {
            SOLVERS[entry.solver].route
            for entry in self.results
            if _is_exact(entry) and entry.policy_value is not None
        }
        return True if finished == {"native", "ssat"} else None

    def verdict(self) -> str:
        if self.agree is None:
            return "Inconclusive: the SSAT route and an exact native solver must both finish."
        if self.agree:
            return f"The routes agree within {TOLERANCE:g} x max(1, |value|)."
        return "The solvers DISAGREE: " + "; ".join(self.disagreements) + "."

    def rows(self) -> list[tuple[Any, ...]]:
        """The cells under `COLUMNS`."""
        return [
            (
                entry.solver,
                entry.status,
                entry.value,
                entry.policy_value,
                f"{entry.seconds:.3f}",
                entry.clauses and f"{entry.variables:,} variables, {entry.clauses:,} clauses",
            )
            for entry in self.results
        ]

    def _repr_html_(self) -> str:
        return html_table(self.COLUMNS, self.rows(), self.verdict())


def _disagreements(entries: tuple[Entry, ...]) -> Iterator[str]:
    for entry in entries:
        if entry.fault is not None:
            yield f"the policy of {entry.solver} is not valid: {entry.fault}"
        promised = entry.value if _is_exact(entry) else entry.lower
        if _exceeds(promised, entry.policy_value):
            yield f"the policy of {entry.solver} earns {entry.policy_value}, not {promised}"
        if _exceeds(entry.policy_value, entry.upper):
            yield f"the policy of {entry.solver} earns {entry.policy_value}, above its upper bound"

    for first, second in combinations(filter(_is_exact, entries), 2):
        if _exceeds(first.value, second.value) or _exceeds(second.value, first.value):
            yield f"{first.solver} finds {first.value} and {second.solver} finds {second.value}"

    # Whatever one solver reaches lies under every other's upper bound: pbvi <= exact <= fib.
    for low, high in permutations(entries, 2):
        reached = max((x for x in (low.lower, low.policy_value) if x is not None), default=None)
        if not (_is_exact(low) and _is_exact(high)) and _exceeds(reached, high.upper):
            yield f"{low.solver} reaches {reached}, above the bound {high.upper} of {high.solver}"

    bounds = {entry.solver: entry.upper for entry in entries if entry.status == "bound"}
    if _exceeds(bounds.get("fib"), bounds.get("qmdp")):
        yield f"fib gives {bounds['fib']}, above the {bounds['qmdp']} of qmdp"


def _is_exact(entry: Entry) -> bool:
    return entry.status == "optimal" and SOLVERS[entry.solver].gives == "optimum"


def _exceeds(first: float | None, second: float | None) -> bool:
    """Written so that a NaN fails the check."""
    if first is None or second is None:
        return False
    return not first - second <= TOLERANCE * max(1.0, min(abs(first), abs(second)))
