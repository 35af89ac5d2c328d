"""Count the public model-counting files, and check each count against its reference."""

import math
import sys

from harness import DATA, arguments, print_row, print_target, run_ours, table

TARGET = 11


def main() -> None:
    parser = arguments(__doc__)
    parser.add_argument("--method", default="prime")
    options = parser.parse_args()
    rows = table("counting/values.tsv", options.only)
    solved = wrong = 0
    print_row("file", "kind", "status", "check", "seconds")
    for row in rows:
        words = ["count", DATA / "counting" / row["file"], "--method", options.method]
        record, seconds = run_ours(words, options.time_limit)
        is_wrong = record["status"] != "failed" and not agrees(record, row)
        wrong += is_wrong
        solved += record["status"] == "optimal" and not is_wrong and seconds <= options.time_limit
        check = "WRONG" if is_wrong else "-" if record["status"] == "failed" else "right"
        print_row(row["file"], row["kind"], record["status"], check, seconds)
    target = f"{TARGET} of 13 files in {options.time_limit:g} s each, start-up included"
    print_target(target, f"{solved} of {len(rows)}", solved >= min(TARGET, len(rows)))
    print_target("none wrongly", f"{wrong} wrong", not wrong)
    sys.exit(1 if wrong else 0)


def agrees(record: dict, row: dict[str, str]) -> bool:
    """Whether the bounds hold the reference: exactly, or to 9 digits if it is weighted."""
    lower, upper = record["lower"], record["upper"]
    if "w" not in row["kind"]:
        return isinstance(lower, int) and lower <= int(row["count"]) <= upper
    reference = float(row["count"])
    return math.isclose(min(max(reference, float(lower)), float(upper)), reference, rel_tol=1e-9)


if __name__ == "__main__":
    main()
