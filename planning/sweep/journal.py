"""The results file: a versioned header, then one line of JSON for each run as it ends.

A line counts once its newline is on disk, so a sweep killed in mid-write loses that line alone.
"""

import json
import os
import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import asdict
from pathlib import Path
from typing import BinaryIO

from planning.sweep.rows import Row
from pomdp_solvers.errors import PomdpError

FORMAT, VERSION = "pomdp-prime sweep", 1
JOURNAL_NAME = "results.jsonl"
_HEADER = json.dumps({"format": FORMAT, "version": VERSION}).encode() + b"\n"


def read_sweep(path: str | os.PathLike[str]) -> list[Row]:
    """The rows in a sweep's output folder or results file, even while it runs."""
    path = Path(path)
    path = path / JOURNAL_NAME if path.is_dir() else path
    return _parse(path.read_bytes(), path)


@contextmanager
def open_journal(path: Path) -> Iterator[tuple[list[Row], Callable[[Row], None]]]:
    """Yield the rows so far, and a function that appends one."""
    with path.open("a+b") as file:
        _lock(file, path)
        file.seek(0)
        content = file.read()
        rows = _parse(content, path)
        file.truncate(content.rfind(b"\n") + 1)

        def write(line: bytes) -> None:
            file.write(line)
            file.flush()
            os.fsync(file.fileno())

        if b"\n" not in content:
            write(_HEADER)
        yield rows, lambda row: write(json.dumps(asdict(row)).encode() + b"\n")


def _parse(content: bytes, path: Path) -> list[Row]:
    if _HEADER.startswith(content):
        return []
    *lines, _unfinished = content.split(b"\n")
    try:
        header = json.loads(lines[0])
        is_ours, version = header["format"] == FORMAT, header["version"]
    except (ValueError, LookupError, TypeError):
        is_ours = False
    if not is_ours:
        raise PomdpError(f"{path} does not hold a sweep's results")
    if version != VERSION:
        raise PomdpError(f"{path} has format version {version}; this release reads {VERSION}")
    rows = []
    for number, line in enumerate(lines[1:], start=2):
        try:
            rows += [Row(**json.loads(line))] if line.strip() else []
        except (ValueError, TypeError) as error:
            raise PomdpError(f"{path}, line {number}: not a result ({error})") from None
    return rows


def _lock(file: BinaryIO, path: Path) -> None:
    """The system drops this lock when the process dies, so a killed sweep leaves none behind."""
    if sys.platform != "win32":
        import fcntl

        try:
            fcntl.flock(file, fcntl.LOCK_EX | fcntl.LOCK_NB)
        except BlockingIOError:
            raise PomdpError(f"another sweep is writing {path}") from None
