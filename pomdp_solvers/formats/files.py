"""Loads and saves models, in the format that a file's contents or name call for."""

import os

from pomdp_solvers.formats.cassandra_reader import parse_cassandra
from pomdp_solvers.formats.text import PathLike, read_text
from pomdp_solvers.model.pomdp import POMDP


def load(path: PathLike) -> POMDP:
    """Read a model."""
    return parse_cassandra(read_text(path), os.fspath(path))
