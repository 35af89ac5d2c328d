"""Planning a count as a sequence of table products (bucket elimination, Dechter 1999).

Each clause is a table. Variables go in an order of least fill, existential ones first: the tables
that mention a variable are multiplied in pairs, and a variable that no other table mentions is
summed out in the same step. That makes a step a matrix product (Dudek, Duenas-Osorio and Vardi
2019), which never stores the table over all its variables.
"""

import heapq
import math
from collections.abc import Collection, Sequence
from dataclasses import dataclass, field
from itertools import count
from random import Random
from typing import NamedTuple

from ssat_backend.solving.turns import Working

Scope = frozenset[int]

_MOST_NEIGHBOURS = 40
_MOST_PRODUCTS = 2**32  # in one step, which cannot be interrupted
_FIRST_TRIES = 3  # at an order that fits at all
_MOST_PLANNING = 500_000
# Work is in units of about a microsecond.
_STEP_WORK, _CELLS_A_UNIT, _PRODUCTS_A_UNIT = 60, 150, 8000


class Step(NamedTuple):
    """Tables are numbered as they arise: the clauses first, then one for each step."""

    tables: tuple[int, ...]  # two to multiply, or one alone
    summed: Scope
    is_existential: bool  # then a sum only says whether some values fit
    work: int


@dataclass
class Contraction:
    steps: list[Step] = field(default_factory=list)
    work: int = 0
    largest: int = 1  # the cells of the largest table
    longest_sum: int = 1
    heaviest: int = 1  # the most products in one step


def plan_contraction(
    scopes: Sequence[Scope], sizes: Sequence[int], counted: Collection[int], most_cells: float
) -> Working[Contraction | None]:
    """A cheap plan whose tables fit, if one is found. Planning gets a share of the plan's work."""
    if max(map(len, scopes), default=0) > _MOST_NEIGHBOURS:
        return None
    best, spent = None, 0
    for seed in count():
        order, work = yield from _least_fill_order(scopes, counted, Random(seed))
        spent += work
        if order is not None:
            plan = _steps_for(order, scopes, sizes, counted)
            yield 10 * len(plan.steps)
            is_possible = plan.largest <= most_cells and plan.heaviest <= _MOST_PRODUCTS
            if is_possible and (best is None or plan.work < best.work):
                best = plan
        is_hopeless = best is None and order is None and seed + 1 >= _FIRST_TRIES
        if is_hopeless or spent >= min(_MOST_PLANNING, math.inf if best is None else best.work / 4):
            break
    return best


def _least_fill_order(
    scopes: Sequence[Scope], counted: Collection[int], random: Random
) -> Working[tuple[list[int] | None, int]]:
    """An order with some noise in it, or None if it gets too wide; and the work that it took."""
    graph: dict[int, set[int]] = {}
    for scope in scopes:
        for variable in scope:
            graph.setdefault(variable, set()).update(scope)  # each is its own neighbour too
    ranks: dict[int, tuple[bool, float, int]] = {}
    queue: list[tuple[bool, float, int]] = []

    def rank(variable: int) -> int:
        near = graph[variable]
        is_wide = len(near) > _MOST_NEIGHBOURS
        fill = math.inf if is_wide else sum([len(near - graph[other]) for other in near])
        ranks[variable] = variable in counted, (fill + 1) * random.uniform(1, 1.3), variable
        heapq.heappush(queue, ranks[variable])
        return 2 if is_wide else 2 + len(near) ** 2 // 30 + len(near) // 4

    order, total = [], 1
    for variable in sorted(graph):
        total += (work := rank(variable))
        yield work
    while queue:
        _, fill, variable = entry = heapq.heappop(queue)
        if ranks.get(variable) != entry:
            continue
        if fill == math.inf:
            return None, total
        del ranks[variable]
        order.append(variable)
        near = graph.pop(variable) - {variable}
        for other in near:
            graph[other] |= near
            graph[other].remove(variable)
        total += (work := sum(map(rank, sorted(near))))
        yield work
    return order, total


def _steps_for(
    order: list[int], clause_scopes: Sequence[Scope], sizes: Sequence[int], counted: Collection[int]
) -> Contraction:
    def cells(scope: Scope) -> int:
        return math.prod(map(sizes.__getitem__, scope))

    scopes, plan = list(clause_scopes), Contraction()
    holders: dict[int, set[int]] = {variable: set() for variable in order}
    for table, scope in enumerate(scopes):
        for variable in scope:
            holders[variable].add(table)
    for variable in order:
        while holders[variable]:
            tables = heapq.nsmallest(2, holders[variable], key=lambda t: (len(scopes[t]), t))
            first, second = scopes[tables[0]], scopes[tables[-1]]
            summed = frozenset(
                other
                for other in first & second
                if len(holders[other]) == len(tables)
                and (other in counted) == (variable in counted)
            )
            scopes.append((first | second) - summed)
            for other in first | second:
                holders[other].difference_update(tables)
            for other in scopes[-1]:
                holders[other].add(len(scopes) - 1)
            involved = [cells(scopes[table]) for table in (*tables, -1)]
            products = cells(first | second)
            work = _STEP_WORK + sum(involved) // _CELLS_A_UNIT + products // _PRODUCTS_A_UNIT
            plan.steps.append(Step(tuple(tables), summed, variable not in counted, work))
            plan.work += work
            plan.largest = max(plan.largest, *involved)
            plan.longest_sum = max(plan.longest_sum, cells(summed))
            plan.heaviest = max(plan.heaviest, products)
    return plan
