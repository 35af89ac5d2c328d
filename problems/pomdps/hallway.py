"""Robot navigation with a heading (Littman, Cassandra and Kaelbling 1995).

The robot feels for walls on its four sides, relative to the way it faces. It recognises the goal,
and any landmark that it faces, for certain. In a maze with landmarks, a goal is one as well.
"""

from typing import NamedTuple

from pomdp_solvers.model.pomdp import POMDP
from problems.pomdps.layout import COMPASS, GOAL, LANDMARK, START, Cell, Layout, turned
from problems.pomdps.rules import chances, check_probabilities, check_range, uniform
from problems.pomdps.sensors import wall_readings, wall_sensor

HALLWAY = ".........../##L#L#L#G##"
HALLWAY2 = "#.....#/..#.#../#.#.#.#/..#.#.G/#.....#"

# How each turn can end, in clockwise quarters. The intended outcome comes first.
_TURNS = {
    "stay": ((0, 1.0),),
    "turn-right": ((1, 0.7), (0, 0.1), (2, 0.1), (3, 0.1)),
    "turn-around": ((2, 0.6), (0, 0.1), (1, 0.15), (3, 0.15)),
    "turn-left": ((3, 0.7), (0, 0.1), (1, 0.1), (2, 0.1)),
}
# How a step forward can end: (direction moved or None, new heading), in clockwise quarters.
_FORWARD = (
    ((0, 0), 0.8),
    ((None, 0), 0.05),
    ((1, 1), 0.05),
    ((3, 3), 0.05),
    ((2, 0), 0.025),
    ((2, 2), 0.025),
)
_MOST_NOISE = 2.5  # here turning around never succeeds
_SIDES = "FRBL"  # front, right, back, left


class Pose(NamedTuple):
    row: int
    column: int
    heading: str

    def __str__(self) -> str:
        return f"{self.cell}-{self.heading}"

    @property
    def cell(self) -> Cell:
        return Cell(self.row, self.column)


def hallway(
    drawing: str = HALLWAY,
    motion_noise: float = 1.0,
    wall_detection: float = 0.9,
    false_wall: float = 0.05,
    discount: float = 0.95,
) -> POMDP:
    """Find the goal room off a corridor, with noisy motion and noisy wall sensors.

    `motion_noise` scales the chance of every unintended outcome. The goal pays 1 and is followed by
    a fresh start.
    """
    check_range("motion_noise", motion_noise, 0, _MOST_NOISE)
    check_probabilities(wall_detection=wall_detection, false_wall=false_wall)
    layout = Layout(drawing, START + GOAL + LANDMARK)
    start = uniform(Pose(*cell, heading) for cell in layout.starts() for heading in COMPASS)
    doors = layout.marked(LANDMARK + GOAL) if layout.marked(LANDMARK) else []
    landmarks = {cell: f"landmark-{number}" for number, cell in enumerate(doors, 1)}

    def noisy(outcomes: list[tuple[Pose, float]]) -> dict[Pose, float]:
        (intended, success), *slips = outcomes
        slips = [(pose, chance * motion_noise) for pose, chance in slips]
        return chances((intended, 1 - (1 - success) * motion_noise), *slips)

    def moved(pose: Pose, towards: int | None, facing: int) -> Pose:
        if towards is None or layout.is_blocked(pose.cell, turned(pose.heading, towards)):
            return pose
        cell = pose.cell.neighbour(turned(pose.heading, towards))
        return Pose(*cell, turned(pose.heading, facing))

    def transition(pose: Pose, action: str) -> dict[Pose, float]:
        if layout.marks[pose.cell] == GOAL:
            return start
        if action == "forward":
            return noisy([(moved(pose, *move), chance) for move, chance in _FORWARD])
        return noisy([(Pose(*pose.cell, turned(pose.heading, q)), p) for q, p in _TURNS[action]])

    def observation(_: str, pose: Pose) -> dict[str, float]:
        if layout.marks[pose.cell] == GOAL:
            return {"goal": 1.0}
        if (ahead := pose.cell.neighbour(pose.heading)) in landmarks:
            return {landmarks[ahead]: 1.0}
        walls = tuple(layout.is_blocked(pose.cell, turned(pose.heading, q)) for q in range(4))
        return wall_sensor(_SIDES, walls, wall_detection, false_wall)

    return POMDP(
        states=[Pose(*cell, heading) for cell in layout.cells for heading in COMPASS],
        actions=["stay", "forward", "turn-right", "turn-around", "turn-left"],
        observations=[*wall_readings(_SIDES), *landmarks.values(), "goal"],
        transition=transition,
        observation=observation,
        reward=lambda _, __, after: float(layout.marks[after.cell] == GOAL),
        discount=discount,
        initial=start,
    )


def hallway2(
    motion_noise: float = 1.0,
    wall_detection: float = 0.9,
    false_wall: float = 0.05,
    discount: float = 0.95,
) -> POMDP:
    """The hallway robot in a symmetric office with no landmarks."""
    return hallway(HALLWAY2, motion_noise, wall_detection, false_wall, discount)
