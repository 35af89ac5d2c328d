"""The gap between the bounds at an infinite horizon, beside SARSOP."""

import gzip
import re
import resource
import signal
import tempfile
import warnings
from concurrent.futures import ProcessPoolExecutor
from multiprocessing import get_context
from pathlib import Path
from typing import NamedTuple

import harness

import planning

PRECISION = 1e-3  # both solvers stop here, so no gap counts as narrower
SARSOP_ERROR = 5e-4  # how far off its bounds can be
EPISODES, CONFIDENCE = 2000, 0.999
MEMORY_TARGET_MB = 2048


class Interval(NamedTuple):
    lower: float
    upper: float

    @property
    def gap(self) -> float:
        return max(self.upper - self.lower, PRECISION)


class Ours(NamedTuple):
    bounds: Interval
    seconds: float
    seconds_to_match: float  # until the gap was SARSOP's
    simulated: Interval
    peak_mb: float


def main() -> None:
    parser = harness.arguments(__doc__)
    parser.add_argument(
        "--sarsop", type=Path, metavar="PATH", help="pomdpsol; by default its recorded 10 s bounds"
    )
    parser.add_argument(
        "--full", action="store_true", help="go on to the time limit after matching SARSOP's gap"
    )
    arguments = parser.parse_args()
    limit = arguments.time_limit

    harness.print_row(
        "file", "SARSOP gap", "matched in", "seconds", "lower", "upper", "gap", "simulated", "MB"
    )
    runs: dict[str, tuple[Interval, Ours]] = {}
    for row in harness.table("pomdp/sarsop.tsv", arguments.only):
        path = harness.DATA / "pomdp" / row["file"]
        theirs = Interval(float(row["lower"]), float(row["upper"]))
        if arguments.sarsop is not None:
            theirs = run_sarsop(arguments.sarsop.resolve(), path, limit)
        # The gap only narrows, so matching it settles both targets. Memory needs the whole run.
        is_full = arguments.full or is_memory_target(path.name)
        with ProcessPoolExecutor(1, get_context("spawn")) as fresh_process:
            ours = fresh_process.submit(run_ours, path, theirs.gap, limit, is_full).result()
        runs[path.name] = theirs, ours
        harness.print_row(
            path.name,
            theirs.gap,
            ours.seconds_to_match,
            ours.seconds,
            *(f"{bound:.6g}" for bound in ours.bounds),
            ours.bounds.upper - ours.bounds.lower,
            sum(ours.simulated) / 2,
            round(ours.peak_mb),
        )
    print_targets(runs, limit)


def is_memory_target(name: str) -> bool:
    return name.startswith("RockSample_7_8")


def run_sarsop(binary: Path, path: Path, limit: float) -> Interval:
    with tempfile.TemporaryDirectory() as folder:
        copy = Path(folder, "model.pomdpx" if ".pomdpx" in path.suffixes else "model.pomdp")
        text = path.read_bytes()
        copy.write_bytes(gzip.decompress(text) if path.suffix == ".gz" else text)
        command = [binary, "--timeout", limit, "--precision", PRECISION, copy]
        # Its own limit leaves out reading the file.
        outcome = harness.run(command, limit + 600, Path(folder))
    rows = re.findall(r"^ [\d.]+ +\d+ +\d+ +(\S+) +(\S+) ", outcome.stdout, flags=re.MULTILINE)
    if not rows:
        raise SystemExit(f"SARSOP gave no bounds for {path.name}:\n{outcome.stdout[-500:]}")
    return Interval(*map(float, rows[-1]))


def run_ours(path: Path, gap_to_match: float, limit: float, is_full: bool) -> Ours:
    matched: list[float] = []

    def watch(progress: planning.Progress) -> None:
        if matched or progress.lower is None or progress.upper is None:
            return
        gap = progress.upper - progress.lower
        if gap <= gap_to_match:
            matched.append(progress.seconds)
            if gap > PRECISION and not is_full:
                signal.raise_signal(signal.SIGINT)

    signal.signal(signal.SIGINT, signal.default_int_handler)
    warnings.simplefilter("ignore", planning.ModelWarning)
    model = planning.load(path)
    result = planning.solve(model, precision=PRECISION, time_limit=limit, callback=watch)
    peak_mb = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024
    if result.policy is None or result.lower is None or result.upper is None:
        raise SystemExit(f"no policy and bounds for {path.name}")
    simulation = planning.simulate(model, result.policy, episodes=EPISODES, confidence=CONFIDENCE)
    return Ours(
        Interval(result.lower, result.upper),
        result.seconds,
        min(matched, default=float("inf")),
        Interval(*simulation.interval),
        peak_mb,
    )


def print_targets(runs: dict[str, tuple[Interval, Ours]], limit: float) -> None:
    def count(target: str, is_met: list[bool], share: float = 1) -> None:
        n_met, n_files = sum(is_met), len(is_met)
        harness.print_target(target, f"{n_met} of {n_files}", n_met >= share * n_files > 0)

    pairs = list(runs.values())
    count(
        f"SARSOP's {limit:g} s gap in at most {limit / 2:g} s, on three quarters of the files",
        [ours.seconds_to_match <= limit / 2 for _, ours in pairs],
        share=0.75,
    )
    count(
        f"our gap within {limit:g} s is never more than 10% wider",
        [ours.bounds.gap <= 1.1 * theirs.gap for theirs, ours in pairs],
    )
    count(
        "our interval meets SARSOP's",
        [
            max(theirs.lower, ours.bounds.lower)
            <= min(theirs.upper, ours.bounds.upper) + SARSOP_ERROR
            for theirs, ours in pairs
        ],
    )
    count(
        f"simulation confirms the lower bound ({CONFIDENCE:.1%} interval)",
        [ours.simulated.upper >= ours.bounds.lower - 1e-9 for _, ours in pairs],
    )
    if peaks := [ours.peak_mb for name, (_, ours) in runs.items() if is_memory_target(name)]:
        target = "peak memory under 2 GB on RockSample_7_8"
        harness.print_target(target, f"{max(peaks):.0f} MB", max(peaks) < MEMORY_TARGET_MB)


if __name__ == "__main__":
    main()
