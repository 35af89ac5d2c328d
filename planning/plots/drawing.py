"""A diagram on an Axes. A unit of data is a point at full size, and all scales together."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.backend_bases import RendererBase
from matplotlib.font_manager import FontProperties
from matplotlib.patches import FancyBboxPatch, Polygon
from matplotlib.text import Text
from matplotlib.textpath import text_to_path

from planning.plots import style
from planning.plots.diagrams import Diagram
from planning.plots.layout import place_boxes, route_arrows
from pomdp_solvers.arrays import FloatArray

_BOX_FONT, _LABEL_FONT = 10.0, 8.5
_PADDING = np.array([14.0, 9.0])
_MARGIN = 8.0
_MOST_LINES = 4
_LARGEST_INCHES = 30
_MOST_ZOOM = 1.25


class _ScaledText(Text):
    """Text whose size is in units of data, so that it fits its box on an Axes of any size."""

    def __init__(self, place: FloatArray, words: str, size: float, **look: Any) -> None:
        super().__init__(place[0], place[1], words, size=size, ha="center", va="center", **look)
        self.set(color=style.INK, in_layout=False, zorder=4, **style.LITERAL)
        self._size_in_data = size

    def draw(self, renderer: RendererBase) -> None:
        origin, unit = self.get_transform().transform([(0, 0), (1, 0)])
        size = max(1.0, self._size_in_data * (unit - origin)[0] / renderer.points_to_pixels(1))
        if size != self.get_fontsize():
            self.set_fontsize(size)
        super().draw(renderer)


def draw_diagram(diagram: Diagram, ax: Axes | None) -> Axes:
    texts = [_shortened(box.lines) for box in diagram.boxes]
    labels = [_shortened(arrow.lines) for arrow in diagram.arrows]
    sizes, label_sizes = _sizes(texts, _BOX_FONT) + _PADDING, _sizes(labels, _LABEL_FONT)
    centres = place_boxes(diagram, sizes, label_sizes)
    routes = route_arrows(diagram, centres, sizes, label_sizes)

    extremes = [centres - sizes / 2, centres + sizes / 2]
    for route, size in zip(routes, label_sizes, strict=True):
        extremes += [route.points, route.label - size / 2, route.label + size / 2]
    low, high = np.vstack(extremes).min(axis=0), np.vstack(extremes).max(axis=0)
    extent = high - low + 2 * _MARGIN
    inches = extent / max(72, extent.max() / _LARGEST_INCHES)
    ax = style.axes_or_new(ax, (max(inches[0], 2.0) + 0.1, inches[1] + 0.3))
    extent = np.maximum(extent, np.array(ax.bbox.size) * 72 / ax.figure.dpi / _MOST_ZOOM)
    (left, top), (right, bottom) = (low + high - extent) / 2, (low + high + extent) / 2
    ax.set(xlim=(left, right), ylim=(bottom, top), aspect="equal")
    ax.set_axis_off()

    for number, box in enumerate(diagram.boxes):
        outline = FancyBboxPatch(
            tuple(centres[number] - sizes[number] / 2),
            width=sizes[number, 0],
            height=sizes[number, 1],
            boxstyle="round,pad=0,rounding_size=8" if box.is_round else "square,pad=0",
            facecolor=box.fill,
            edgecolor=box.border,
            linewidth=2.4 if number == diagram.start else 1,
            linestyle="--" if box.is_dashed else "-",
            zorder=3,
        )
        ax.add_patch(outline)
        ax.add_artist(_ScaledText(centres[number], texts[number], _BOX_FONT))
    for route, words in zip(routes, labels, strict=True):
        ax.plot(*route.points.T, color=style.GREY, linewidth=0.9, solid_capstyle="butt")
        ax.add_patch(Polygon(_arrowhead(route.points), color=style.GREY, linewidth=0, zorder=2))
        if words:
            backing = {"boxstyle": "square,pad=0.12", "facecolor": "white", "linewidth": 0}
            ax.add_artist(_ScaledText(route.label, words, _LABEL_FONT, bbox=backing))
    return ax


def _shortened(lines: tuple[str, ...]) -> str:
    if len(lines) > _MOST_LINES:
        lines = (*lines[: _MOST_LINES - 1], f"and {len(lines) - _MOST_LINES + 1} more")
    return "\n".join(map(style.short_name, lines))


def _sizes(texts: list[str], font_size: float) -> FloatArray:
    """[text, (width, height)]"""
    font = FontProperties(size=font_size)
    widths = {
        line: text_to_path.get_text_width_height_descent(line, font, ismath=False)[0]
        for line in {line for text in texts for line in text.splitlines()}
    }
    sizes = [
        (max(map(widths.__getitem__, lines), default=0), 1.25 * font_size * len(lines))
        for lines in map(str.splitlines, texts)
    ]
    return np.array(sizes, dtype=float).reshape(-1, 2)


def _arrowhead(points: FloatArray) -> FloatArray:
    tip, heading = points[-1], points[-1] - points[-2]
    heading = heading / np.linalg.norm(heading)
    side = 2.8 * heading[::-1] * (1, -1)
    return np.array([tip + heading, tip - 7 * heading + side, tip - 7 * heading - side])
