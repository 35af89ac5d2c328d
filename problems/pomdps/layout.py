"""Maze drawings. Every maze's states have a `row` and a `column`, so beliefs can be drawn on it."""

import textwrap
from typing import NamedTuple

from pomdp_solvers.errors import PomdpError

WALL, START, GOAL, TRAP, LANDMARK = "#", "S", "G", "X", "L"
COMPASS = {"north": (-1, 0), "east": (0, 1), "south": (1, 0), "west": (0, -1)}
_CLOCKWISE = tuple(COMPASS)
_SYNONYMS = {" ": ".", "+": GOAL, "-": TRAP}


class Cell(NamedTuple):
    row: int  # from the top
    column: int

    def __str__(self) -> str:
        return f"r{self.row}c{self.column}"

    def neighbour(self, direction: str) -> "Cell":
        down, right = COMPASS[direction]
        return Cell(self.row + down, self.column + right)


def turned(direction: str, quarters: int) -> str:
    """The direction after some clockwise quarter turns."""
    return _CLOCKWISE[(_CLOCKWISE.index(direction) + quarters) % 4]


class Layout:
    """The floor of a drawing, in reading order. All that lies outside the drawing is wall."""

    def __init__(self, drawing: str, marks: str = START + GOAL + TRAP) -> None:
        """Rows end at a line break or, to fit on a command line, at a slash."""
        if not isinstance(drawing, str):
            raise PomdpError(f"a drawing is a string, not {type(drawing).__name__}")
        lines = textwrap.dedent("\n".join(drawing.replace("/", "\n").splitlines())).strip("\n")
        self.marks: dict[Cell, str] = {}
        for row, line in enumerate(lines.split("\n")):
            for column, symbol in enumerate(line.rstrip()):
                mark = _SYNONYMS.get(symbol, symbol)
                if mark not in f"{WALL}.{marks}":
                    others = f", or one of {', '.join(marks)}" if marks else ""
                    raise PomdpError(
                        f"row {row + 1}, column {column + 1} of the drawing holds {symbol!r}; "
                        f"use # for a wall, . for floor{others}"
                    )
                if mark != WALL:
                    self.marks[Cell(row, column)] = mark
        self.cells = list(self.marks)

    def marked(self, marks: str) -> list[Cell]:
        return [cell for cell, mark in self.marks.items() if mark in marks]

    def starts(self) -> list[Cell]:
        """The cells marked as starts; without any, all that are neither goal nor trap."""
        cells = self.marked(START) or self.marked("." + LANDMARK)
        if not cells:
            raise PomdpError("the drawing has no floor to start on")
        return cells

    def is_blocked(self, cell: Cell, direction: str) -> bool:
        return cell.neighbour(direction) not in self.marks

    def step(self, cell: Cell, direction: str) -> Cell:
        return cell if self.is_blocked(cell, direction) else cell.neighbour(direction)
