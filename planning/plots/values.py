"""Value functions over two and three states: the vectors, their envelope, and the best actions."""

from typing import Any, NamedTuple

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.lines import Line2D
from matplotlib.patches import Patch, Polygon
from matplotlib.text import Text
from matplotlib.tri import Triangulation

from planning.plots import style
from pomdp_solvers.arrays import FloatArray, IntArray
from pomdp_solvers.errors import PomdpError
from pomdp_solvers.model.pomdp import POMDP
from pomdp_solvers.policies.checks import check_policy
from pomdp_solvers.policies.policy import Policy, PolicyGraph

_CORNERS = np.array([[0, 0], [1, 0], [0.5, 0.75**0.5]])
_TIE = 1e-12  # of the range of the values
_NARROWEST_NAMED = 0.03  # a region of the belief line
_WIDTH_OF_A_LETTER = 0.02


class _Region(NamedTuple):
    """The beliefs at which one vector is best."""

    vector: FloatArray
    action: int
    corners: FloatArray  # [corner, state]


def value_function(model: POMDP, policy: Policy, ax: Axes | None = None) -> Axes:
    """The value of a policy's first step at every belief, and where each action is taken.

    Two states give a line for each vector, under their upper envelope. Three give the triangle of
    beliefs, cut into the regions of the vectors, with contours of the value.
    """
    check_policy(model, policy)
    if model.n_states not in (2, 3):
        raise PomdpError(f"a value function is drawn over 2 or 3 states, not {model.n_states}")
    vectors, actions = _first_step(policy)
    regions = _regions(vectors, actions)
    if model.n_states == 2:
        ax = style.axes_or_new(ax)
        _draw_line(ax, model, vectors, actions, regions)
    else:
        ax = style.axes_or_new(ax, (5.6, 4.4))
        _draw_triangle(ax, model, vectors, regions)
    return ax


def _first_step(policy: Policy) -> tuple[FloatArray, IntArray]:
    if policy.horizon == 0:
        raise PomdpError("a policy for horizon 0 has no vectors to draw")
    if not isinstance(policy, PolicyGraph):
        return policy.vectors[0], policy.actions[0]
    if policy.vectors is None or len(policy.vectors) == 0:
        raise PomdpError("this policy has no vectors; the solver 'incremental-pruning' gives them")
    return policy.vectors, policy.actions[: len(policy.vectors)]


def _regions(vectors: FloatArray, actions: IntArray) -> list[_Region]:
    """Cut each vector's region out of the simplex, always by the rival that beats it most."""
    firsts = np.sort(np.unique(vectors, axis=0, return_index=True)[1])
    tie = _TIE * np.ptp(vectors)
    regions = []
    for index in firsts:
        leads, corners = vectors[index] - vectors, np.eye(vectors.shape[1])
        while len(corners) and (margins := leads @ corners.T).min() < -tie:
            worst = margins.min(axis=1).argmin()
            corners = _cut(corners, margins[worst])
            leads[worst] = 0  # rounding must not bring the same rival back
        if len(corners) and np.linalg.matrix_rank(corners, tol=1e-9) == vectors.shape[1]:
            regions.append(_Region(vectors[index], int(actions[index]), corners))
    return regions


def _cut(corners: FloatArray, margins: FloatArray) -> FloatArray:
    """The part of a convex polygon where a linear function, given at its corners, is at least 0."""
    kept = []
    for this in range(len(corners)):
        before = this - 1
        if np.sign(margins[before]) * np.sign(margins[this]) < 0:
            share = margins[before] / (margins[before] - margins[this])
            kept.append(corners[before] + share * (corners[this] - corners[before]))
        if margins[this] >= 0:
            kept.append(corners[this])
    return np.array(kept)


