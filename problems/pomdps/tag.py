"""Tag (Pineau, Gordon and Thrun 2003), in the version that SARSOP's authors published."""

from typing import NamedTuple

from pomdp_solvers.errors import PomdpError
from pomdp_solvers.model.pomdp import POMDP
from problems.pomdps.layout import Cell, Layout
from problems.pomdps.mazes import MOVES
from problems.pomdps.rules import chances, check_probabilities, check_size, uniform

FIELD = "#####...##/#####...##/#####...##/........../.........."
_ENTRIES_PER_STATE = 30
# Where the public file breaks the rules: for a robot and an opponent, the share of the flights
# that ends in each cell. In the rest the opponent stays.
_IRREGULAR_FLIGHTS = {
    ((3, 9), (3, 9)): {(4, 9): 5 / 16, (3, 8): 5 / 16},
    ((1, 7), (1, 5)): {(2, 5): 1 / 4, (1, 7): 1 / 4},
    ((0, 6), (1, 6)): {(2, 6): 1 / 4, (1, 5): 1 / 4, (1, 7): 1 / 4},
    ((0, 6), (0, 6)): {(1, 6): 5 / 24, (0, 5): 5 / 24, (0, 7): 5 / 24},
}


class Chase(NamedTuple):
    robot: Cell
    opponent: Cell | None  # None once tagged

    def __str__(self) -> str:
        return f"{self.robot}-{self.opponent or 'tagged'}"

    @property
    def row(self) -> int:
        """Where the opponent is, which is what the robot does not know."""
        return (self.opponent or self.robot).row

    @property
    def column(self) -> int:
        return (self.opponent or self.robot).column


def tag(
    drawing: str = FIELD, flight: float = 0.8, discount: float = 0.95, as_published: bool = True
) -> POMDP:
    """Catch an opponent who runs away, and whom you see only in your own cell.

    A move costs 1, a catch pays 10 and a miss costs 10. Whenever the robot moves, the opponent
    flees with probability `flight`, along either axis with equal chance. On the usual field,
    `as_published` keeps the four states in which the public .pomdp file departs from that rule.
    """
    check_probabilities(flight=flight)
    layout = Layout(drawing, marks="")
    cells = sorted(layout.cells, key=lambda cell: (-cell.row, cell.column))
    if not cells:
        raise PomdpError("the drawing has no floor to start on")
    check_size(f"tag on {len(cells)} cells", _ENTRIES_PER_STATE * len(cells) ** 2)
    irregular = _IRREGULAR_FLIGHTS if as_published and drawing == FIELD else {}

    def escapes(robot: Cell, opponent: Cell) -> list[tuple[Cell, float]]:
        if shares := irregular.get((robot, opponent)):
            flights = [(Cell(*cell), flight * share) for cell, share in shares.items()]
            return [(opponent, 1 - flight * sum(shares.values())), *flights]
        result = [(opponent, 1 - flight)]
        for lead, directions in (
            (opponent.row - robot.row, ("north", "south")),
            (opponent.column - robot.column, ("west", "east")),
        ):
            away = [directions[lead > 0]] if lead else list(directions)
            result += [(layout.step(opponent, way), flight / 2 / len(away)) for way in away]
        return result

    def transition(state: Chase, action: str) -> dict[Chase, float]:
        robot, opponent = state
        if opponent is None or action == "catch":
            return {Chase(robot, None) if robot == opponent else state: 1.0}
        ahead = layout.step(robot, action)
        return chances(*((Chase(ahead, cell), chance) for cell, chance in escapes(robot, opponent)))

    def observation(action: str, state: Chase) -> dict[str, float]:
        is_seen = action != "catch" and state.robot == state.opponent
        return {"opponent" if is_seen else str(state.robot): 1.0}

    def reward(state: Chase, action: str) -> float:
        if action != "catch":
            return -1.0
        if state.opponent is None:
            return 0.0
        return 10.0 if state.robot == state.opponent else -10.0

    return POMDP(
        states=[Chase(robot, opponent) for robot in cells for opponent in [*cells, None]],
        actions=[*MOVES, "catch"],
        observations=[*map(str, cells), "opponent"],
        transition=transition,
        observation=observation,
        reward=reward,
        discount=discount,
        initial=uniform(Chase(robot, opponent) for robot in cells for opponent in cells),
    )
