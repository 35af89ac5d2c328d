"""Incremental pruning beside pomdp-solve, on the files and horizons where that needs 0.5 s or more.

pomdp-solve runs once a file, to the horizon that it reaches in 10 s, and says what each horizon
took. Neither side's time includes reading the file. We are timed twice: as users get it, for the
initial belief, and with `all_beliefs`, which finds all the vectors that pomdp-solve does.
"""

import re
import sys
import tempfile
import warnings
from pathlib import Path

import harness

import planning

LEAST_PEER_SECONDS = 0.5
TARGET_SPEED_UP = 5


def main() -> None:
    parser = harness.arguments(__doc__, time_limit=15)
    parser.add_argument("--pomdp-solve", type=Path, required=True, metavar="PATH")
    parser.add_argument("--deeper", type=int, default=0, metavar="N", help="try N horizons more")
    arguments = parser.parse_args()
    warnings.simplefilter("ignore", planning.ModelWarning)
    references = {
        (row["file"], int(row["horizon"])): float(row["value"])
        for row in harness.table("pomdp/values.tsv")
    }

    harness.print_row("file", "horizon", "pomdp-solve", "ours", "all beliefs", "speed-up")
    speed_ups: list[float] = []
    whole_speed_ups: list[float] = []
    checks: list[bool] = []
    for row in harness.table("pomdp/horizons.tsv", arguments.only):
        model = planning.load(harness.DATA / "pomdp" / row["file"])
        deepest = max(1, int(row["pomdp_solve_horizon"]) + arguments.deeper)
        peer = peer_seconds(arguments.pomdp_solve.resolve(), model, deepest, arguments.time_limit)
        for horizon, theirs in peer.items():
            if theirs < LEAST_PEER_SECONDS:
                continue
            ours, whole = (
                planning.solve(model, horizon, "incremental-pruning", time_limit=30, all_beliefs=a)
                for a in (False, True)
            )
            reference = references.get((row["file"], horizon), whole.value)
            checks += [is_right(ours, reference), is_right(whole, reference)]
            speed_ups.append(theirs / ours.seconds)
            whole_speed_ups.append(theirs / whole.seconds)
            times = theirs, ours.seconds, whole.seconds
            harness.print_row(row["file"], horizon, *times, speed_ups[-1])

    for label, ratios in (("", speed_ups), ("for all beliefs, ", whole_speed_ups)):
        mean, least = harness.geometric_mean(ratios), min(ratios, default=float("nan"))
        target = f"{label}at least {TARGET_SPEED_UP} times as fast over {len(ratios)} runs"
        harness.print_target(target, f"{mean:.1f}", mean >= TARGET_SPEED_UP)
        harness.print_target(f"{label}slower on none; least speed-up", f"{least:.1f}", least >= 1)
    harness.print_target(f"no failure in {len(checks)} checks", checks.count(False), all(checks))
    sys.exit(not all(checks))


def peer_seconds(
    binary: Path, model: planning.POMDP, horizon: int, time_limit: float
) -> dict[int, float]:
    """By horizon, for those that pomdp-solve finishes."""
    with tempfile.TemporaryDirectory() as name:
        # Our copy of the file: pomdp-solve reads no gzip, and rejects the headers of a few.
        planning.save(model, Path(name) / "model.pomdp")
        command = [binary, "-pomdp", "model.pomdp", "-horizon", horizon, "-o", "out"]
        printed = harness.run(command, time_limit, Path(name)).stdout
    epochs = re.findall(r"Epoch: (\d+)\.\.\.\d+ vectors in .*?\(([\d.]+) total\)", printed)
    return {int(epoch): float(seconds) for epoch, seconds in epochs}


def is_right(result: planning.Result, reference: float | None) -> bool:
    if result.status != "optimal" or result.value is None or reference is None:
        return False
    return abs(result.value - reference) <= 1e-7 * max(1, abs(reference))


if __name__ == "__main__":
    main()
