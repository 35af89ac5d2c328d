"""The built-in POMDPs by name, as the command line spells them: `rocksample:n=5,k=5`."""

import difflib
import inspect
import typing
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from typing import Any

from pomdp_solvers.errors import PomdpError
from pomdp_solvers.model.pomdp import POMDP
from problems.pomdps.hallway import hallway, hallway2
from problems.pomdps.machine import machine_maintenance
from problems.pomdps.mazes import cheese, four_by_three, heaven_hell, maze
from problems.pomdps.random_models import random_pomdp
from problems.pomdps.rocksample import rocksample
from problems.pomdps.shuttle import shuttle
from problems.pomdps.small import crying_baby, paint, tiger
from problems.pomdps.tag import tag

_KINDS = {int: "a whole number", float: "a number", bool: "true or false", str: "text"}
_TRUTHS = {"true": True, "yes": True, "1": True, "false": False, "no": False, "0": False}


@dataclass(frozen=True)
class Entry:
    name: str
    builder: Callable[..., POMDP]
    source: str

    @property
    def summary(self) -> str:
        return (self.builder.__doc__ or "").partition("\n")[0]

    @property
    def parameters(self) -> dict[str, Any]:
        """The defaults of the parameters that can be given as text."""
        signature = inspect.signature(self.builder)
        return {name: signature.parameters[name].default for name in self.kinds}

    @property
    def kinds(self) -> dict[str, type]:
        hints = typing.get_type_hints(self.builder)
        kinds = {name: (*typing.get_args(hint), hint)[0] for name, hint in hints.items()}
        return {name: kind for name, kind in kinds.items() if kind in _KINDS}


CATALOGUE = {
    entry.name: entry
    for entry in (
        Entry("tiger", tiger, "Cassandra, Kaelbling and Littman 1994"),
        Entry("crying-baby", crying_baby, "Kochenderfer 2015"),
        Entry("paint", paint, "Kushmerick, Hanks and Weld 1995"),
        Entry("shuttle", shuttle, "Chrisman 1992"),
        Entry("4x3", four_by_three, "Parr and Russell 1995"),
        Entry("cheese", cheese, "McCallum 1993"),
        Entry("heaven-hell", heaven_hell, "Geffner and Bonet 1998, after Thrun"),
        Entry("maze", maze, "your drawing"),
        Entry("hallway", hallway, "Littman, Cassandra and Kaelbling 1995"),
        Entry("hallway2", hallway2, "Littman, Cassandra and Kaelbling 1995"),
        Entry("machine-maintenance", machine_maintenance, "Cassandra 1998"),
        Entry("tag", tag, "Pineau, Gordon and Thrun 2003"),
        Entry("rocksample", rocksample, "Smith and Simmons 2004"),
        Entry("random", random_pomdp, "your seed"),
    )
}


def is_builtin(text: str) -> bool:
    """Whether the text names a built-in problem, with or without parameters."""
    return _name_in(text) in CATALOGUE


def build(text: str) -> POMDP:
    """The problem that `name` or `name:parameter=value,...` describes."""
    name, settings = _name_in(text), text.partition(":")[2]
    if name not in CATALOGUE:
        raise PomdpError(f"there is no built-in problem {name!r}{_choices(name, CATALOGUE)}")
    kinds = CATALOGUE[name].kinds
    arguments: dict[str, object] = {}
    for setting in filter(str.strip, settings.split(",")):
        key, equals, value = setting.partition("=")
        key = key.strip().replace("-", "_")
        if not equals:
            raise PomdpError(f"{name}: write {setting!r} as name=value{_choices(key, kinds)}")
        if key not in kinds:
            raise PomdpError(f"{name} has no parameter {key!r}{_choices(key, kinds)}")
        if key in arguments:
            raise PomdpError(f"{name}: {key} is given twice")
        try:
            kind = kinds[key]
            arguments[key] = _TRUTHS[value.strip().lower()] if kind is bool else kind(value)
        except (KeyError, ValueError):
            raise PomdpError(f"{name}: {key} must be {_KINDS[kind]}, not {value!r}") from None
    return CATALOGUE[name].builder(**arguments)


def listing() -> list[dict[str, Any]]:
    """The name, summary, source and default parameters of each built-in problem."""
    fields = ("name", "summary", "source", "parameters")
    return [{field: getattr(entry, field) for field in fields} for entry in CATALOGUE.values()]


def _name_in(text: str) -> str:
    return text.partition(":")[0].strip().lower().replace("_", "-")


def _choices(word: str, known: Iterable[str]) -> str:
    nearest = difflib.get_close_matches(word, list(known), n=1)
    return f"; did you mean {nearest[0]!r}?" if nearest else f"; choose from {', '.join(known)}"
