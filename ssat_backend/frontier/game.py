"""Multiplying the tables together into a game of choices and outcomes; see cpp/chain.hpp.

A *stage* is a run of chosen variables and the run of random ones after it. A *path* gives values
to the variables of a stage so far, and has a sparse matrix from the states at the stage's start to
the states now. States that can carry weight at the same time form a *node*; which node play has
reached is all that the future needs to know of the outer variables.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ssat_backend.formulas.formula import Quantifier
from ssat_backend.formulas.ragged import spans
from ssat_backend.frontier.tables import ANY_VALUE, Layer
from ssat_backend.solving.run import Run

Indices = NDArray[np.int64]

# A stage ends early rather than list more than this for one node or one choice.
_MAX_CHOICES = 32
_MAX_OUTCOMES = 256
_MAX_CELLS = 2_000_000
_BYTES_PER_CELL = 200  # while a layer is multiplied in
_BYTES_PER_FINISHED_CELL = 60  # for joining the stages, and the kernel's copy
_TINY = 1e-300


class Fork(NamedTuple):
    """How one variable extends the paths."""

    layer: Layer
    parents: Indices  # [path]: the path that it extends
    values: Indices  # [path]: may be ANY_VALUE


class Stage(NamedTuple):
    forks: list[Fork]  # the paths after the last one are the outcomes
    first_node: int
    first_outcome: int


@dataclass(frozen=True, eq=False)
class Game:
    """Nodes, their choices, and the choices' outcomes, each numbered in one sequence."""

    stages: list[Stage]
    widths: NDArray[np.int32]  # [node]: the number of states
    minimises: NDArray[np.uint8]  # [node]
    choice_starts: NDArray[np.int32]  # [node + 1]
    outcome_starts: NDArray[np.int32]  # [choice + 1]
    targets: NDArray[np.int32]  # [outcome]: a node
    cell_outcomes: NDArray[np.int32]  # [cell], rising
    cell_sources: NDArray[np.int32]  # [cell]: a state, numbered within its node
    cell_targets: NDArray[np.int32]
    cell_weights: NDArray[np.float64]
    has_underflowed: bool


class _Paths(NamedTuple):
    nodes: Indices  # [path]: where it starts
    choices: Indices  # [path]: the path that it was after the last chosen variable
    row_paths: Indices  # [row]; a row is a path and a state at the start
    row_sources: Indices  # [row]: that state, numbered within its node
    rows: Indices  # [cell], rising
    states: Indices  # [cell]
    weights: NDArray[np.float64]  # [cell]


class _Cut(NamedTuple):
    states: Indices  # sorted by node
    nodes: Indices
    places: Indices  # each state's number within its node


class _OutOfRoomError(Exception):
    pass


def build_game(layers: list[Layer], run: Run) -> Game | None:
    """None if the run stops or the game would not fit in memory."""
    cut = _Cut(*np.zeros((3, 1), dtype=np.int64))
    stages: list[Stage] = []
    parts = []
    n_nodes = n_outcomes = n_cells = done = 0
    while done < len(layers):
        try:
            forks, paths = _walk_stage(layers, done, cut, run)
        except _OutOfRoomError:
            return None
        stages.append(Stage(forks, n_nodes, n_outcomes))
        done += len(forks)
        widths = np.bincount(cut.nodes)
        minimises = forks[0].layer.quantifier == Quantifier.FORALL
        n_choices, n_outcomes_each = _count_branches(forks[0], paths, len(widths), minimises)
        cell_paths = paths.row_paths[paths.rows]
        cut, targets, places = _group_states(cell_paths, paths.states)
        n_nodes += len(widths)
        columns = (widths, np.full(len(widths), minimises), n_choices, n_outcomes_each)
        cells = (cell_paths + n_outcomes, paths.row_sources[paths.rows], places)
        integers = [column.astype(np.int32) for column in (*columns, targets + n_nodes, *cells)]
        parts.append((*integers, paths.weights))
        n_outcomes += len(targets)
        n_cells += len(places)
    if n_cells * _BYTES_PER_FINISHED_CELL > run.bytes_left:
        return None
    widths, kinds, n_choices, n_outcomes_each, *rest = map(np.concatenate, zip(*parts, strict=True))
    all_targets, cell_outcomes, cell_sources, cell_targets, weights = rest
    return Game(
        stages,
        np.append(widths, 1).astype(np.int32),
        np.append(kinds, 0).astype(np.uint8),
        np.cumsum(np.concatenate([[0], n_choices, [0]]), dtype=np.int32),
        np.cumsum(np.append(0, n_outcomes_each), dtype=np.int32),
        all_targets,
        cell_outcomes,
        cell_sources,
        cell_targets,
        weights,
        has_underflowed=bool(weights.min() < _TINY),
    )


