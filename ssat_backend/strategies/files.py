"""Strategies on disk: versioned JSON that records the prefix that a strategy was made for."""

import json
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ssat_backend.errors import FormulaError
from ssat_backend.formats.text import PathLike, parse_file, write_atomically
from ssat_backend.formulas.formula import Formula, Quantifier
from ssat_backend.strategies.checks import check_strategy
from ssat_backend.strategies.strategy import Strategy

FORMAT = "pomdp-prime strategy"
VERSION = 1


def write_strategy(strategy: Strategy, formula: Formula, path: PathLike) -> None:
    """Save a strategy for this formula, gzipped if the name ends in .gz."""
    check_strategy(formula, strategy)
    record = {
        "format": FORMAT,
        "version": VERSION,
        **_prefix(formula),
        "names": formula.names,
        "root": int(strategy.root),
        "variables": strategy.variables.tolist(),
        "values": strategy.values.tolist(),
        "child_counts": np.diff(strategy.child_starts).tolist(),
        "children": strategy.children.tolist(),
    }
    lines = (f'  "{key}": {json.dumps(x, separators=(",", ":"))}' for key, x in record.items())
    write_atomically(path, "{\n" + ",\n".join(lines) + "\n}\n")


def read_strategy(path: PathLike, formula: Formula) -> Strategy:
    """Load a strategy, and check that it is one for this formula's prefix."""
    return parse_file(path, lambda text: _parse(text, formula))


def _prefix(formula: Formula) -> dict[str, Any]:
    letters = "".join(Quantifier(kind).letter for kind in formula.quantifiers.tolist())
    return {"quantifiers": letters, "sizes": formula.sizes.tolist()}


def _parse(text: str, formula: Formula) -> Strategy:
    try:
        record = json.loads(text)
    except json.JSONDecodeError as error:
        raise FormulaError(f"line {error.lineno}: damaged JSON ({error.msg})") from None
    except (RecursionError, ValueError):
        raise FormulaError("damaged JSON (it nests too deeply, or a number is too long)") from None
    if not isinstance(record, dict) or record.get("format") != FORMAT:
        raise FormulaError(f'not a strategy file: it lacks "format": "{FORMAT}"')
    if (version := record.get("version")) != VERSION:
        raise FormulaError(f"this release reads version {VERSION}, not {version!r:.20}")
    for key, expected in _prefix(formula).items():
        if record.get(key) != expected:
            raise FormulaError(f'the strategy is for another formula: its "{key}" differ')
    if formula.names is not None and record.get("names") not in (None, list(formula.names)):
        raise FormulaError('the strategy is for another formula: its "names" differ')
    strategy = Strategy(
        _integers(record.get("variables"), "variables"),
        _integers(record.get("values"), "values"),
        np.append(
            0, np.cumsum(_integers(record.get("child_counts"), "child_counts"), dtype=np.int64)
        ),
        _integers(record.get("children"), "children"),
        int(_integers([record.get("root")], "root")[0]),
    )
    check_strategy(formula, strategy)
    return strategy


def _integers(entries: object, key: str) -> NDArray[np.int32]:
    if not (isinstance(entries, list) and all(type(x) is int and -1 <= x < 2**31 for x in entries)):
        raise FormulaError(f'"{key}" must hold whole numbers from -1 to {2**31 - 1}')
    return np.array(entries, dtype=np.int32)
