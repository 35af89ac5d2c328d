"""Mazes in which the agent moves by the compass: any drawing, and three classics."""

from collections.abc import Callable, Hashable
from typing import NamedTuple

from pomdp_solvers.model.pomdp import POMDP
from problems.pomdps.layout import COMPASS, GOAL, START, TRAP, Cell, Layout, turned
from problems.pomdps.rules import chances, check_probabilities, check_whole, uniform
from problems.pomdps.sensors import wall_readings, wall_sensor

MOVES = ("north", "south", "east", "west")
_ENDINGS = {GOAL: "goal", TRAP: "trap"}
_LONGEST_CORRIDOR = 10_000


def maze(
    drawing: str = "....G/.#.#X/.....",
    slip: float = 0.2,
    sensor_error: float = 0.1,
    step_reward: float = -0.04,
    goal_reward: float = 1.0,
    trap_reward: float = -1.0,
    restart: bool = False,
    discount: float = 0.95,
) -> POMDP:
    """Reach a goal in a maze of your own drawing, sensing the walls around you.

    In the drawing, # is a wall, . or a space is floor, S a start, G a goal and X a trap. A move
    goes sideways with probability `slip`, and pays the reward of the cell in which it ends. A goal
    or a trap ends the episode or, with `restart`, is followed by a fresh start.
    """
    check_probabilities(slip=slip, sensor_error=sensor_error)
    layout = Layout(drawing)
    ends = layout.marked(GOAL + TRAP)
    payoffs = {GOAL: goal_reward, TRAP: trap_reward}

    def observation(_: str, cell: Cell) -> dict[str, float]:
        if layout.marks[cell] in _ENDINGS:
            return {_ENDINGS[layout.marks[cell]]: 1.0}
        walls = tuple(layout.is_blocked(cell, direction) for direction in COMPASS)
        return wall_sensor("NESW", walls, 1 - sensor_error, sensor_error)

    return POMDP(
        states=layout.cells,
        actions=MOVES,
        observations=[*wall_readings("NESW"), *_ENDINGS.values()],
        transition=_motion(layout, slip),
        observation=observation,
        reward=lambda _, __, after: payoffs.get(layout.marks[after], step_reward),
        discount=discount,
        initial=uniform(layout.starts()),
        terminal=[] if restart else ends,
    )


def four_by_three(
    slip: float = 0.2, step_reward: float = -0.04, discount: float = 0.95, as_published: bool = True
) -> POMDP:
    """The 4x3 grid world, seen only through wall detectors to the left and right.

    The public file, on which published values rest, breaks the rules once: going east from the
    third cell of the bottom row, a slip into the wall moves west. `as_published` keeps that.
    """
    check_probabilities(slip=slip)
    layout = Layout("...G/.#.X/....")
    sights = {(True, False): "left", (False, True): "right"}
    sights |= {(False, False): "neither", (True, True): "both"}
    motion = _motion(layout, slip)

    def transition(cell: Cell, move: str) -> dict[Cell, float]:
        outcomes = motion(cell, move)
        if as_published and (cell, move) == (Cell(2, 2), "east"):
            outcomes[cell.neighbour("west")] = outcomes.pop(cell, 0.0)
        return outcomes

    def observation(_: str, cell: Cell) -> dict[str, float]:
        walls = layout.is_blocked(cell, "west"), layout.is_blocked(cell, "east")
        return {_ENDINGS.get(layout.marks[cell], sights[walls]): 1.0}

    return POMDP(
        states=layout.cells,
        actions=MOVES,
        observations=[*sights.values(), *_ENDINGS.values()],
        transition=transition,
        observation=observation,
        reward=lambda cell, _: {GOAL: 1.0, TRAP: -1.0}.get(layout.marks[cell], step_reward),
        discount=discount,
        initial=uniform(layout.starts()),
    )


def cheese(slip: float = 0.0, discount: float = 0.95) -> POMDP:
    """Find the cheese in a maze whose corridors look alike."""
    check_probabilities(slip=slip)
    layout = Layout("...../.#.#./.#G#.")
    cells = layout.starts() + layout.marked(GOAL)

    def sight(cell: Cell) -> str:
        if layout.marks[cell] == GOAL:
            return "cheese"
        return "walls-" + "".join(d[0].upper() for d in COMPASS if layout.is_blocked(cell, d))

    return POMDP(
        states=cells,
        actions=MOVES,
        observations=list(dict.fromkeys(map(sight, cells))),
        transition=_motion(layout, slip),
        observation=lambda _, cell: {sight(cell): 1.0},
        reward=lambda _, __, after: float(layout.marks[after] == GOAL),
        discount=discount,
        initial=uniform(layout.starts()),
    )


class Pilgrim(NamedTuple):
    row: int
    column: int
    heaven: str  # "left" or "right"

    def __str__(self) -> str:
        return f"{self.cell}-heaven-{self.heaven}"

    @property
    def cell(self) -> Cell:
        return Cell(self.row, self.column)


def heaven_hell(size: int = 2, discount: float = 0.99) -> POMDP:
    """Walk away from the fork to ask the priest which arm leads to heaven.

    `size` is the length of each corridor. Heaven pays 1 and hell -1; then all begins again.
    """
    check_whole("size", size, 1, _LONGEST_CORRIDOR)
    margin = "#" * size
    rows = ["." * (2 * size + 1), *[margin + "."] * (size - 1), margin + START]
    layout = Layout("/".join([*rows, margin + "." * (size + 1)]))
    exits = {Cell(0, 0): "left", Cell(0, 2 * size): "right"}
    priest = layout.cells[-1]
    start = uniform(Pilgrim(*layout.starts()[0], side) for side in exits.values())

    def transition(state: Pilgrim, move: str) -> dict[Pilgrim, float]:
        if state.cell in exits:
            return start
        return {Pilgrim(*layout.step(state.cell, move), state.heaven): 1.0}

    def observation(_: str, state: Pilgrim) -> dict[Hashable, float]:
        return {f"heaven-{state.heaven}" if state.cell == priest else str(state.cell): 1.0}

    def reward(state: Pilgrim, _: str) -> float:
        if state.cell not in exits:
            return 0.0
        return 1.0 if exits[state.cell] == state.heaven else -1.0

    return POMDP(
        states=[Pilgrim(*cell, side) for side in exits.values() for cell in layout.cells],
        actions=MOVES,
        observations=[*map(str, layout.cells[:-1]), "heaven-left", "heaven-right"],
        transition=transition,
        observation=observation,
        reward=reward,
        discount=discount,
        initial=start,
    )


def _motion(layout: Layout, slip: float) -> Callable[[Cell, str], dict[Cell, float]]:
    start = uniform(layout.starts())

    def transition(cell: Cell, move: str) -> dict[Cell, float]:
        if layout.marks[cell] in _ENDINGS:
            return start
        ways = ((0, 1 - slip), (1, slip / 2), (3, slip / 2))
        return chances(*((layout.step(cell, turned(move, q)), chance) for q, chance in ways))

    return transition
