"""pomdp-solve's .alpha files of vectors and .pg files of policy graphs.

A file holds one epoch of value iteration. A finite-horizon policy is therefore a series, which
`-save_all true` writes: NAME.alphaN and NAME.pgN are for N decisions to go, and the plain name
repeats the last. The edges in NAME.pgN lead to the nodes of epoch N - 1, so a lone .pg file is a
controller only if value iteration had converged.
"""

import re
import warnings
from collections.abc import Iterator, Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np

from pomdp_solvers.arrays import FloatArray, IntArray
from pomdp_solvers.errors import PomdpError
from pomdp_solvers.formats.policy_vectors import as_vectors, parse_index, parse_numbers, vector_text
from pomdp_solvers.formats.text import read_text, write_atomically
from pomdp_solvers.model.pomdp import POMDP
from pomdp_solvers.model.validation import ModelWarning
from pomdp_solvers.policies.checks import check_count
from pomdp_solvers.policies.graphs import policy_graph
from pomdp_solvers.policies.node_values import backed_up, layers_with_vectors, with_vectors
from pomdp_solvers.policies.policy import NO_NODE, Policy, PolicyGraph, VectorPolicy
from pomdp_solvers.policies.tracking import first_best

_NO_EDGE = ("-", "X")
_CONVERGED = 1e-3  # the Bellman residual, relative to the rewards' range, that passes for none


def write_alpha(policy: Policy, model: POMDP, path: Path) -> None:
    policy = as_vectors(policy, model)
    texts = [_alpha_text(*step) for step in zip(policy.vectors, policy.actions, strict=True)]
    _write_series(path, texts, policy.horizon)


def write_pg(policy: Policy, model: POMDP, path: Path) -> None:
    """Write the graph, and beside it the vectors, without which it has no start."""
    graph = policy_graph(model, policy)
    is_endless = graph.horizon is None
    pieces = [with_vectors(model, graph)] if is_endless else layers_with_vectors(model, graph)
    alphas = [_alpha_text(p.vectors, p.actions) for p in pieces if p.vectors is not None]
    _write_series(_sibling(path, ".alpha"), alphas, graph.horizon)
    _write_series(path, [_pg_text(piece) for piece in pieces], graph.horizon)


def read_alpha(path: Path, model: POMDP, horizon: int | None) -> VectorPolicy:
    last = _read_vectors(path, model)
    series = _series(path, horizon)
    if horizon is None and _epochs_saved(path):
        warnings.warn(
            f"{path} is read as an endless policy; give a horizon to read the files numbered "
            "by epoch beside it",
            ModelWarning,
            stacklevel=3,
        )
    vectors, actions = zip(
        *([_read_vectors(file, model) for file in series] or [last]), strict=True
    )
    return VectorPolicy(vectors, actions, len(series) or None)


def read_pg(path: Path, model: POMDP, horizon: int | None, start: int | None) -> PolicyGraph:
    graph = _read_nodes(path, model)
    series = _series(path, horizon)
    pieces = [_read_nodes(file, model) for file in series] or [graph]
    if start is None:
        alpha = _sibling(path, ".alpha", len(series) or "")
        vectors = _vectors_of(pieces[0], alpha, path, model)
        start = int(first_best(vectors @ model.initial))
        graph = replace(graph, vectors=vectors)
    check_count("the start node", start, least=0)
    if start >= len(pieces[0].actions):
        raise PomdpError(f"{path}: there is no node {start} to start from")
    if series:
        return replace(_joined(pieces, series), start=start)
    if graph.successors.max() >= len(graph.actions) or not _is_closed(graph, model):
        raise PomdpError(
            f"{path}: this is not a closed controller for this model. After a finite horizon, its "
            "edges lead to the nodes of the epoch before: run pomdp-solve with `-save_all true` "
            "and give the horizon, or read the .alpha file"
        )
    return replace(graph, start=start)


def _alpha_text(vectors: FloatArray, actions: IntArray) -> str:
    return "".join(f"{a}\n{vector_text(v)} \n\n" for a, v in zip(actions, vectors, strict=True))


def _pg_text(graph: PolicyGraph) -> str:
    rows = zip(graph.actions, graph.successors.tolist(), strict=True)
    return "".join(f"{n} {a}  {' '.join(map(str, edges))} \n" for n, (a, edges) in enumerate(rows))


def _write_series(path: Path, texts: Sequence[str], horizon: int | None) -> None:
    for step in range(horizon or 0):
        write_atomically(_sibling(path, epoch=len(texts) - step), texts[step])
    write_atomically(path, texts[0])


