"""The look that all plots share. Colour never carries a meaning alone, and names stay text."""

from collections.abc import Hashable, Mapping, Sequence
from typing import Any

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.colors import to_hex, to_rgb

from planning.tables import text_of
from pomdp_solvers.model.names import label

INK, GREY = "#222222", "#777777"
# For every text that holds a user's name: dollar signs must not start a formula.
LITERAL: Mapping[str, Any] = {"parse_math": False, "usetex": False}

# Okabe and Ito's colours. The cycles differ in length, so that combinations recur late.
_COLOURS = ("#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9", "#555555")
_DASHES = ("-", "--", "-.", ":")
_MARKERS = "os^Dv"
_HATCHES = ("", "//", "..", "\\\\", "xx", "--", "||", "oo")
_LONGEST_NAME = 32


def axes_or_new(ax: Axes | None, size: tuple[float, float] = (6.0, 3.6)) -> Axes:
    """`ax`, or the Axes of a new pyplot figure of `size` inches."""
    if ax is None:
        from matplotlib import pyplot

        ax = pyplot.figure(figsize=size, layout="constrained").add_subplot()
    ax.spines[["top", "right"]].set_visible(False)
    return ax


def colour(index: int) -> str:
    return _COLOURS[index % len(_COLOURS)]


def tint(index: int, strength: float = 0.18) -> str:
    """The colour, pale enough to write on."""
    red, green, blue = 1 - strength * (1 - np.array(to_rgb(colour(index))))
    return to_hex((red, green, blue))


def hatch(index: int) -> str:
    return _HATCHES[index % len(_HATCHES)]


def line_style(index: int, markers: bool = False) -> dict[str, Any]:
    style = {"color": colour(index), "linestyle": _DASHES[index % len(_DASHES)]}
    return (
        style | {"marker": _MARKERS[index % len(_MARKERS)], "markersize": 4.5} if markers else style
    )


def full_name(name: Hashable) -> str:
    """A name on one line, with its control characters spelled out."""
    return text_of(label(name))


def short_name(name: Hashable) -> str:
    """The same, without the middle of a long one: names tend to differ at their ends."""
    text, half = full_name(name), _LONGEST_NAME // 2
    return text if len(text) <= _LONGEST_NAME else f"{text[:half]}…{text[1 - half :]}"


def add_legend(ax: Axes, entries: Sequence[tuple[Artist, str]], **placement: Any) -> None:
    """The texts are set afterwards, as matplotlib drops a label that starts with an underscore."""
    handles = [handle for handle, _ in entries]
    legend = ax.legend(handles, ["-"] * len(entries), fontsize=9, edgecolor="none", **placement)
    for text, (_, words) in zip(legend.get_texts(), entries, strict=True):
        text.set(text=words, **LITERAL)
