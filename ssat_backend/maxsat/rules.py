"""The fifteen simplification rules (Mali 2004, 3), as bounds on the loss.

A rule that "finds a solution" gives an assignment and the most that it can lose. A rule that
"detects the absence of a solution" gives the least that must be lost. As bounds they serve the
threshold question and the search for the value alike. Where the paper says "find a set of
clauses", the heaviest are taken first.
"""

from collections.abc import Callable, Sequence
from typing import NamedTuple

from ssat_backend.counting.recursion import watched
from ssat_backend.maxsat.problem import Clause
from ssat_backend.maxsat.residual import Residual, components, weight_of


class Finding(NamedTuple):
    least: int = 0  # no strategy can guarantee to lose less
    most: int | None = None  # `assignment` loses at most this, whatever the adversary does
    assignment: tuple[int, ...] = ()


class Rule(NamedTuple):
    apply: Callable[[Residual], Finding]
    calls_solver: bool
    needs_adversary: bool  # its bound holds for the worst universal values, not for all of them
    summary: str


def _satisfying(residual: Residual, clauses: Sequence[Clause]) -> Finding:
    assignment = residual.satisfy(clauses) if clauses else None
    if assignment is None:
        return Finding()
    return Finding(0, residual.total - weight_of(clauses), assignment)


def _maximising(residual: Residual, clauses: Sequence[Clause]) -> Finding:
    """Secure what can be of these clauses, and give up the rest."""
    loss, assignment = residual.maximise(clauses)
    if assignment is None:
        return Finding(loss)
    return Finding(loss, residual.total - weight_of(clauses) + loss, assignment)


def _satisfy_shrunk(residual: Residual) -> Finding:
    return _satisfying(residual, residual.shrunk)


def _maximise_shrunk(residual: Residual) -> Finding:
    # A shrunk clause that is lost may yet be saved by its universal literals.
    return _maximising(residual, residual.shrunk)._replace(least=0)


def _satisfy_existential(residual: Residual) -> Finding:
    return _satisfying(residual, residual.existential)


def _maximise_existential(residual: Residual) -> Finding:
    return _maximising(residual, residual.existential)


def _heaviest(residual: Residual) -> Finding:
    return Finding(weight_of(residual.universal[:1]))


def _disjoint(residual: Residual) -> Finding:
    return Finding(_falsified_together(residual.universal, may_share=False))


def _consistent(residual: Residual) -> Finding:
    return Finding(_falsified_together(residual.universal, may_share=True))


def _heaviest_by_component(residual: Residual) -> Finding:
    return Finding(sum(part[0].weight for part in residual.universal_components))


def _consistent_by_component(residual: Residual) -> Finding:
    def best(part: list[Clause]) -> int:
        # Several lighter clauses may outweigh the heaviest one, which they contradict.
        return max(_falsified_together(rest, may_share=True) for rest in (part, part[1:]))

    return Finding(sum(map(best, residual.universal_components)))


def _falsified_together(clauses: Sequence[Clause], *, may_share: bool) -> int:
    """The weight of a greedy choice of clauses that one assignment falsifies."""
    barred: set[int] = set()
    loss = 0
    for literals, weight in clauses:
        if barred.isdisjoint(literals):
            loss += weight
            barred.update(-literal for literal in literals)
            if not may_share:
                barred.update(literals)
    return loss


def _with_existential(bound: Callable[[Residual], Finding]) -> Callable[[Residual], Finding]:
    """Universal and existential clauses share no variable, so their losses add up."""
    return lambda residual: Finding(bound(residual).least + residual.existential_optimum.loss)


def _opposed_pair(residual: Residual) -> Finding:
    """Two clauses hang on p and on not p once the adversary falsifies their universal literals.

    The paper wants p quantified outside those literals. It need not be: seeing them is no help.
    """
    heavier: dict[int, list[set[int]]] = {}
    for literals, weight in watched(residual.clauses, residual.run.should_stop):
        existential, universal = residual.split(literals)
        if len(existential) == 1:
            if any(barred.isdisjoint(universal) for barred in heavier.get(-existential[0], ())):
                return Finding(weight)
            heavier.setdefault(existential[0], []).append({-literal for literal in universal})
    return Finding()


def _maximise_heaviest(residual: Residual) -> Finding:
    chosen, missing = [], residual.total - residual.budget
    for clause in residual.unmixed:
        if missing <= 0:
            break
        chosen.append(clause)
        missing -= clause.weight
    return Finding(residual.maximise(chosen).loss)


def _maximise_by_component(residual: Residual) -> Finding:
    parts = (part for part in components(residual.unmixed) if len(part) > 1)
    return Finding(
        sum(residual.maximise(part).loss for part in watched(parts, residual.run.should_stop))
    )


RULES = {
    1: Rule(_satisfy_shrunk, True, False, "SAT on the clauses without their universal literals"),
    2: Rule(_maximise_shrunk, True, False, "MAX-SAT on the same clauses"),
    3: Rule(_heaviest, False, True, "the heaviest universal clause is lost"),
    4: Rule(_satisfy_existential, True, False, "SAT on the existential clauses"),
    5: Rule(_maximise_existential, True, False, "MAX-SAT on the existential clauses"),
    6: Rule(_with_existential(_heaviest), True, True, "the losses of rules 3 and 5, added"),
    7: Rule(_disjoint, False, True, "universal clauses that share no variable are all lost"),
    8: Rule(_with_existential(_disjoint), True, True, "the losses of rules 7 and 5, added"),
    9: Rule(_consistent, False, True, "universal clauses without opposite literals are all lost"),
    10: Rule(_with_existential(_consistent), True, True, "the losses of rules 9 and 5, added"),
    11: Rule(_opposed_pair, False, True, "one of two clauses that hang on p and on not p is lost"),
    12: Rule(_maximise_heaviest, True, False, "MAX-SAT on the heaviest unmixed clauses"),
    13: Rule(_maximise_by_component, True, False, "MAX-SAT on each component of unmixed clauses"),
    14: Rule(_heaviest_by_component, False, True, "rule 3 in each component of universal clauses"),
    15: Rule(_consistent_by_component, False, True, "rule 9 in each such component"),
}
