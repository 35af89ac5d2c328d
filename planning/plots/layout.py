"""Where a diagram's boxes, arrows and labels go. Lengths are in points, and y points down."""

from collections import defaultdict
from typing import NamedTuple

import numpy as np

from planning.plots.diagrams import Diagram
from pomdp_solvers.arrays import FloatArray

_BENDS = np.array([0, 0.16, -0.16, 0.3, -0.3, 0.45, -0.45, 0.65, -0.65, 0.9, -0.9])
_TIMES = np.linspace(0, 1, 81)[:, None]
_LOOP = 42.0
_SWEEPS = 4
_SPARSE_WIDTH = 480.0  # shared by the boxes of the fullest layer, if they are few


class Route(NamedTuple):
    points: FloatArray  # [point, 2], from border to border
    label: FloatArray  # its centre


def place_boxes(diagram: Diagram, sizes: FloatArray, label_sizes: FloatArray) -> FloatArray:
    """The centre of each box: layers by distance from the start, or a tidy tree."""
    along, across = (0, 1) if diagram.is_sideways else (1, 0)
    depths = _depths(diagram)
    label = label_sizes.max(axis=0, initial=0)
    centres = np.zeros(sizes.shape)
    if diagram.is_tree:
        gap = label[along] + (52 if diagram.is_sideways else 26)
        centres[:, across] = _tree_offsets(diagram, np.maximum(sizes[:, across], label[across]) + 8)
    else:
        gap = label[along] + 56
        pitch = max(sizes[:, across].max(), label[across]) + label[across] + 50
        pitch = max(pitch, _SPARSE_WIDTH / np.bincount(depths).max())
        centres[:, across] = pitch * _layer_offsets(diagram, depths)
    thickness = np.zeros(depths.max() + 1)
    np.maximum.at(thickness, depths, sizes[:, along])
    centres[:, along] = (np.cumsum(thickness + gap) - thickness / 2)[depths]
    return centres


def _children(diagram: Diagram) -> dict[int, list[int]]:
    children = defaultdict(list)
    for arrow in diagram.arrows:
        children[arrow.source].append(arrow.target)
    return children


def _depths(diagram: Diagram) -> np.ndarray:
    """Breadth first from the start, and then from each box that it does not reach."""
    children = _children(diagram)
    depths = np.full(len(diagram.boxes), -1)
    for root in (diagram.start, *range(len(depths))):
        layer, depth = {root}, 0
        while layer := {box for box in layer if depths[box] < 0}:
            depths[list(layer)] = depth
            layer, depth = {child for box in layer for child in children[box]}, depth + 1
    return depths


def _tree_offsets(diagram: Diagram, widths: FloatArray) -> FloatArray:
    """Each subtree gets a strip of its own, and a parent stands between its outer children."""
    children = _children(diagram)
    strips, lefts = widths.copy(), np.zeros(len(widths))
    for box in reversed(range(len(widths))):
        strips[box] = max(widths[box], strips[children[box]].sum())
    for box in range(len(widths)):
        below = strips[children[box]]
        lefts[children[box]] = lefts[box] + (strips[box] - below.sum()) / 2 + below.cumsum() - below
    offsets = lefts + strips / 2
    for box in reversed(range(len(widths))):
        if children[box]:
            middle = offsets[[children[box][0], children[box][-1]]].mean()
            room = (strips[box] - widths[box]) / 2
            offsets[box] = np.clip(middle, offsets[box] - room, offsets[box] + room)
    return offsets


def _layer_offsets(diagram: Diagram, depths: np.ndarray) -> FloatArray:
    """Order each layer by the mean place of its neighbours (Sugiyama, Tagawa and Toda 1981)."""
    is_linked = np.eye(len(depths))
    for source, target, _ in diagram.arrows:
        is_linked[source, target] = is_linked[target, source] = 1
    offsets = np.zeros(len(depths))
    for depth in [*range(depths.max() + 1)] * _SWEEPS:
        layer = np.flatnonzero(depths == depth)
        pull = is_linked[layer] @ offsets / is_linked[layer].sum(axis=1)
        offsets[layer[np.argsort(pull, kind="stable")]] = (
            np.arange(len(layer)) - (len(layer) - 1) / 2
        )
    return offsets


