"""Merging Boolean variables that the binary clauses force to be equal or opposite.

Such literals form a strongly connected component of the implication graph. The outermost stays.
A later existential variable copies it. A later random one agrees with it by chance, which moves
into the weights or the scale where it can. A later universal one disagrees, for a value of 0.
"""

from collections.abc import Iterator
from decimal import Decimal

from ssat_backend.formulas.formula import Quantifier
from ssat_backend.preprocessing.store import Store
from ssat_backend.solving.result import WIDE

_SMALLEST_WEIGHT = 1e-100  # products of larger weights cannot underflow

_Graph = dict[int, list[int]]


def merge_equivalent_variables(store: Store) -> None:
    for component in _strong_components(_implications(store)):
        first, *others = sorted(component, key=abs)
        if first < 0:  # its mirror image does the work
            continue
        if -first in others or any(store.quantifier_of[x] == Quantifier.FORALL for x in others):
            store.add(frozenset())
            return
        for other in others:
            if store.quantifier_of[other] == Quantifier.EXISTS or _absorb(store, first, other):
                _substitute(store, first, other)


def _implications(store: Store) -> _Graph:
    graph: _Graph = {}
    store.work += len(store.clauses)
    for clause in store.clauses:
        if len(clause) == 2:
            one, other = clause
            if store.size_of[one] == store.size_of[other] == 2:
                graph.setdefault(-one, []).append(other)
                graph.setdefault(-other, []).append(one)
    return graph


def _strong_components(graph: _Graph) -> Iterator[list[int]]:
    """Kosaraju's algorithm. An implication graph is its own reverse, with the signs flipped."""
    seen: set[int] = set()
    finished = [node for start in graph for node in _postorder(graph, start, seen)]
    seen = set()
    for start in reversed(finished):
        component = _postorder(graph, -start, seen)
        if len(component) > 1:
            yield component


def _postorder(graph: _Graph, start: int, seen: set[int]) -> list[int]:
    if start in seen:
        return []
    seen.add(start)
    order, stack = [], [(start, iter(graph.get(start, ())))]
    while stack:
        for successor in stack[-1][1]:
            if successor not in seen:
                seen.add(successor)
                stack.append((successor, iter(graph.get(successor, ()))))
                break
        else:
            order.append(stack.pop()[0])
    return order


def _absorb(store: Store, kept: int, random: int) -> bool:
    """Account for the chance that `random` agrees with `kept`, if that is possible."""
    slots = [store.slot_of(kept), store.slot_of(-kept)]
    agreement = [store.weights[store.slot_of(x)] for x in (random, -random)]
    if agreement[0] == agreement[1]:
        store.multiply(agreement[0])
        return True
    own = [store.weights[slot] for slot in slots]
    if store.quantifier_of[kept] != Quantifier.RANDOM or min(own + agreement) < _SMALLEST_WEIGHT:
        return False
    joint = [own[0] * agreement[0], own[1] * agreement[1]]
    store.multiply(WIDE.add(Decimal(joint[0]), Decimal(joint[1])))
    for slot, weight in zip(slots, joint, strict=True):
        store.weights[slot] = weight / sum(joint)
    return True


def _substitute(store: Store, kept: int, dropped: int) -> None:
    for sign in (1, -1):
        for clause in list(store.occurrences[sign * dropped]):
            store.remove(clause)
            if -sign * kept not in clause:
                store.add(clause - {sign * dropped} | {sign * kept})
