"""The public benchmark files and their reference values, read in place."""

import csv
import os
from pathlib import Path

import pytest

_DEFAULT = Path(__file__).resolve().parents[3] / "shared" / "data"
DATA = Path(os.environ.get("POMDP_PRIME_DATA", _DEFAULT))

needs_data = pytest.mark.skipif(
    not DATA.is_dir(), reason="no benchmark data: put it in ../shared/data or set POMDP_PRIME_DATA"
)


def table(name):
    """The rows of a reference table, or none when the data is absent."""
    if not DATA.is_dir():
        return []
    with (DATA / name).open(newline="") as file:
        return list(csv.DictReader(file, delimiter="\t"))


def pomdp_values():
    """The optimal values by file name and horizon."""
    return {(r["file"], int(r["horizon"])): float(r["value"]) for r in table("pomdp/values.tsv")}