def _sibling(path: Path, suffix: str | None = None, epoch: int | str = "") -> Path:
    """The file of another kind or epoch that belongs to this one."""
    parts = re.fullmatch(r"(.*)(\.alpha|\.pg)(\.gz)?", path.name, re.IGNORECASE | re.DOTALL)
    assert parts is not None
    if suffix and parts[2].isupper():
        suffix = suffix.upper()
    return path.with_name(f"{parts[1]}{suffix or parts[2]}{epoch}{parts[3] or ''}")


def _epochs_saved(path: Path) -> int:
    """How many numbered files lead up to this one; those left by another run do not count."""
    count = 0
    while _sibling(path, epoch=count + 1).is_file():
        count += 1
    text = read_text(path) if count else ""
    return next((n for n in range(count, 0, -1) if read_text(_sibling(path, epoch=n)) == text), 0)


def _series(path: Path, horizon: int | None) -> list[Path]:
    """The file of each step, or none if the policy is to be read as an endless one."""
    saved = _epochs_saved(path) if horizon else 0
    if not horizon or not saved:
        return []
    if saved < horizon:
        raise PomdpError(
            f"{path}: the numbered files beside it end at epoch {saved}, before horizon {horizon}"
        )
    return [_sibling(path, epoch=epoch) for epoch in range(horizon, 0, -1)]


def _lines(path: Path) -> Iterator[tuple[int, list[str]]]:
    lines = enumerate(map(str.split, read_text(path).split("\n")), 1)
    return ((number, words) for number, words in lines if words)


def _read_vectors(path: Path, model: POMDP) -> tuple[FloatArray, IntArray]:
    vectors: list[FloatArray] = []
    actions: list[int] = []
    for number, words in _lines(path):
        try:
            if len(actions) == len(vectors):
                actions.append(parse_index(" ".join(words), "action", model.n_actions))
            elif len(words) == model.n_states:
                vectors.append(parse_numbers(words))
            else:
                raise PomdpError(f"{len(words)} numbers, but the model has {model.n_states} states")
        except PomdpError as error:
            raise PomdpError(f"{path}, line {number}: {error}") from None
    if not actions:
        raise PomdpError(f"{path}: the file holds no vector")
    if len(actions) > len(vectors):
        raise PomdpError(f"{path}, line {number}: the file ends before this action's vector")
    return np.array(vectors), np.array(actions)


def _read_nodes(path: Path, model: POMDP) -> PolicyGraph:
    actions: list[int] = []
    successors = []
    for number, words in _lines(path):
        try:
            if len(words) != model.n_observations + 2:
                raise PomdpError(
                    f"expected a node, an action and a successor for each of the model's "
                    f"{model.n_observations} observations, not {len(words)} items"
                )
            if parse_index(words[0], "the node") != len(actions):
                raise PomdpError(f"expected node {len(actions)}, not {words[0]}")
            actions.append(parse_index(words[1], "action", model.n_actions))
            successors.append(
                [NO_NODE if w in _NO_EDGE else parse_index(w, "a successor") for w in words[2:]]
            )
        except PomdpError as error:
            raise PomdpError(f"{path}, line {number}: {error}") from None
    if not actions:
        raise PomdpError(f"{path}: the file holds no node")
    return PolicyGraph(np.array(actions), np.array(successors))


def _vectors_of(graph: PolicyGraph, alpha: Path, path: Path, model: POMDP) -> FloatArray:
    if not alpha.is_file():
        raise PomdpError(
            f"{path}: a .pg file names no start node; put {alpha.name} beside it, "
            "or give the start node (--start)"
        )
    vectors, actions = _read_vectors(alpha, model)
    if not np.array_equal(actions, graph.actions):
        raise PomdpError(f"{path}: its nodes' actions are not those of the vectors in {alpha.name}")
    return vectors


def _is_closed(graph: PolicyGraph, model: POMDP) -> bool:
    """Whether each vector is the value of following the node's edges within this same graph."""
    if graph.vectors is None:
        return True
    stage = model.stages[-1]
    again = backed_up(stage, model.discount, graph.actions, graph.successors, graph.vectors)
    scale = np.ptp(stage.reward) or np.abs(graph.vectors).max()
    return bool(np.abs(again - graph.vectors).max() <= _CONVERGED * scale)


def _joined(pieces: list[PolicyGraph], files: list[Path]) -> PolicyGraph:
    """One graph from the pieces of successive steps."""
    offset, edges = 0, []
    for piece, following, file in zip(pieces, pieces[1:], files, strict=False):
        if piece.successors.max() >= len(following.actions):
            raise PomdpError(f"{file}: the epoch before has no node {piece.successors.max()}")
        offset += len(piece.actions)
        edges.append(np.where(piece.successors == NO_NODE, NO_NODE, piece.successors + offset))
    edges.append(np.full_like(pieces[-1].successors, NO_NODE))
    actions = np.concatenate([piece.actions for piece in pieces])
    return PolicyGraph(actions, np.concatenate(edges), horizon=len(pieces))
