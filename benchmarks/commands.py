"""The time and memory of single commands, start-up included: the median of five runs each."""

import argparse
import gzip
import json
import os
import statistics
import subprocess
import sys
import tempfile
import time
from pathlib import Path
from typing import NamedTuple

import harness

REPEATS = 5
MODELS = harness.DATA / "pomdp"


class Case(NamedTuple):
    words: str
    most_seconds: float | None = None
    most_mb: float | None = None
    exit_status: int = 0
    is_about_solving: bool = False  # whether the target leaves out start-up


class Cost(NamedTuple):
    seconds: float
    solving_seconds: float
    peak_mb: float


CASES = [
    Case("--help", 0.3),
    Case("solve tiger --horizon 10 --solver ssat", 5),
    Case("solve tiger --horizon 100 --solver ssat --json", 1, is_about_solving=True),
    Case("ssat thesis.ssat", 1),
    Case("ssat compact.ssat", 1),
    Case("encode hallway --horizon 20 -o hallway.ssat", 1),
    Case("encode baseball.POMDP.gz --horizon 3 -o baseball.ssat", most_mb=2048),
    Case("info RockSample_7_8.POMDP.gz", 5, 500),
    Case("info two-billion-states.pomdp", 1, 200, exit_status=2),
    Case("info endless.pomdp.gz", 1, 200, exit_status=2),
]


def main() -> None:
    argparse.ArgumentParser(description=__doc__).parse_args()
    harness.table("pomdp/values.tsv")  # explains itself if the data is missing
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        write_inputs(folder)
        for case in CASES:
            runs = [measure(case, folder) for _ in range(REPEATS)]
            report(case, Cost(*map(statistics.median, zip(*runs, strict=True))))


def report(case: Case, cost: Cost) -> None:
    figures = f"{cost.seconds:.2f} s, {cost.peak_mb:.0f} MB"
    limits = [(cost.seconds, case.most_seconds, "s"), (cost.peak_mb, case.most_mb, "MB")]
    if case.is_about_solving:
        limits[0] = cost.solving_seconds, case.most_seconds, "s of encoding and solving"
        figures = f"{cost.solving_seconds:.2f} s; with start-up {figures}"
    target = " and ".join(f"{most:g} {unit}" for _, most, unit in limits if most)
    is_met = all(figure < most for figure, most, _ in limits if most)
    harness.print_target(f"{case.words}, under {target}", figures, is_met)


def write_inputs(folder: Path) -> None:
    for name in ("baseball.POMDP.gz", "RockSample_7_8.POMDP.gz"):
        (folder / name).symlink_to((MODELS / name).resolve())
    for encoding in ("thesis", "compact"):
        path = folder / f"{encoding}.ssat"
        measure(Case(f"encode tiger --horizon 20 --encoding {encoding} -o {path.name}"), folder)
        lines = (line.partition(";")[0] for line in path.read_text().splitlines())
        path.write_text("\n".join(lines))
    header = "discount: 0.9\nstates: 2000000000\nactions: 2\nobservations: 2\n"
    (folder / "two-billion-states.pomdp").write_text(header)
    (folder / "endless.pomdp.gz").write_bytes(gzip.compress(b" " * 2**22) * 500)


def measure(case: Case, folder: Path) -> Cost:
    command = [sys.executable, "-P", "-m", "planning", *case.words.split()]
    started = time.perf_counter()
    with (folder / "printed").open("w") as printed:
        process = subprocess.Popen(command, cwd=folder, stdout=printed, stderr=subprocess.DEVNULL)
    _, status, usage = os.wait4(process.pid, 0)
    seconds = time.perf_counter() - started
    process.returncode = os.waitstatus_to_exitcode(status)
    if process.returncode != case.exit_status:
        sys.exit(f"`{case.words}` ended with status {process.returncode}")
    record = json.loads((folder / "printed").read_text()) if case.is_about_solving else {}
    return Cost(seconds, record.get("seconds", seconds), usage.ru_maxrss / 1024)


if __name__ == "__main__":
    main()
