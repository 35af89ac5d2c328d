"""What the benchmark scripts share: options, reference tables, running under limits, reporting."""

import argparse
import csv
import json
import os
import resource
import statistics
import subprocess
import sys
import time
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

DATA = Path(os.environ.get("POMDP_PRIME_DATA", Path(__file__).resolve().parents[2] / "shared/data"))
MEMORY_MB = 4096

# One core for us and for every peer. Import this module before NumPy.
os.environ.update(OPENBLAS_NUM_THREADS="1", OMP_NUM_THREADS="1")


def arguments(description: str | None, time_limit: float = 10.0) -> argparse.ArgumentParser:
    """A parser with the common options; add the peer's path to it."""
    parser = argparse.ArgumentParser(description=description)
    parser.add_argument("--only", nargs="+", metavar="TEXT", help="files whose name contains this")
    parser.add_argument("--time-limit", type=float, default=time_limit, metavar="S")
    return parser


def table(name: str, only: Sequence[str] | None = None) -> list[dict[str, str]]:
    """The rows of a reference table in the data folder."""
    if not (DATA / name).is_file():
        sys.exit(f"{DATA / name} is missing: set POMDP_PRIME_DATA to the benchmark data")
    with (DATA / name).open(newline="") as file:
        rows = list(csv.DictReader(file, delimiter="\t"))
    return [row for row in rows if not only or any(text in row["file"] for text in only)]


@dataclass(frozen=True)
class Outcome:
    stdout: str
    seconds: float  # wall clock, start-up included
    exit_status: int | None  # None if it was killed at the time limit


def run(command: Sequence[object], time_limit: float, folder: Path | None = None) -> Outcome:
    """Run a command under the time limit and `MEMORY_MB` of address space."""

    def limit_memory() -> None:
        resource.setrlimit(resource.RLIMIT_AS, (MEMORY_MB << 20, MEMORY_MB << 20))

    started = time.perf_counter()
    with subprocess.Popen(
        [str(word) for word in command],
        cwd=folder,
        stdout=subprocess.PIPE,
        stderr=subprocess.DEVNULL,
        text=True,
        errors="replace",
        preexec_fn=limit_memory,
    ) as process:
        try:
            stdout, status = process.communicate(timeout=time_limit)[0], process.returncode
        except subprocess.TimeoutExpired:
            process.kill()
            stdout, status = process.communicate()[0], None
    return Outcome(stdout, time.perf_counter() - started, status)


def run_ours(words: Sequence[object], time_limit: float) -> tuple[dict[str, Any], float]:
    """Run a `pomdp-prime` command; return its JSON and its wall-clock seconds."""
    limits = ["--time-limit", time_limit, "--memory-limit", MEMORY_MB * 0.8, "--json"]
    outcome = run([sys.executable, "-P", "-m", "planning", *words, *limits], time_limit + 20)
    record = json.loads(outcome.stdout) if outcome.exit_status == 0 else {"status": "failed"}
    return record, outcome.seconds


def geometric_mean(numbers: Iterable[float]) -> float:
    listed = list(numbers)
    return statistics.geometric_mean(listed) if listed else float("nan")


def print_row(*cells: object) -> None:
    first, *rest = (f"{cell:.4g}" if isinstance(cell, float) else str(cell) for cell in cells)
    print(f"{first:<44}", *(f"{cell:>12}" for cell in rest), flush=True)


def print_target(target: str, figure: object, is_met: bool) -> None:
    print(f"{'met   ' if is_met else 'MISSED'}  {target}: {figure}", flush=True)
