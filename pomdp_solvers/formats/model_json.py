"""Our own model format: versioned JSON that holds everything a model can say."""

import json
import math
from collections.abc import Hashable, Iterator, Sequence
from numbers import Integral, Real
from typing import Any

import numpy as np
from scipy.sparse import csr_array

from pomdp_solvers.arrays import FloatArray, IntArray
from pomdp_solvers.errors import PomdpError
from pomdp_solvers.model.limits import check_rows
from pomdp_solvers.model.names import (
    Names,
    distinct,
    in_stable_order,
    is_numbering,
    label,
    quoted,
    suggestion,
)
from pomdp_solvers.model.pomdp import POMDP
from pomdp_solvers.model.stage import Stage
from pomdp_solvers.model.tables import by_action, compact, numbers

FORMAT = "pomdp-prime-model"
VERSION = 1
_REQUIRED = ("format", "version", "discount", "states", "actions", "observations", "stages")
_OPTIONAL = ("values", "initial", "terminal", "terminal_reward")


def json_text(model: POMDP) -> Iterator[str]:
    """The file, in pieces. Tables are lists of [index, ..., value] for their non-zeros."""
    sign = -1.0 if model.is_cost else 1.0
    header = {
        "format": FORMAT,
        "version": VERSION,
        "discount": model.discount,
        "values": "cost" if model.is_cost else "reward",
        "states": _encoded_names(model.states),
        "actions": _encoded_names(model.actions),
        "observations": _encoded_names(model.observations),
        "initial": _non_zeros(model.initial),
        "terminal": np.flatnonzero(model.terminal).tolist(),
        "terminal_reward": _non_zeros(sign * model.terminal_reward),
    }
    yield "{\n" + "".join(f' "{key}": {json.dumps(value)},\n' for key, value in header.items())
    for t, stage in enumerate(model.base_stages):
        tables = (f'   "{key}": {json.dumps(value)}' for key, value in _tables(stage, sign))
        yield (",\n" if t else ' "stages": [\n') + "  {\n" + ",\n".join(tables) + "\n  }"
    yield "\n ]\n}\n"


def parse_json(text: str, source: str) -> POMDP:
    try:
        return _model(json.loads(text))
    except json.JSONDecodeError as error:
        raise PomdpError(f"{source}, line {error.lineno}: bad JSON: {error.msg}") from None
    except RecursionError:
        raise PomdpError(f"{source}: the JSON is nested too deeply") from None
    except (ValueError, OverflowError) as error:
        raise PomdpError(f"{source}: {error}") from None


def _tables(stage: Stage, sign: float) -> Iterator[tuple[str, list[Any]]]:
    for key, matrices in (("transition", stage.transition), ("observation", stage.observation)):
        entries: list[Any] = []
        for action, matrix in enumerate(map(csr_array.tocoo, matrices)):
            columns = (matrix.row.tolist(), matrix.col.tolist(), matrix.data.tolist())
            entries += ((action, *entry) for entry in zip(*columns, strict=True))
        yield key, entries
    yield "reward", _non_zeros(sign * stage.reward)
    if stage.allowed is not None:
        yield "forbidden", np.argwhere(~stage.allowed).tolist()


def _non_zeros(table: FloatArray) -> list[list[float]]:
    cells, values = np.argwhere(table).tolist(), table[table != 0].tolist()
    return [[*cell, value] for cell, value in zip(cells, values, strict=True)]


def _encoded_names(names: Sequence[Hashable]) -> int | list[Any]:
    if is_numbering(names):
        return len(names)
    encoded = [_encoded(name) for name in names]
    if len(set(map(_decoded, encoded))) < len(names):
        return distinct([label(name) for name in names])
    return encoded


def _encoded(name: Hashable) -> Any:
    """Plain values and tuples and frozen sets of them are kept; other objects become text."""
    if name is None or isinstance(name, str | bool):
        return name
    if isinstance(name, Integral):
        return int(name)
    if isinstance(name, Real) and math.isfinite(name):
        return float(name)
    if isinstance(name, tuple):
        return [_encoded(part) for part in name]
    if isinstance(name, frozenset):
        return {"set": [_encoded(part) for part in in_stable_order(name)]}
    return label(name)


def _decoded(name: Any) -> Hashable:
    if isinstance(name, list):
        return tuple(map(_decoded, name))
    if isinstance(name, dict):
        if list(name) != ["set"] or not isinstance(name["set"], list):
            raise PomdpError(f"{quoted(name)} is not a name")
        return frozenset(map(_decoded, name["set"]))
    return name


