"""The static variable orderings MMWO-1 and MMWO-2 (Mali 2004, 2.2).

Two variables are neighbours if they share a clause. The width of an ordering is the most
neighbours that any variable has before it. Both orderings keep the quantifier blocks in order and
give each block its minimum *local* width, which counts neighbours inside the block only.
"""

import heapq
from collections.abc import Callable
from contextlib import suppress
from itertools import groupby
from random import Random

from ssat_backend.counting.recursion import StoppedError, watched
from ssat_backend.maxsat.problem import WeightedFormula
from ssat_backend.solving.run import Run

Graph = dict[int, set[int]]
# From a variable and its remaining neighbours in the block: the lowest rank is placed last.
Rank = Callable[[int, int], tuple[float, ...]]


def order_variables(
    problem: WeightedFormula, ordering: str, candidates: int, run: Run
) -> list[int]:
    """The variables, numbered from 1, in the order in which to branch on them."""
    if ordering != "prefix":
        with suppress(StoppedError):
            return _by_width(problem, ordering, candidates, run)
    return list(range(1, problem.formula.n_variables + 1))


def _by_width(problem: WeightedFormula, ordering: str, candidates: int, run: Run) -> list[int]:
    levels = [-1, *problem.formula.levels.tolist()]
    graph = constraint_graph(problem, run.should_stop)
    sums = weight_sums(problem, run.should_stop)
    order: list[int] = []
    for _, group in groupby(range(1, len(levels)), levels.__getitem__):
        heaviest_first = sorted(group, key=lambda variable: -sums[variable])
        block = _Block(heaviest_first, graph, run)
        if ordering == "mmwo-1":
            order += block.closest_to_weights(candidates)
        else:
            order += block.narrowest_overall(set(order), graph)
    return order


def constraint_graph(
    problem: WeightedFormula, should_stop: Callable[[], bool] = lambda: False
) -> Graph:
    graph: Graph = {variable: set() for variable in range(1, problem.formula.n_variables + 1)}
    for literals, _ in watched(problem.each_clause_at_stake(), should_stop):
        variables = set(map(abs, literals))
        for variable in variables:
            graph[variable] |= variables
    for variable, neighbours in graph.items():
        neighbours.discard(variable)
    return graph


def weight_sums(
    problem: WeightedFormula, should_stop: Callable[[], bool] = lambda: False
) -> list[int]:
    """[variable]: the weight of the clauses that mention it."""
    sums = [0] * (problem.formula.n_variables + 1)
    for literals, weight in watched(problem.each_clause_at_stake(), should_stop):
        for literal in literals:
            sums[abs(literal)] += weight
    return sums


def width(order: list[int], graph: Graph) -> int:
    """The width of this ordering of some of the variables; the others do not count."""
    earlier: set[int] = set()
    widest = 0
    for variable in order:
        widest = max(widest, len(graph[variable] & earlier))
        earlier.add(variable)
    return widest


def difference(first: list[int], second: list[int]) -> int:
    """How far the variables move, in all, from one ordering to the other."""
    places = {variable: place for place, variable in enumerate(second)}
    return sum(abs(place - places[variable]) for place, variable in enumerate(first))


class _Block:
    def __init__(self, heaviest_first: list[int], graph: Graph, run: Run) -> None:
        self.heaviest_first, self.run = heaviest_first, run
        self.place = {variable: place for place, variable in enumerate(heaviest_first)}
        inside = set(heaviest_first)
        self.graph = {
            variable: graph[variable] & inside
            for variable in watched(heaviest_first, run.should_stop)
        }
        self.by_degree = self._peel(len(inside), lambda v, degree: (degree, -self.place[v]))
        self.least_width = width(self.by_degree, self.graph)

    def closest_to_weights(self, candidates: int) -> list[int]:
        """MMWO-1: of some minimum-width orderings, the one nearest to the order by weight."""
        orders = [self._peel(self.least_width, lambda v, _: (-self.place[v],)), self.by_degree]
        noise = Random(0)
        while len(orders) < candidates:
            orders.append(
                self._peel(self.least_width, lambda v, _: (noise.gauss(-self.place[v], 2),))
            )
        return min(orders[:candidates], key=lambda order: difference(order, self.heaviest_first))

    def narrowest_overall(self, outer: set[int], graph: Graph) -> list[int]:
        """MMWO-2: the minimum-width ordering that is narrowest once outer neighbours count too.

        The greedy choice is optimal, because placing a variable never widens another.
        """
        fixed = {variable: len(graph[variable] & outer) for variable in self.graph}
        return self._peel(self.least_width, lambda v, degree: (degree + fixed[v], -self.place[v]))

    def _peel(self, widest: int, rank: Rank) -> list[int]:
        """Fill an ordering from its end with variables that have at most `widest` neighbours."""
        degrees = {variable: len(neighbours) for variable, neighbours in self.graph.items()}
        ready = sorted((rank(v, degree), v) for v, degree in degrees.items() if degree <= widest)
        order = []
        while ready:
            _, variable = heapq.heappop(ready)
            if degrees.pop(variable, None) is None:
                continue
            if self.run.should_stop():
                raise StoppedError
            order.append(variable)
            for neighbour in sorted(self.graph[variable]):
                if neighbour in degrees:
                    degrees[neighbour] -= 1
                    if degrees[neighbour] <= widest:
                        heapq.heappush(ready, (rank(neighbour, degrees[neighbour]), neighbour))
        return order[::-1]
