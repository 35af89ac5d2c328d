"""Beliefs along a run, and on the floor of a maze."""

from collections import defaultdict
from collections.abc import Hashable
from numbers import Integral
from typing import Any

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.patches import Circle, Rectangle
from matplotlib.ticker import MaxNLocator

from planning.plots import style
from pomdp_solvers.errors import PomdpError
from pomdp_solvers.model.pomdp import POMDP
from pomdp_solvers.policies.checks import check_model
from pomdp_solvers.policies.simulation import Trace

_MOST_LINES, _MOST_ROWS, _MOST_NAMED_STEPS = 4, 24, 20
_MOST_CELLS, _WIDEST_NUMBERED = 10**6, 20
_RING: dict[str, Any] = {"marker": "o", "ls": "", "fillstyle": "none", "color": style.INK}


def belief_history(model: POMDP, trace: Trace, ax: Axes | None = None) -> Axes:
    """The belief after each step of a simulated episode, with the true state marked.

    Up to four states get a line each, and more a row of shades; of over 24 states, those that
    were ever likeliest are shown.
    """
    check_model(model)
    if not isinstance(trace, Trace):
        raise PomdpError("expected a Trace, such as simulate(model, policy, traces=1).traces[0]")
    if trace.beliefs.shape[1] != model.n_states:
        raise PomdpError("this trace is of another model")
    truth = [model.state_index(state) for state in trace.states]
    if model.n_states <= _MOST_LINES:
        ax = style.axes_or_new(ax, (6.4, 3.8))
        entries = _draw_lines(ax, model, trace, truth)
    else:
        ax = style.axes_or_new(ax, (6.8, 2.2 + 0.15 * min(model.n_states, _MOST_ROWS)))
        entries = _draw_shades(ax, model, trace, truth)
    style.add_legend(ax, entries, loc="lower center", bbox_to_anchor=(0.5, 1), ncols=5)

    if len(trace.actions) <= _MOST_NAMED_STEPS:
        steps = zip(trace.actions, trace.observations, strict=True)
        names = ["start", *(" → ".join(map(style.short_name, step)) for step in steps)]
        slanted: dict[str, Any] = {"rotation": 40, "ha": "right", "rotation_mode": "anchor"}
        ax.set_xticks(range(len(names)), names, fontsize=8, **slanted, **style.LITERAL)
        ax.set_xlabel("action → observation")
    else:
        ax.xaxis.set_major_locator(MaxNLocator(integer=True))
        ax.set_xlabel("step")
    return ax


def _draw_lines(ax: Axes, model: POMDP, trace: Trace, truth: list[int]) -> list[tuple[Artist, str]]:
    entries: list[tuple[Artist, str]] = []
    for index, state in enumerate(model.states):
        (line,) = ax.plot(trace.beliefs[:, index], **style.line_style(index, markers=True))
        entries.append((line, style.short_name(state)))
    (rings,) = ax.plot(trace.beliefs[range(len(truth)), truth], markersize=10, **_RING)
    ax.set(ylim=(-0.06, 1.06), ylabel="probability")
    ax.grid(alpha=0.25)
    return [*entries, (rings, "true state")]


def _draw_shades(
    ax: Axes, model: POMDP, trace: Trace, truth: list[int]
) -> list[tuple[Artist, str]]:
    shown = sorted(np.argsort(-trace.beliefs.max(axis=0), kind="stable")[:_MOST_ROWS].tolist())
    image = ax.imshow(
        trace.beliefs[:, shown].T, cmap="Blues", vmin=0, aspect="auto", interpolation="none"
    )
    ax.figure.colorbar(image, ax=ax, label="probability", fraction=0.05, pad=0.02)
    names = [style.short_name(model.states[state]) for state in shown]
    ax.set_yticks(range(len(shown)), names, fontsize=8, **style.LITERAL)
    if len(shown) < model.n_states:
        ax.set_ylabel(f"the {len(shown)} likeliest of {model.n_states:,} states")
    rows = [shown.index(state) if state in shown else np.nan for state in truth]
    (dots,) = ax.plot(rows, "o", markersize=4, color="white", markeredgecolor=style.INK)
    return [(dots, "true state")]


def maze_belief(
    model: POMDP, belief: Any = None, ax: Axes | None = None, *, state: Hashable | None = None
) -> Axes:
    """A belief, by default the initial one, on a maze; `state` is ringed as the true one.

    The states need a `row` and a `column`, as those of the built-in mazes have. States in the
    same cell add up. The belief is given as a model's `initial` is.
    """
    check_model(model)
    vector = model.initial if belief is None else model.with_initial(belief).initial
    chances: dict[tuple[int, int], float] = defaultdict(float)
    for name, chance in zip(model.states, vector.tolist(), strict=True):
        if (cell := _cell_of(name)) is not None:
            chances[cell] += chance
    if not chances:
        raise PomdpError("this model is not a maze: its states have no `row` and `column`")
    ringed = None if state is None else _cell_of(model.states[model.state_index(state)])
    cells = np.array(list(chances))
    top, left = cells.min(axis=0)
    height, width = (np.ptp(cells, axis=0) + 1).tolist()
    if height * width > _MOST_CELLS:
        raise PomdpError(f"a maze of {height:,} x {width:,} cells is over {_MOST_CELLS:,} cells")
    floor = np.full((height, width), np.nan)
    floor[cells[:, 0] - top, cells[:, 1] - left] = list(chances.values())

    inches = min(0.6, 9 / max(height, width))
    ax = style.axes_or_new(ax, (inches * width + 0.6, inches * height + 0.6))
    corner, size = (left - 0.7, top - 0.7), (width + 0.4, height + 0.4)
    ax.add_patch(Rectangle(corner, *size, fc="0.62", ec="0.45", hatch="////", lw=0, zorder=0))
    is_numbered = max(height, width) <= _WIDEST_NUMBERED
    darkest = max(*chances.values(), 0.4 if is_numbered else 1 / _MOST_CELLS)
    mesh = ax.pcolormesh(
        left - 0.5 + np.arange(width + 1),
        top - 0.5 + np.arange(height + 1),
        floor,
        cmap="Blues",
        vmin=0,
        vmax=darkest,
    )
    if is_numbered:
        for (row, column), chance in chances.items():
            ax.add_patch(Rectangle((column - 0.5, row - 0.5), 1, 1, fill=False, ec="0.8", lw=0.6))
            if chance > 0:
                words = f"{chance:.0%}" if chance >= 0.01 else "<1%"
                ink = "white" if chance > 0.55 * darkest else style.INK
                ax.text(column, row, words, color=ink, fontsize=8, ha="center", va="center")
    else:
        ax.figure.colorbar(mesh, ax=ax, label="probability", shrink=0.7)
    if ringed is not None:
        ax.add_patch(Circle(ringed[::-1], 0.42, fill=False, color=style.colour(4), lw=2.5))
    ax.set(xlim=(corner[0], corner[0] + size[0]), ylim=(corner[1] + size[1], corner[1]))
    ax.set_aspect("equal")
    ax.set_axis_off()
    return ax


def _cell_of(state: Any) -> tuple[int, int] | None:
    row, column = getattr(state, "row", None), getattr(state, "column", None)
    if isinstance(row, Integral) and isinstance(column, Integral):
        return int(row), int(column)
    return None
