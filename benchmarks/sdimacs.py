"""Solve the public SSAT and QBF files, beside SharpSSAT if its path is given.

Times are wall clock, so ours include starting Python; `solving` leaves out start-up and reading.
"""

import gzip
import math
import re
import sys
import tempfile
from pathlib import Path

from harness import (
    DATA,
    arguments,
    geometric_mean,
    print_row,
    print_target,
    run,
    run_ours,
    table,
)

SOLVED_TARGET, QBF_TARGET, SPEED_TARGET = 57, 11, 2
SLOW = 0.5  # seconds: speeds are compared on the files where SharpSSAT needs this long


def main() -> None:
    parser = arguments(__doc__)
    parser.add_argument("--sharpssat", type=Path, metavar="PATH")
    options = parser.parse_args()
    wrong = measure_ssat(
        table("sdimacs/values.tsv", options.only), options.sharpssat, options.time_limit
    )
    wrong += measure_qbf(table("qdimacs/values.tsv", options.only), options.time_limit)
    print_target("no wrong value or bound", f"{wrong} wrong", not wrong)
    sys.exit(1 if wrong else 0)


def measure_ssat(rows: list[dict[str, str]], peer: Path | None, limit: float) -> int:
    """Print the table and its targets; return the number of wrong answers."""
    solved = wrong = peer_solved = 0
    speedups = []
    print_row("file", "method", "status", "check", "solving", "seconds", "SharpSSAT")
    for row in rows:
        path = DATA / "sdimacs" / row["file"]
        record, seconds = run_ours(["ssat", path], limit)
        verdict = check(record, row["value"], int(row["digits"] or 0))
        is_solved = record["status"] == "optimal" and verdict != "WRONG" and seconds <= limit
        solved += is_solved
        wrong += verdict == "WRONG"
        theirs = time_sharpssat(peer, path, limit) if peer else None
        peer_solved += theirs is not None
        if peer and (theirs or limit) >= SLOW:
            speedups.append((theirs or limit) / (seconds if is_solved else limit))
        cells = record.get("method", "-"), record["status"], verdict, record.get("seconds", "-")
        print_row(path.name[:44], *cells, seconds, theirs or ("unsolved" if peer else "-"))
    figure = f"{solved} of {len(rows)}" + (f" (SharpSSAT: {peer_solved})" if peer else "")
    target = f"{SOLVED_TARGET} of 63 SSAT files in {limit:g} s each"
    print_target(target, figure, solved >= min(SOLVED_TARGET, len(rows)))
    if speedups:
        speedup = geometric_mean(speedups)
        target = f"{SPEED_TARGET} times as fast as SharpSSAT where it needs {SLOW} s"
        print_target(target, f"{speedup:.1f} times on {len(speedups)}", speedup >= SPEED_TARGET)
    return wrong


def measure_qbf(rows: list[dict[str, str]], limit: float) -> int:
    decided = wrong = 0
    print_row("file", "method", "status", "check", "solving", "seconds")
    for row in rows:
        record, seconds = run_ours(["ssat", DATA / "qdimacs" / row["file"]], limit)
        verdict = check(record, "1" if row["truth"] == "true" else "0", 9)
        decided += record["status"] == "optimal" and verdict == "right" and seconds <= limit
        wrong += verdict == "WRONG"
        cells = record.get("method", "-"), record["status"], verdict, record.get("seconds", "-")
        print_row(row["file"][:44], *cells, seconds)
    target = f"{QBF_TARGET} of 13 QBFs in {limit:g} s each"
    print_target(target, f"{decided} of {len(rows)}", decided >= min(QBF_TARGET, len(rows)))
    return wrong


def check(record: dict, reference: str, digits: int) -> str:
    """Whether the bounds hold the reference value, to the digits that can be trusted."""
    if record["status"] == "failed" or reference == "unknown":
        return "-"
    nearest = min(max(float(reference), record["lower"]), record["upper"])
    # A reference with few digits is rounded in the last of them.
    tolerance = 1e-9 if digits >= 9 else 10.0**-digits
    return "right" if math.isclose(nearest, float(reference), rel_tol=tolerance) else "WRONG"


def time_sharpssat(peer: Path, path: Path, limit: float) -> float | None:
    """Its seconds, or None if it gives no value in time."""
    data = gzip.decompress(path.read_bytes()) if path.suffix == ".gz" else path.read_bytes()
    flags = ["-s", "-p", "-cs", 4000, *(["-u"] if re.search(rb"^a\s", data, re.MULTILINE) else [])]
    with tempfile.TemporaryDirectory() as folder:
        plain = Path(folder) / "formula.sdimacs"
        plain.write_bytes(data)
        outcome = run([peer.resolve(), *flags, plain], limit, Path(folder))
    return (
        outcome.seconds if outcome.exit_status is not None and "# END" in outcome.stdout else None
    )


if __name__ == "__main__":
    main()
