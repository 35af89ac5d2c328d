"""Boxes and arrows without positions: what graphs and trees are before they are drawn."""

from dataclasses import dataclass, field
from typing import NamedTuple

from planning.plots import style


class Box(NamedTuple):
    lines: tuple[str, ...]
    colour: int | None = None  # in the palette; None is white
    is_round: bool = True
    is_dashed: bool = False

    @property
    def fill(self) -> str:
        return "#ffffff" if self.colour is None else style.tint(self.colour)

    @property
    def border(self) -> str:
        return style.GREY if self.colour is None else style.colour(self.colour)


class Arrow(NamedTuple):
    source: int
    target: int
    lines: tuple[str, ...] = ()


@dataclass
class Diagram:
    """The start has a heavy border. In a tree, parents come before their children."""

    boxes: list[Box] = field(default_factory=list)
    arrows: list[Arrow] = field(default_factory=list)
    start: int = 0
    is_tree: bool = False
    is_sideways: bool = False

    def add(self, box: Box, parent: int | None = None, lines: tuple[str, ...] = ()) -> int:
        """Add a box, with an arrow from its parent, and return its number."""
        self.boxes.append(box)
        if parent is not None:
            self.arrows.append(Arrow(parent, len(self.boxes) - 1, lines))
        return len(self.boxes) - 1

    def as_dot(self) -> str:
        """The diagram in Graphviz's language."""
        statements = [
            f"rankdir={'LR' if self.is_sideways else 'TB'}",
            'node [shape=box, fontname="Helvetica"]',
            'edge [fontname="Helvetica", fontsize=11]',
        ]
        for number, box in enumerate(self.boxes):
            looks = "filled" + ",rounded" * box.is_round + ",dashed" * box.is_dashed
            statements.append(
                f'n{number} [label={_quoted(box.lines)}, style="{looks}", fillcolor="{box.fill}", '
                f'color="{box.border}", penwidth={3 if number == self.start else 1}]'
            )
        statements += (
            f"n{a.source} -> n{a.target} [label={_quoted(a.lines)}]" for a in self.arrows
        )
        return "digraph {\n" + "".join(f"  {statement};\n" for statement in statements) + "}\n"


def _quoted(lines: tuple[str, ...]) -> str:
    """Graphviz gives a meaning to backslashes and to HTML entities even inside quotes."""
    escapes = str.maketrans({"\\": "\\\\", '"': '\\"', "&": "&amp;"})
    return '"' + "\\n".join(line.translate(escapes) for line in lines) + '"'
