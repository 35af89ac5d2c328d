"""Greedy elimination orders. The order decides the size of the tables, never the value."""

import heapq
import math
import random
from collections.abc import Callable, Iterable
from typing import NamedTuple

Check = Callable[[], None]  # called often; raises to abandon the work

_HOPELESS_BITS = 48  # past this, an order only has to serve for bounds
_MOST_NEIGHBOURS = 40  # for which the missing edges are really counted


class Order(NamedTuple):
    variables: list[int]
    cells: float  # of all buckets together; may be infinite
    message_cells: float


def find_order(
    scopes: Iterable[tuple[int, ...]],
    sizes: list[int],
    n_outer: int,
    attempt: int,
    check: Check,
) -> Order:
    """An order in which the first `n_outer` variables come last. Each attempt differs.

    Most take the variable that adds the fewest edges, weighted by their ends' sizes (Kjaerulff
    1990). One takes the smallest table, and one follows the prefix, which suits grids and chains.
    """
    neighbours: list[set[int]] = [set() for _ in sizes]
    for scope in scopes:
        for variable in scope:
            neighbours[variable].update(scope)
    for variable, others in enumerate(neighbours):
        others.discard(variable)
    bits = [math.log2(size) for size in sizes]
    is_uniform = len(set(sizes)) == 1
    jitter = random.Random(attempt).random

    def fill(variable: int) -> float:
        others = neighbours[variable]
        if len(others) > _MOST_NEIGHBOURS:
            return 4.0 * len(others) ** 2 * sizes[variable] ** 2
        if is_uniform or attempt % 2:
            return sum([len(others - neighbours[other]) for other in others]) - len(others)
        size = sizes.__getitem__
        return sum([size(u) * (sum(map(size, others - neighbours[u])) - size(u)) for u in others])

    def score(variable: int) -> float:
        if attempt == 1:
            return -variable
        if attempt == 2:
            return sum([bits[other] for other in neighbours[variable]]) + jitter() / 8
        return fill(variable) * (1 + jitter() / 4 * (attempt > 4)) + jitter() / 2

    scores = [score(variable) for variable in range(len(sizes))]
    queue = [(variable < n_outer, own, variable) for variable, own in enumerate(scores)]
    heapq.heapify(queue)
    order: dict[int, None] = {}
    cells = message_cells = 0.0
    while queue:
        _, own, variable = heapq.heappop(queue)
        if variable in order or own != scores[variable]:
            continue
        check()
        order[variable] = None
        others = neighbours[variable]
        message_bits = sum([bits[other] for other in others])
        if message_bits > _HOPELESS_BITS:
            rest = [other for other in range(len(sizes)) if other not in order]
            rest.sort(key=lambda other: (other < n_outer, scores[other]))
            return Order([*order, *rest], math.inf, math.inf)
        message_cells += 2**message_bits
        cells += 2**message_bits * sizes[variable]
        for other in others:
            neighbours[other] |= others
            neighbours[other] -= {other, variable}
        for other in others:
            scores[other] = score(other)
            heapq.heappush(queue, (other < n_outer, scores[other], other))
    return Order(list(order), cells, message_cells)