def _names(kind: str, given: Any) -> Names:
    if isinstance(given, float) and given.is_integer():  # from a tool that knows only floats
        given = int(given)
    return Names(kind, map(_decoded, given) if isinstance(given, list) else given)


def _model(record: Any) -> POMDP:
    if not isinstance(record, dict) or record.get("format") != FORMAT:
        raise PomdpError(f'this JSON is not a model: it lacks "format": "{FORMAT}"')
    if record.get("version") != VERSION:
        raise PomdpError(
            f"the file has version {quoted(record.get('version'))}, but this release reads "
            f"version {VERSION}"
        )
    _check_keys(record, "the model", _REQUIRED, _OPTIONAL)
    states, actions, observations = (
        _names(kind, record[f"{kind}s"]) for kind in ("state", "action", "observation")
    )
    if not isinstance(record["stages"], list):
        raise PomdpError('"stages" must be a list')
    check_rows(len(actions) * len(record["stages"]), len(states))
    values = record.get("values", "reward")
    if values not in ("reward", "cost"):
        raise PomdpError(f'"values" must be "reward" or "cost", not {quoted(values)}')
    n = len(states)
    terminal = np.zeros(n, dtype=bool)
    listed = numbers(record.get("terminal", []), '"terminal"').reshape(-1, 1)
    terminal[_cells(listed, "terminal", (n,))] = True
    return POMDP.from_stages(
        [_stage(stage, len(actions), n, len(observations)) for stage in record["stages"]],
        record["discount"],
        states=states.values,
        actions=actions.values,
        observations=observations.values,
        initial=_dense(record, "initial", (n,)) if "initial" in record else None,
        terminal=terminal,
        terminal_reward=_dense(record, "terminal_reward", (n,)),
        is_cost=values == "cost",
    )


def _stage(record: Any, n_actions: int, n_states: int, n_observations: int) -> tuple[Any, ...]:
    _check_keys(record, "a stage", ("transition", "observation"), ("reward", "forbidden"))
    tables = []
    for key, width in (("transition", n_states), ("observation", n_observations)):
        entries = _entries(record, key, 4)
        actions, rows, columns = _cells(entries, key, (n_actions, n_states, width))
        shape = (n_actions * n_states, width)
        stacked = compact(actions * n_states + rows, columns, entries[:, 3], shape)
        tables.append(by_action(stacked, n_states))
    allowed = np.ones((n_actions, n_states), dtype=bool)
    allowed[_cells(_entries(record, "forbidden", 2), "forbidden", allowed.shape)] = False
    return (*tables, _dense(record, "reward", allowed.shape), allowed)


def _check_keys(record: Any, what: str, required: Sequence[str], optional: Sequence[str]) -> None:
    if not isinstance(record, dict):
        raise PomdpError(f"{what} must be a JSON object")
    for key in record:
        if key not in (*required, *optional):
            hint = suggestion(key, (*required, *optional))
            raise PomdpError(f"{what} has the unknown key {quoted(key)}{hint}")
    for key in required:
        if key not in record:
            raise PomdpError(f'{what} lacks "{key}"')


def _entries(record: dict[str, Any], key: str, width: int) -> FloatArray:
    entries = numbers(record.get(key, []), f'"{key}"')
    if entries.shape != (0,) and entries.shape[1:] != (width,):
        raise PomdpError(f'"{key}" must be a list of entries of {width} numbers each')
    return entries.reshape(-1, width)


def _cells(entries: FloatArray, key: str, shape: tuple[int, ...]) -> tuple[IntArray, ...]:
    cells = entries[:, : len(shape)]
    is_inside = (cells >= 0) & (cells < shape) & (cells == np.floor(cells))
    for bad in entries[~is_inside.all(axis=1)][:1]:
        entry = ", ".join(f"{number:g}" for number in bad)
        raise PomdpError(f'"{key}" has the entry [{entry}], outside a table of shape {shape}')
    indices = cells.astype(np.int64)
    ordered = indices[np.lexsort(indices.T)]
    for twice in ordered[1:][(ordered[1:] == ordered[:-1]).all(axis=1)][:1]:
        raise PomdpError(f'"{key}" has two entries for {twice.tolist()}')
    return tuple(indices.T)


def _dense(record: dict[str, Any], key: str, shape: tuple[int, ...]) -> FloatArray:
    entries = _entries(record, key, len(shape) + 1)
    table = np.zeros(shape)
    table[_cells(entries, key, shape)] = entries[:, -1]
    return table
