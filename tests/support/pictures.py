"""Axes to draw on, and what was drawn there."""

import numpy as np
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure
from matplotlib.patches import FancyBboxPatch
from matplotlib.text import Text

import planning

# Mathtext would refuse the first, and a legend would drop the second.
AWKWARD = ("$\\nonsense{$", "_hidden", 'a"\\N&lt;\n')


def new_axes(size=(6, 4)):
    figure = Figure(size, dpi=72)
    FigureCanvasAgg(figure)
    return figure.add_subplot()


def texts(ax):
    """Every visible text, once the figure has been rendered."""
    ax.figure.canvas.draw()
    return [t.get_text() for t in ax.figure.findobj(Text) if t.get_visible() and t.get_text()]


def boxes(ax):
    """The boxes of a diagram, each with the text in it."""
    outlines = [patch for patch in ax.patches if isinstance(patch, FancyBboxPatch)]
    return list(zip(outlines, ax.texts, strict=False))


def arrows(ax):
    """Each arrow as (text of its source, its label, text of its target), read off the geometry."""
    drawn = boxes(ax)

    def box_at(point):
        def distance(box):
            low, high = box[0].get_bbox().get_points()
            return np.linalg.norm(point - np.clip(point, low, high))

        nearest = min(drawn, key=distance)
        assert distance(nearest) < 8
        return nearest[1].get_text()

    found = []
    for line in ax.lines:
        points = line.get_xydata()
        on_it = [
            text.get_text()
            for text in ax.texts[len(drawn) :]
            if np.linalg.norm(points - text.get_position(), axis=1).min() < 1e-9
            or (
                points[-2, 1] == text.get_position()[1] == points[-1, 1]
                and points[-2, 0] < text.get_position()[0] < points[-1, 0]
            )
        ]
        found.append((box_at(points[0]), "|".join(on_it), box_at(points[-1])))
    return sorted(found)


def awkward_model(n_states):
    """Its states, actions and observations all have names that could be taken for markup."""
    states = [*AWKWARD, *range(n_states)][:n_states]
    return planning.POMDP(
        states,
        AWKWARD,
        AWKWARD,
        transition=lambda s, a: s,
        observation=lambda a, s: AWKWARD[states.index(s) % 3],
        reward=lambda s, a: float(s == a),
        discount=0.5,
    )
