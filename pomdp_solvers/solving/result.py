"""What a solver returns."""

import html
from collections.abc import Hashable, Mapping
from dataclasses import dataclass, field
from typing import Literal, NamedTuple

from pomdp_solvers.policies.policy import Policy

Stop = Literal["time_limit", "memory_limit", "interrupted"]
Status = Literal["optimal", "bound"] | Stop


class Progress(NamedTuple):
    """The bounds on the optimum that were known some seconds into a run."""

    seconds: float
    lower: float | None
    upper: float | None


@dataclass(frozen=True, eq=False)
class Result:
    """The outcome of solving a POMDP.

    `lower` and `upper` enclose the optimum however the run ended, and `policy` earns at least
    `lower`. `value` is the optimum if the status is "optimal", the method's own bound if it is
    "bound", and `lower` after an early stop.
    """

    status: Status
    value: float | None
    lower: float | None
    upper: float | None
    policy: Policy | None = field(repr=False)
    solver: str
    seconds: float
    action: Hashable | None = None  # the policy's first action, by name
    history: tuple[Progress, ...] = field(default=(), repr=False)
    details: Mapping[str, int | float | str] = field(default_factory=dict, repr=False)

    def _repr_html_(self) -> str:
        names = ("solver", "status", "value", "lower", "upper", "action", "seconds")
        cells = (getattr(self, name) for name in names)
        texts = (f"{cell:.8g}" if isinstance(cell, float) else str(cell) for cell in cells)
        head = "".join(f"<th>{name}</th>" for name in names)
        row = "".join(f"<td>{html.escape(text)}</td>" for text in texts)
        return f"<table><tr>{head}</tr><tr>{row}</tr></table>"
