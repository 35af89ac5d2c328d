"""RockSample (Smith and Simmons 2004), built with array operations because it grows as n^2 2^k."""

import itertools
import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy.sparse import csr_array

from pomdp_solvers.arrays import FloatArray, IntArray
from pomdp_solvers.errors import PomdpError
from pomdp_solvers.model.pomdp import POMDP
from problems.pomdps.rules import check_range, check_size, check_whole

_MOVES = {"north": (0, 1), "east": (1, 0), "south": (0, -1), "west": (-1, 0)}
_PRIZE, _BLUNDER = 10.0, -100.0
_USUAL_HALF_DISTANCE = 20.0
_MOST_ROCKS = 30
# The published instances: where the rocks lie, and the sensor's half-efficiency distance.
_PUBLISHED = {
    (4, 4): ([(3, 1), (2, 1), (1, 3), (1, 0)], math.log(2)),
    (5, 5): ([(2, 4), (0, 4), (3, 3), (2, 2), (4, 1)], 4.0),
    (5, 7): ([(1, 0), (2, 1), (1, 2), (2, 2), (4, 2), (0, 3), (3, 4)], 20.0),
    (7, 8): ([(2, 0), (0, 1), (3, 1), (6, 3), (2, 4), (3, 4), (5, 5), (1, 6)], 20.0),
}


class Rover(NamedTuple):
    x: int  # eastwards
    y: int  # northwards
    rocks: str  # a letter for each rock: good or bad

    def __str__(self) -> str:
        return f"x{self.x}y{self.y}-{self.rocks}"


def rocksample(
    n: int = 4,
    k: int = 4,
    half_distance: float | None = None,
    seed: int | None = None,
    discount: float = 0.95,
    rocks: Sequence[tuple[int, int]] | None = None,
) -> POMDP:
    """Sample the good ones among k rocks on an n x n grid, then leave to the east.

    The sensor's edge over a coin toss halves with every `half_distance` to the rock. Rocks lie at
    the (x, y) given in `rocks`; else, without a seed, as in the published instance of this size;
    else at random.
    """
    check_whole("n", n, 1)
    check_whole("k", k, 0, min(n * n, _MOST_ROCKS))
    check_size(f"RockSample({n}, {k})", n * n * 2**k * (3 * k + 10))
    published, usual_distance = _PUBLISHED.get((n, k), (None, _USUAL_HALF_DISTANCE))
    half_distance = usual_distance if half_distance is None else half_distance
    check_range("half_distance", half_distance, 1e-9, math.inf)
    if rocks is None:
        rocks = published if published is not None and seed is None else _scatter(n, k, seed or 0)
    grid = list(itertools.product(range(n), range(n)))
    if len(rocks) != k or len({tuple(rock) for rock in rocks}.intersection(grid)) != k:
        raise PomdpError(f"rocks must list {k} different cells (x, y) of the grid, not {rocks!r}")

    done = n * n * 2**k
    states = np.arange(done)
    x, y, qualities = np.unravel_index(states, (n, n, 2**k))
    bits = [2 ** (k - 1 - rock) for rock in range(k)]
    always_good = np.ones(done)
    # For each action: the next state, the reward, and the chance of reading "good".
    rules: list[tuple[IntArray, FloatArray, FloatArray]] = []
    for east, north in _MOVES.values():
        is_inside = (x + east >= 0) & (x + east < n) & (y + north >= 0) & (y + north < n)
        after = np.where(is_inside, states + (east * n + north) * 2**k, done)
        exit_reward = _PRIZE if east > 0 else _BLUNDER
        rules.append((after, np.where(is_inside, 0.0, exit_reward), always_good))
    sampled, payoff = np.full(done, done), np.full(done, _BLUNDER)
    for (rock_x, rock_y), bit in zip(rocks, bits, strict=True):
        is_good, is_here = qualities & bit > 0, (x == rock_x) & (y == rock_y)
        efficiency = 2.0 ** (-np.hypot(x - rock_x, y - rock_y) / half_distance)
        rules.append((states, np.zeros(done), (1 + np.where(is_good, 1, -1) * efficiency) / 2))
        sampled[is_here] = states[is_here] & ~bit
        payoff[is_here] = np.where(is_good[is_here], _PRIZE, -_PRIZE)
    rules.append((sampled, payoff, always_good))

    spellings = ["".join(letters) for letters in itertools.product("bg", repeat=k)]
    return POMDP.from_arrays(
        [_moves(np.append(after, done)) for after, _, _ in rules],
        [_readings(np.append(good, 1.0)) for _, _, good in rules],
        np.array([np.append(reward, 0.0) for _, reward, _ in rules]),
        states=[*(Rover(*cell, rocks) for cell in grid for rocks in spellings), "done"],
        actions=[*_MOVES, *(f"check-{rock}" for rock in range(k)), "sample"],
        observations=["good", "bad"],
        discount=discount,
        initial=np.append((x == 0) & (y == n // 2), False) / 2**k,
        terminal=["done"],
    )


def _scatter(n: int, k: int, seed: int) -> list[tuple[int, int]]:
    check_whole("seed", seed, 0)
    cells = np.random.default_rng(seed).choice(n * n, size=k, replace=False)
    return [divmod(cell, n) for cell in cells.tolist()]


def _moves(after: IntArray) -> csr_array:
    size = len(after)
    return csr_array((np.ones(size), after, np.arange(size + 1)), shape=(size, size))


def _readings(good: FloatArray) -> csr_array:
    return csr_array(np.column_stack([good, 1 - good]))
