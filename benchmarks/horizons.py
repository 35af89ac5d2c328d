"""The deepest horizon, up to 20, that each solver proves optimal in time, beside pomdp-solve."""

import re
import sys
import tempfile
import warnings
from pathlib import Path

import harness

import planning
from planning.sweep.rows import Row

DEEPEST = 20
TARGETS = {"ssat": 700, "auto": 820}


def main() -> None:
    parser = harness.arguments(__doc__)
    parser.add_argument("--solvers", default="ssat,auto", metavar="A,B")
    parser.add_argument("--pomdp-solve", type=Path, metavar="PATH", help="the peer's binary")
    parser.add_argument("--output", type=Path, metavar="FOLDER", help="keep the runs, and resume")
    arguments = parser.parse_args()
    warnings.simplefilter("ignore", planning.ModelWarning)
    solvers = arguments.solvers.split(",")
    files = harness.table("pomdp/horizons.tsv", arguments.only)
    references = {
        (row["file"], int(row["horizon"])): float(row["value"])
        for row in harness.table("pomdp/values.tsv")
    }

    columns = [*solvers, *["pomdp-solve"] * (arguments.pomdp_solve is not None)]
    harness.print_row("file", "thesis PRIME", *columns)
    reached: dict[str, list[int]] = {column: [] for column in columns}
    checks: list[bool] = []
    with tempfile.TemporaryDirectory() as scratch:
        for file in files:
            path = harness.DATA / "pomdp" / file["file"]
            config = {
                "problems": str(path),
                "solvers": solvers,
                "horizons": {"from": 1, "to": DEEPEST},
                "deepest": True,
                "time_limit": arguments.time_limit,
                "memory_limit": harness.MEMORY_MB,
            }
            rows = planning.run_sweep(config, arguments.output or scratch)
            checks += check_values(rows, references)
            for solver in solvers:
                reached[solver].append(deepest_optimal([r for r in rows if r.solver == solver]))
            if arguments.pomdp_solve is not None:
                peer = arguments.pomdp_solve.resolve()
                reached["pomdp-solve"].append(deepest_of_peer(peer, path, arguments.time_limit))
            harness.print_row(path.name, file["thesis_prime"], *(r[-1] for r in reached.values()))

    thesis = [int(file["thesis_prime"]) for file in files]
    harness.print_row("sum", sum(thesis), *map(sum, reached.values()))
    for solver in set(TARGETS) & set(solvers):
        total = sum(reached[solver])
        target = f"{solver} sums to at least {TARGETS[solver]} on all 52 files"
        harness.print_target(target, total, total >= TARGETS[solver])
    if "ssat" in solvers:
        behind = sum(ours < theirs for ours, theirs in zip(reached["ssat"], thesis, strict=True))
        harness.print_target("no file where ssat is below the thesis", behind, not behind)
    harness.print_target(f"no failure in {len(checks)} checks", checks.count(False), all(checks))
    sys.exit(not all(checks))


def deepest_optimal(rows: list[Row]) -> int:
    return max((r.horizon or 0 for r in rows if r.is_finished and r.status == "optimal"), default=0)


def check_values(rows: list[Row], references: dict[tuple[str, int], float]) -> list[bool]:
    """Every run's bounds must hold the reference value, or else meet the other solvers' bounds."""
    checks = []
    for row in rows:
        others = [(r.lower, r.upper) for r in rows if r is not row and r.horizon == row.horizon]
        reference = references.get((Path(row.problem).name, row.horizon or 0))
        for lower, upper in others if reference is None else [(reference, reference)]:
            checks.append(row.status not in ("crash", "error") and meets(row, lower, upper))
            if not checks[-1]:
                print(f"WRONG: {row} against [{lower}, {upper}]", flush=True)
    return checks


def meets(row: Row, lower: float | None, upper: float | None) -> bool:
    pairs = [(row.lower, upper), (lower, row.upper)]
    known = [(low, high) for low, high in pairs if low is not None and high is not None]
    return all(low <= high + 1e-9 * max(1, abs(high)) for low, high in known)


def deepest_of_peer(binary: Path, path: Path, time_limit: float) -> int:
    """pomdp-solve saves each horizon as it goes, so one run shows how far it gets."""
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        # Our copy of the file: pomdp-solve reads no gzip, and rejects the headers of a few.
        planning.save(planning.load(path), folder / "model.pomdp")
        words = ["-pomdp", "model.pomdp", "-horizon", DEEPEST, "-save_all", "true", "-o", "out"]
        outcome = harness.run([binary, *words], time_limit, folder)
        if outcome.exit_status == 0 and (folder / "out.alpha").exists():
            return DEEPEST  # it ends early when the values have converged
        saved = (re.fullmatch(r"out\.alpha(\d+)", file.name) for file in folder.iterdir())
        return max((int(match[1]) for match in saved if match), default=0)


if __name__ == "__main__":
    main()
