"""The switches of the MAX-SAT search."""

from collections.abc import Collection
from dataclasses import dataclass

from ssat_backend.errors import FormulaError
from ssat_backend.maxsat.rules import RULES

ORDERINGS = ("mmwo-2", "mmwo-1", "prefix")
SCHEDULES = ("adaptive", "root", "everywhere")


@dataclass(frozen=True, kw_only=True)
class MaxSatOptions:
    """Which techniques to use. They change the time that an answer takes, never the answer."""

    ordering: str = ORDERINGS[0]
    candidates: int = 8  # the minimum-width orderings that MMWO-1 chooses from
    rules: Collection[int] = tuple(RULES)
    # "adaptive": at the root, and where a quantifier block begins for as long as a rule pays there.
    schedule: str = SCHEDULES[0]
    propagation: bool = True  # pure literals, and unit clauses too heavy to lose
    cache: bool = True  # remember the bounds of residual problems

    def __post_init__(self) -> None:
        for name, choices in (("ordering", ORDERINGS), ("schedule", SCHEDULES)):
            if (value := getattr(self, name)) not in choices:
                raise FormulaError(f"the {name} must be one of {', '.join(choices)}, not {value!r}")
        if self.candidates < 1:
            raise FormulaError(f"candidates must be at least 1, not {self.candidates}")
        for rule in self.rules:
            if rule not in RULES:
                raise FormulaError(
                    f"there is no rule {rule!r}; they are numbered 1 to {len(RULES)}"
                )

    @classmethod
    def blind(cls) -> "MaxSatOptions":
        """The paper's baseline: branch and bound in the order of the prefix, and nothing else."""
        return cls(ordering="prefix", rules=(), propagation=False, cache=False)