def _walk_stage(layers: list[Layer], first: int, cut: _Cut, run: Run) -> tuple[list[Fork], _Paths]:
    nodes, rows = np.arange(cut.nodes[-1] + 1), np.arange(len(cut.states))
    paths = _Paths(nodes, nodes, cut.nodes, cut.places, rows, cut.states, np.ones(len(rows)))
    forks: list[Fork] = []
    has_branched = False
    for index in range(first, len(layers)):
        layer = layers[index]
        is_random = layer.quantifier == Quantifier.RANDOM
        if forks and not (
            is_random or layer.quantifier == forks[-1].layer.quantifier == Quantifier.EXISTS
        ):
            break
        starts = np.searchsorted(layer.sources, np.arange(paths.states.max() + 2))
        lengths = np.diff(starts)[paths.states]
        n_cells = int(lengths.sum())
        if forks and n_cells > max(_MAX_CELLS, len(layer.sources)):
            break
        if run.should_stop() or (n_cells > 10**5 and n_cells * _BYTES_PER_CELL > run.bytes_left):
            raise _OutOfRoomError
        fork, longer = _extend(paths, layer, spans(starts[paths.states], lengths), lengths)
        most = np.bincount(longer.choices if is_random else longer.nodes).max()
        if has_branched and most > (_MAX_OUTCOMES if is_random else _MAX_CHOICES):
            break
        has_branched = most > 1
        forks.append(fork)
        paths = longer
    return forks, paths


def _extend(paths: _Paths, layer: Layer, entries: Indices, lengths: Indices) -> tuple[Fork, _Paths]:
    """Multiply by a layer, given the entries that continue each cell."""
    rows = np.repeat(paths.rows, lengths)
    values, states = layer.values[entries].astype(np.int64), layer.targets[entries]
    weights = np.repeat(paths.weights, lengths) * layer.weights[entries]
    size = len(layer.value_weights)

    # A path branches if any of its states minds the value; the others then go every way.
    is_any = values == ANY_VALUE
    if is_any.any():
        branches = np.zeros(len(paths.nodes), dtype=bool)
        branches[paths.row_paths[rows[~is_any]]] = True
        is_spread = is_any & branches[paths.row_paths[rows]]
        if is_spread.any():
            possible = np.flatnonzero(layer.value_weights)
            copies = np.where(is_spread, len(possible), 1)
            rows, values, states, weights, is_spread = (
                np.repeat(column, copies) for column in (rows, values, states, weights, is_spread)
            )
            values[is_spread] = np.resize(possible, np.count_nonzero(is_spread))
            weights[is_spread] *= layer.value_weights[values[is_spread]]

    path_keys, cell_paths = _number(paths.row_paths[rows] * (size + 1) + values + 1)
    n_sources, n_states = paths.row_sources.max() + 1, int(states.max()) + 1
    row_keys, cell_rows = _number(cell_paths * n_sources + paths.row_sources[rows])
    cell_keys, cells = _number(cell_rows * n_states + states)
    parents, shifted_values = np.divmod(path_keys, size + 1)
    is_random = layer.quantifier == Quantifier.RANDOM
    return Fork(layer, parents, shifted_values - 1), _Paths(
        paths.nodes[parents],
        paths.choices[parents] if is_random else np.arange(len(parents)),
        *np.divmod(row_keys, n_sources),
        *np.divmod(cell_keys, n_states),
        np.bincount(cells, weights).astype(np.float64, copy=False),
    )


def _number(keys: Indices) -> tuple[Indices, Indices]:
    """The distinct keys in order, and each key's place among them; without sorting if dense."""
    if keys.max() > 16 * len(keys) + 1000:
        return np.unique(keys, return_inverse=True)
    is_used = np.zeros(keys.max() + 1, dtype=bool)
    is_used[keys] = True
    distinct = np.flatnonzero(is_used)
    places = np.empty(len(is_used), dtype=np.int64)
    places[distinct] = np.arange(len(distinct))
    return distinct, places[keys]


def _count_branches(
    first: Fork, paths: _Paths, n_nodes: int, minimises: bool
) -> tuple[Indices, Indices]:
    """[node]: the number of choices, and [choice]: the number of outcomes."""
    _, firsts, n_outcomes = np.unique(paths.choices, return_index=True, return_counts=True)
    n_choices = np.bincount(paths.nodes[firsts], minlength=n_nodes)
    if minimises:
        # A value that no state survives has no path, but it is the minimiser's best choice.
        is_refuted = n_choices < len(first.layer.value_weights)
        is_refuted[first.parents[first.values == ANY_VALUE]] = False
        n_outcomes = np.insert(n_outcomes, np.cumsum(n_choices)[is_refuted], 0)
        n_choices += is_refuted
    return n_choices, n_outcomes


def _group_states(paths: Indices, states: Indices) -> tuple[_Cut, Indices, Indices]:
    """Join the states that one path reaches into a node.

    Returns the cut, the node that each path reaches, and each cell's state within that node.
    """
    path_starts = np.flatnonzero(np.diff(paths, prepend=-1))
    distinct, cell_states = _number(states)
    labels = np.arange(len(distinct))
    while True:
        cell_labels = labels[cell_states]
        least = np.minimum.reduceat(cell_labels, path_starts)[paths]
        if np.array_equal(least, cell_labels):
            break
        np.minimum.at(labels, cell_labels, least)
        while not np.array_equal(labels[labels], labels):
            labels = labels[labels]
    _, nodes = _number(labels)
    order = np.argsort(nodes, kind="stable")
    places = np.empty_like(order)
    places[order] = np.arange(len(order)) - np.searchsorted(nodes[order], nodes[order])
    cut = _Cut(distinct[order], nodes[order], places[order])
    return cut, nodes[cell_states[path_starts]], places[cell_states]
