"""What is left of a problem at a node of the search, and the analyses that the rules share.

All is in terms of *loss*, the weight of the falsified clauses: the paper's "W - loss < theta" is
"loss > budget". Each analysis is made once, when a rule first asks for it.
"""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from functools import cached_property

from ssat_backend.counting.recursion import watched
from ssat_backend.maxsat.inner import Optimum, maximise, satisfy
from ssat_backend.maxsat.problem import Clause
from ssat_backend.solving.run import Run

_EFFORT = 10_000
_DECISIVE_EFFORT = 2_000_000  # with no universal variable left, the inner problem is the problem


@dataclass
class Residual:
    clauses: Sequence[Clause]  # heaviest first; none is empty or a tautology
    is_universal: Sequence[bool]  # [signed literal]
    budget: int  # the loss that the threshold allows
    run: Run

    @cached_property
    def total(self) -> int:
        return weight_of(self.clauses)

    @cached_property
    def universal(self) -> list[Clause]:
        """The clauses that have universal variables only."""
        return [c for c in self.clauses if all(map(self.is_universal.__getitem__, c.literals))]

    @cached_property
    def existential(self) -> list[Clause]:
        """The clauses that have existential variables only."""
        return [c for c in self.clauses if not any(map(self.is_universal.__getitem__, c.literals))]

    @cached_property
    def unmixed(self) -> list[Clause]:
        return sorted(self.universal + self.existential, key=lambda clause: -clause.weight)

    @cached_property
    def shrunk(self) -> list[Clause]:
        """The clauses without their universal literals, less those that have no others."""
        clauses = watched(self.clauses, self.run.should_stop)
        cut = (Clause(self.split(literals)[0], weight) for literals, weight in clauses)
        return [clause for clause in cut if clause.literals]

    @cached_property
    def universal_components(self) -> list[list[Clause]]:
        return components(self.universal)

    @cached_property
    def existential_optimum(self) -> Optimum:
        return self.maximise(self.existential)

    def split(self, literals: Sequence[int]) -> tuple[tuple[int, ...], tuple[int, ...]]:
        """The existential literals and the universal ones."""
        return (
            tuple(literal for literal in literals if not self.is_universal[literal]),
            tuple(literal for literal in literals if self.is_universal[literal]),
        )

    def satisfy(self, clauses: Sequence[Clause]) -> tuple[int, ...] | None:
        return satisfy(clauses, self.run, _EFFORT)

    def maximise(self, clauses: Sequence[Clause]) -> Optimum:
        key = tuple(clauses)
        if key not in self._optima:
            is_decisive = len(clauses) == len(self.existential) == len(self.clauses)
            effort = _DECISIVE_EFFORT if is_decisive else _EFFORT
            self._optima[key] = maximise(clauses, self.run, effort)
        return self._optima[key]

    @cached_property
    def _optima(self) -> dict[tuple[Clause, ...], Optimum]:
        return {}


def weight_of(clauses: Iterable[Clause]) -> int:
    return sum(clause.weight for clause in clauses)


def components(clauses: Sequence[Clause]) -> list[list[Clause]]:
    """The finest split into sets that share no variable. Each keeps the clauses' order."""
    leaders: dict[int, int] = {}

    def leader(variable: int) -> int:
        while (above := leaders.setdefault(variable, variable)) != variable:
            leaders[variable] = leaders[above]
            variable = leaders[above]
        return variable

    for literals, _ in clauses:
        for literal in literals[1:]:
            joined = leader(abs(literals[0]))
            leaders[leader(abs(literal))] = joined
    groups: dict[int, list[Clause]] = {}
    for clause in clauses:
        groups.setdefault(leader(abs(clause.literals[0])), []).append(clause)
    return list(groups.values())
