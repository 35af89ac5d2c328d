"""Model files: read by their content, written by their suffix."""

import os
import re
from pathlib import Path

from pomdp_solvers.errors import PomdpError
from pomdp_solvers.formats.cassandra_reader import parse_cassandra
from pomdp_solvers.formats.cassandra_writer import cassandra_text
from pomdp_solvers.formats.model_json import json_text, parse_json
from pomdp_solvers.formats.text import (
    TEXT_BEFORE_JSON,
    PathLike,
    holds_json,
    read_text,
    write_atomically,
)
from pomdp_solvers.model.pomdp import POMDP

_WRITERS = {".pomdp": cassandra_text, ".json": json_text}


def load(path: PathLike) -> POMDP:
    """Read a model in Cassandra's format, POMDPX or our JSON, gzipped or not."""
    text, source = read_text(path), os.fspath(path)
    first = re.search(r"\S", text)
    if first is None:
        raise PomdpError(f"{source}: the file is empty")
    if first[0] == "<":
        from pomdp_solvers.formats.pomdpx_reader import parse_pomdpx

        return parse_pomdpx(text, source)
    if first[0] in "{[":
        return parse_json(text, source)
    if holds_json(text):
        raise PomdpError(f"{source}: {TEXT_BEFORE_JSON}")
    return parse_cassandra(text, source)


def save(model: POMDP, path: PathLike) -> None:
    """Write a model as .pomdp or as .json, which holds everything; gzipped if .gz follows."""
    if not isinstance(model, POMDP):
        raise PomdpError(f"save takes a POMDP and then a path, not a {type(model).__name__}")
    writer = _WRITERS.get(format_suffix(path))
    if writer is None:
        raise PomdpError(f"{path}: a model is written as .pomdp or .json, with or without .gz")
    write_atomically(path, writer(model))


def format_suffix(path: PathLike) -> str:
    """The suffix that tells a file's format: in lower case, and not counting .gz."""
    return Path(Path(path).name.lower().removesuffix(".gz")).suffix
