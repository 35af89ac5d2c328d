"""Delivery under road closures and breakdowns (Zawadzki, Platzer and Gordon 2013, 1 and 3.1)."""

import math
from dataclasses import dataclass
from itertools import combinations, count, product
from random import Random

from problems.formulas.parameters import at_least, portion, shares
from ssat_backend.counting.cnf import counting_formula
from ssat_backend.formulas.formula import Formula


@dataclass(frozen=True)
class Region:
    cities: int
    roads: list[tuple[int, int]]
    depots: list[int]  # [truck]: where it starts
    requests: list[tuple[int, int]]  # [box]: from, to


def logistics(
    cities: int = 5,
    road_ratio: float = 1.1,
    trucks: int = 2,
    boxes: int = 2,
    deadline: int = 6,
    closure: float | None = None,
    breakdown: float | None = None,
    seed: int = 0,
) -> Formula:
    """Logistics: the road closures and truck breakdowns under which all boxes can arrive in time.

    With a probability of `closure` or `breakdown` (the other is then 1/2 unless given), the count
    is the probability of that. One seed gives one map and one set of requests, whatever the fleet.
    """
    at_least(1, cities=cities)
    at_least(0, road_ratio=road_ratio, trucks=trucks, boxes=boxes, deadline=deadline)
    shares(closure=closure, breakdown=breakdown)
    region = random_region(cities, road_ratio, trucks, boxes, seed)
    chances = [closure] * len(region.roads) + [breakdown] * trucks
    weights = {v: 0.5 if p is None else p for v, p in enumerate(chances, start=1)}
    return counting_formula(
        _delivery_clauses(region, deadline),
        projection=weights,
        weights=None if closure is None and breakdown is None else weights,
    )


def random_region(cities: int, road_ratio: float, trucks: int, boxes: int, seed: int) -> Region:
    """Cities scattered over a square, and the shortest of all possible roads between them."""
    random = Random(seed)
    sites = [(random.random(), random.random()) for _ in range(cities)]
    pairs = combinations(range(cities), 2)
    roads = sorted(pairs, key=lambda pair: math.dist(sites[pair[0]], sites[pair[1]]))
    requests = [(random.randrange(cities), random.randrange(cities)) for _ in range(boxes)]
    depots = [random.randrange(cities) for _ in range(trucks)]  # last: more trucks change no other
    return Region(cities, roads[: portion(cities, road_ratio)], depots, requests)


def _delivery_clauses(region: Region, deadline: int) -> list[list[int]]:
    """In one step a truck drives along a road, or stays while boxes are loaded and unloaded.

    The first variables say that a road is closed, the next that a truck has broken down. Each
    clause explains a fact by the step before it. A box needs no "at most one place": it cannot
    block anything, so one chain of explanations is a real journey.
    """
    cities, trucks = range(region.cities), range(len(region.depots))
    closed = {road: number for number, road in enumerate(region.roads, start=1)}
    numbers = count(len(closed) + 1)
    broken = [next(numbers) for _ in trucks]
    times = range(deadline + 1)
    at = {key: next(numbers) for key in product(trucks, cities, times)}
    clauses = [[-at[k, city, 0]] for k in trucks for city in cities if city != region.depots[k]]
    for truck, time in product(trucks, times[1:]):
        clauses += ([-at[truck, a, time], -at[truck, b, time]] for a, b in combinations(cities, 2))
        for city in cities:
            ways = [at[truck, city, time - 1]]
            for road in (road for road in region.roads if city in road):
                ways.append(drives := next(numbers))
                origin = sum(road) - city
                clauses += [[-drives, at[truck, origin, time - 1]], [-drives, -closed[road]]]
            clauses.append([-at[truck, city, time], *ways])
    clauses += ([-broken[truck], -at[truck, region.depots[truck], 0]] for truck in trucks)
    for source, destination in region.requests:
        lies = {key: next(numbers) for key in product(cities, times)}
        rides = {key: next(numbers) for key in product(trucks, times)}
        clauses += [[-lies[city, 0]] for city in cities if city != source]
        clauses += [[-rides[truck, 0]] for truck in trucks] + [[lies[destination, deadline]]]
        for time in times[1:]:
            loads = {key: next(numbers) for key in product(trucks, cities)}
            unloads = {key: next(numbers) for key in product(trucks, cities)}
            for truck, city in loads:
                stays = at[truck, city, time - 1], at[truck, city, time]
                clauses += ([-loads[truck, city], x] for x in (*stays, lies[city, time - 1]))
                clauses += ([-unloads[truck, city], x] for x in (*stays, rides[truck, time - 1]))
            for city in cities:
                arrivals = (unloads[truck, city] for truck in trucks)
                clauses.append([-lies[city, time], lies[city, time - 1], *arrivals])
            for truck in trucks:
                pickups = (loads[truck, city] for city in cities)
                clauses.append([-rides[truck, time], rides[truck, time - 1], *pickups])
    return clauses