def _draw_line(
    ax: Axes, model: POMDP, vectors: FloatArray, actions: IntArray, regions: list[_Region]
) -> None:
    entries: list[tuple[Artist, str]] = []
    for action in np.unique(actions).tolist():
        look = style.line_style(action)
        look["linewidth"] = 0.9
        lines = [[(0, left), (1, right)] for left, right in vectors[actions == action]]
        ax.add_collection(LineCollection(lines, **look))
        entries.append((Line2D([], [], **look), style.short_name(model.actions[action])))

    regions = sorted(regions, key=lambda region: region.corners[:, 1].mean())
    xs = np.array([*(region.corners[:, 1].min() for region in regions), 1])
    values = (vectors @ np.array([1 - xs, xs])).max(axis=0)
    ax.plot(xs, values, color=style.INK, linewidth=2.2, solid_capstyle="round", zorder=3)

    # Vectors plunge far below the envelope; the room under it is for the names of the regions.
    span = np.ptp(values) or max(1.0, 0.1 * abs(values[0]))
    ax.set(xlim=(0, 1), ylim=(values.min() - 0.6 * span, values.max() + 0.1 * span), ylabel="value")
    ax.set_xlabel(f"probability of {style.short_name(model.states[1])}", **style.LITERAL)

    changes = np.flatnonzero(np.diff([-1, *(region.action for region in regions), -1]))
    named = set()
    for first, start, end in zip(changes, xs[changes], xs[changes[1:]], strict=False):
        action = regions[first].action
        shade = style.tint(action, 0.12)
        ax.axvspan(start, end, color=shade, linewidth=0, zorder=0)
        if first:
            ax.axvline(start, color=style.GREY, linewidth=0.6, zorder=1)
        if end - start >= _NARROWEST_NAMED:
            is_low = np.interp((start + end) / 2, xs, values) < values.max() - 0.4 * span
            text = _name_region(ax, style.short_name(model.actions[action]), start, end, is_low)
            text.set_bbox({"facecolor": shade, "linewidth": 0, "pad": 0})
            named.add(action)
    if len(named) < len(entries):
        style.add_legend(ax, entries, loc="best")


def _name_region(ax: Axes, name: str, start: float, end: float, has_room_above: bool) -> Text:
    is_wide = end - start > _WIDTH_OF_A_LETTER * (len(name) + 1)
    is_above = is_wide and has_room_above
    return ax.text(
        (start + end) / 2,
        0.95 if is_above else 0.03,
        name,
        transform=ax.get_xaxis_transform(),
        rotation=0 if is_wide else 90,
        ha="center",
        va="top" if is_above else "bottom",
        fontsize=10 if is_wide else 8,
        color=style.INK,
        **style.LITERAL,
    )


def _draw_triangle(ax: Axes, model: POMDP, vectors: FloatArray, regions: list[_Region]) -> None:
    def look(action: int) -> dict[str, Any]:
        pattern = {"hatch": style.hatch(action), "edgecolor": style.tint(action, 0.6)}
        return {"facecolor": style.tint(action), "linewidth": 1, **pattern}

    for region in regions:
        ax.add_patch(Polygon(region.corners @ _CORNERS, **look(region.action)))
    ax.add_patch(Polygon(_CORNERS, fill=False, edgecolor=style.INK, linewidth=1.2))
    entries: list[tuple[Artist, str]] = [
        (Patch(**look(action)), style.short_name(model.actions[action]))
        for action in sorted({region.action for region in regions})
    ]

    n = 60
    grid = np.array([(i, j, n - i - j) for i in range(n + 1) for j in range(n + 1 - i)]) / n
    values = (grid @ vectors.T).max(axis=1)
    if np.ptp(values) > 1e-9 * np.abs(values).max():
        mesh = Triangulation(*(grid @ _CORNERS).T)
        contours = ax.tricontour(mesh, values, levels=5, colors=style.INK, linewidths=0.7)
        contours.set_linestyle("-")
        ax.clabel(contours, fontsize=8)
        entries.append((Line2D([], [], color=style.INK, linewidth=0.7), "equal value"))

    for state, (x, y), side in zip(model.states, _CORNERS, (-1, -1, 1), strict=True):
        name, align = style.short_name(state), "bottom" if side > 0 else "top"
        ax.text(x, y + 0.02 * side, name, ha="center", va=align, **style.LITERAL)
    ax.set(xlim=(-0.12, 1.12), ylim=(-0.08, 0.95), aspect="equal")
    ax.set_axis_off()
    style.add_legend(ax, entries, loc="upper left", bbox_to_anchor=(0.72, 1))