def route_arrows(
    diagram: Diagram, centres: FloatArray, sizes: FloatArray, label_sizes: FloatArray
) -> list[Route]:
    """Give each arrow the curve, and then each label the place on it, that is least in the way."""
    if diagram.is_tree:
        return [
            _branch(diagram, centres[[source, target]], sizes[[source, target]], label)
            for (source, target, _), label in zip(diagram.arrows, label_sizes, strict=True)
        ]
    pairs = {arrow[:2] for arrow in diagram.arrows}
    curves: dict[int, FloatArray] = {}
    lengths = [np.linalg.norm(centres[a.source] - centres[a.target]) for a in diagram.arrows]
    for number in np.argsort(lengths, kind="stable").tolist():
        source, target, _ = diagram.arrows[number]
        ends, others = [source, target], np.setdiff1d(range(len(centres)), [source, target])
        drawn = np.concatenate([np.zeros((0, 2)), *(curve[::4] for curve in curves.values())])
        bends = _BENDS
        if source != target and (target, source) in pairs:
            # Opposite arrows bend to the same hand, far enough to part their labels.
            width = np.abs(centres[source] - centres[target])[::-1] @ (label_sizes[number] + 6)
            bends = max(width / lengths[number] ** 2, _BENDS[1]) + _BENDS[_BENDS >= 0]
        options = [
            curve[~_inside(curve, centres[ends], sizes[ends] + 3).any(axis=1)]
            for curve in _curves(centres[source], centres[target], sizes[source], bends)
        ]
        costs = [
            20 * _inside(curve, centres[others], sizes[others] + 12).sum()
            + _inside(curve[::2], drawn, np.array([9.0, 9.0])).any(axis=1).sum()
            + rank
            for rank, curve in enumerate(options)
        ]
        curves[number] = options[np.argmin(costs)]
    ordered = [curves[number] for number in range(len(curves))]
    return list(map(Route, ordered, _place_labels(ordered, centres, sizes, label_sizes)))


def _branch(diagram: Diagram, ends: FloatArray, sizes: FloatArray, label: FloatArray) -> Route:
    """A tree's arrow fans out first, and then runs straight under its label."""
    forward = np.array([1.0, 0.0] if diagram.is_sideways else [0.0, 1.0])
    start, end = ends[0] + forward * sizes[0] / 2, ends[1] - forward * (sizes[1] / 2 + 1)
    if not diagram.is_sideways:
        return Route(np.array([start, end]), (start + end) / 2)
    bend = end - forward * (label + 16)
    reach = forward * (bend - start) / 2
    curve = _bezier(start, start + reach, bend - reach, bend)
    return Route(np.vstack([curve, end]), bend + forward * (label / 2 + 2))


def _curves(
    start: FloatArray, end: FloatArray, size: FloatArray, bends: FloatArray
) -> list[FloatArray]:
    if (start == end).all():
        sides = np.array([[1, 0], [-1, 0], [0, 1], [0, -1]])
        reaches, spreads = sides * (size * 2 / 3 + _LOOP), sides[:, ::-1] * 30
        return [
            _bezier(start, start + reach - spread, start + reach + spread, end)
            for reach, spread in zip(reaches, spreads, strict=True)
        ]
    third, normal = (end - start) / 3, (end - start)[::-1] * (1, -1) * 2 / 3
    return [
        _bezier(start, start + third + b * normal, end - third + b * normal, end) for b in bends
    ]


def _bezier(a: FloatArray, b: FloatArray, c: FloatArray, d: FloatArray) -> FloatArray:
    t = _TIMES
    return (1 - t) ** 3 * a + 3 * t * (1 - t) ** 2 * b + 3 * t**2 * (1 - t) * c + t**3 * d


def _place_labels(
    curves: list[FloatArray], centres: FloatArray, sizes: FloatArray, label_sizes: FloatArray
) -> list[FloatArray]:
    shares = np.array([0.5, 0.42, 0.58, 0.34, 0.66, 0.26, 0.74, 0.18])
    places = []
    for number, (curve, size) in enumerate(zip(curves, label_sizes, strict=True)):
        options = curve[(shares * len(curve)).astype(int)]
        others = np.concatenate([np.zeros((0, 2)), *curves[:number], *curves[number + 1 :]])
        costs = (
            100 * _inside(options, centres, sizes + size + 4).sum(axis=1)
            + _inside(options, others, size + 2).sum(axis=1)
            + np.arange(len(options))
        )
        places.append(options[np.argmin(costs)])
        centres, sizes = np.vstack([centres, places[-1]]), np.vstack([sizes, size])
    return places


def _inside(points: FloatArray, centres: FloatArray, sizes: FloatArray) -> np.ndarray:
    """[point, rectangle]"""
    x, y = (np.abs(points[:, None, k] - centres[:, k]) < sizes[..., k] / 2 for k in (0, 1))
    return x & y
