"""A sweep's TOML file."""

import glob
import math
import tomllib
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from itertools import product
from pathlib import Path
from typing import Any

from planning.registry import find_solver, unknown
from planning.sources import names_a_file
from planning.sweep.rows import Job
from pomdp_solvers.errors import PomdpError
from pomdp_solvers.formats.text import read_text
from problems.catalogue import CATALOGUE

MAX_RUNS = 1_000_000


@dataclass(frozen=True)
class Config:
    problems: tuple[str, ...]
    horizons: tuple[int | None, ...]  # ascending, the infinite one last
    solvers: tuple[str, ...] = ("auto",)
    seeds: tuple[int, ...] = (0,)
    time_limit: float = 10.0
    memory_limit: float = 4096.0
    discount: float | None = None
    precision: float | None = None
    deepest: bool = False  # only look for the deepest horizon that each solver finishes
    folder: Path = Path()  # where the problems' paths start

    def series(self) -> list[list[Job]]:
        """The jobs of each problem, solver and seed, by ascending horizon."""
        limits = (self.time_limit, self.memory_limit, self.discount, self.precision)
        return [
            [Job(problem, horizon, solver, seed, *limits) for horizon in self.horizons]
            for problem, solver, seed in product(self.problems, self.solvers, self.seeds)
        ]


def read_config(path: Path) -> Config:
    text = read_text(path)
    try:
        return parse_config(tomllib.loads(text), path.parent)
    except (tomllib.TOMLDecodeError, PomdpError) as error:
        raise PomdpError(f"{path}: {error}") from None


def parse_config(table: Mapping[str, Any], folder: Path) -> Config:
    for key in table:
        if key not in _READERS:
            raise unknown("key", key, _READERS)
    for key in ("problems", "horizons"):
        if key not in table:
            raise PomdpError(f"the key {key!r} is missing")
    settings = {key: _READERS[key](key, value) for key, value in table.items()}
    left_out = settings.pop("exclude", ())
    matches = (match for name in settings["problems"] for match in _matches(name, folder))
    settings["problems"] = tuple(
        match for match in dict.fromkeys(matches) if not any(map(Path(match).match, left_out))
    )
    if not settings["problems"]:
        raise PomdpError("'exclude' leaves no problem")
    config = Config(**settings, folder=folder)
    n_runs = math.prod(map(len, (config.problems, config.horizons, config.solvers, config.seeds)))
    if n_runs > MAX_RUNS:
        raise PomdpError(f"that makes {n_runs:,} runs; the limit is {MAX_RUNS:,}")
    return config


def _matches(name: str, folder: Path) -> list[str]:
    if (folder / name).is_file():
        return [name]
    if not names_a_file(name):
        if (builtin := name.partition(":")[0]) not in CATALOGUE:
            raise unknown("problem", builtin, CATALOGUE)
        return [name]
    if files := sorted(glob.glob(name, root_dir=folder)):  # noqa: PTH207 (it may be absolute)
        return files
    raise PomdpError(f"no file matches {name!r} from the folder {folder}")


def _listed(key: str, value: Any) -> list[Any]:
    """One item, a list, or a range `{ from = 1, to = 20 }`."""
    if isinstance(value, dict):
        if set(value) != {"from", "to"}:
            raise PomdpError(f"a range of {key} is written {{ from = 1, to = 20 }}")
        first, last = _whole(key, value["from"]), _whole(key, value["to"])
        if last - first >= MAX_RUNS:
            raise PomdpError(f"the range of {key} is longer than the limit of {MAX_RUNS:,} runs")
        value = list(range(first, last + 1))
    if value == []:
        raise PomdpError(f"{key!r} is empty")
    return value if isinstance(value, list) else [value]


def _checked(key: str, value: Any, is_valid: bool, expected: str) -> Any:
    if not is_valid:
        raise PomdpError(f"{key!r} takes {expected}, not {value!r}")
    return value


def _whole(key: str, value: Any) -> int:
    return _checked(key, value, type(value) is int and value >= 0, "whole numbers from 0")


def _texts(key: str, value: Any) -> tuple[str, ...]:
    items = _listed(key, value)
    return tuple(
        _checked(key, item, isinstance(item, str) and item != "", "names") for item in items
    )


def _positive(key: str, value: Any) -> float:
    is_valid = type(value) in (int, float) and 0 < value < math.inf
    return float(_checked(key, value, is_valid, "a positive number"))


def _discount(key: str, value: Any) -> float:
    return float(_checked(key, value, type(value) in (int, float) and 0 <= value <= 1, "0 to 1"))


def _horizons(key: str, value: Any) -> tuple[int | None, ...]:
    items = _listed(key, value)
    finite = [_whole(key, item) for item in items if item not in ("inf", math.inf)]
    return (*sorted(set(finite)), *[None] * (len(finite) < len(items)))


_READERS: dict[str, Callable[[str, Any], Any]] = {
    "problems": _texts,
    "exclude": _texts,
    "horizons": _horizons,
    "solvers": lambda key, value: tuple({find_solver(x).name: 0 for x in _texts(key, value)}),
    "seeds": lambda key, value: tuple({_whole(key, seed): 0 for seed in _listed(key, value)}),
    "time_limit": _positive,
    "memory_limit": _positive,
    "discount": _discount,
    "precision": _positive,
    "deepest": lambda key, value: _checked(key, value, isinstance(value, bool), "true or false"),
}
