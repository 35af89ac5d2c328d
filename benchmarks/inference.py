"""The probability of evidence in the public networks, beside Ganak (pip install pyganak).

Ganak counts the weighted CNF of Salmon's section 3.2, with determinism and evidence exploited.
Each side runs in a process of its own. The verdict compares solving alone: for us that includes
pruning and encoding, for Ganak only its call to count.
"""

import itertools
import json
import math
import resource
import sys
import time
from importlib.util import find_spec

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

MOST_MEGABYTES = 2048
GANAK_SECONDS = 30  # a longer run counts as this long


def main() -> None:
    parser = arguments(__doc__)
    parser.add_argument("--ganak", nargs=2, metavar=("NET", "EVIDENCE"), help="run Ganak alone")
    options = parser.parse_args()
    if options.ganak:
        print(json.dumps(count_with_ganak(*options.ganak)))
        return
    rows = table("bn/values.tsv", options.only)
    queries = [
        (DATA / "bn" / row["file"], e if "=" in (e := row["evidence"]) else DATA / "bn" / e)
        for row in rows
    ]
    # All our runs come first, so that the peak memory of the children so far is ours.
    ours = [run_ours(["infer", net, "--evidence", e], options.time_limit) for net, e in queries]
    megabytes = resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss / 1024

    n_right, solving_ratios, wall_ratios = 0, [], []
    print_row("file", "check", "seconds", "wall", "Ganak check", "Ganak", "Ganak wall")
    for row, query, (record, wall) in zip(rows, queries, ours, strict=True):
        n_right += check(record, row) == "right" and wall < options.time_limit
        cells = [row["file"], check(record, row), record.get("seconds", wall), wall]
        if find_spec("pyganak"):
            outcome = run([sys.executable, __file__, "--ganak", *query], GANAK_SECONDS)
            status = "time_limit" if outcome.exit_status is None else "failed"
            peer = {"status": status, "seconds": outcome.seconds}
            if outcome.exit_status == 0:
                peer = json.loads(outcome.stdout.splitlines()[-1])
            if peer["status"] != "failed":
                solving_ratios.append(peer["seconds"] / cells[2])
                wall_ratios.append(outcome.seconds / wall)
            cells += [check(peer, row), peer["seconds"], outcome.seconds]
        print_row(*cells)

    target = f"all match to 1e-9, each in {options.time_limit:g} s with start-up"
    print_target(target, f"{n_right} of {len(rows)}", n_right == len(rows))
    print_target(f"under {MOST_MEGABYTES} MB", f"{megabytes:.0f} MB", megabytes < MOST_MEGABYTES)
    speed = geometric_mean(solving_ratios)
    figure = f"{speed:.1f} times as fast ({geometric_mean(wall_ratios):.1f} by the wall clock)"
    figure = f"{figure} on {len(wall_ratios)} files" if wall_ratios else "Ganak did not run"
    print_target("no slower than Ganak in geometric mean", figure, speed >= 1)
    sys.exit(0 if n_right == len(rows) else 1)


def check(record: dict, row: dict[str, str]) -> str:
    if record["status"] != "optimal":
        return record["status"]
    is_right = math.isclose(float(record["value"]), float(row["probability"]), rel_tol=1e-9)
    return "right" if is_right else "WRONG"


def count_with_ganak(path: str, evidence: str) -> dict:
    import numpy as np
    import pyganak

    from ssat_backend import read_evidence, read_network
    from ssat_backend.inference.files import parse_pairs

    network = read_network(path)
    named = dict(parse_pairs(evidence)) if "=" in evidence else read_evidence(evidence, network)
    numbers, clauses, weights = itertools.count(1), [], {}
    indicators = []
    for size in network.sizes:
        own = [next(numbers) for _ in range(1 if size == 2 else size)]
        if size != 2:
            clauses += [own, *([-a, -b] for a, b in itertools.combinations(own, 2))]
        indicators.append([-own[0], own[0]] if size == 2 else own)
    clauses += ([indicators[place][k]] for place, k in network.observations(named).items())
    for scope, entries in network.factors:
        for states, entry in np.ndenumerate(entries):
            cube = [indicators[place][k] for place, k in zip(scope, states, strict=True)]
            if entry == 0:
                clauses.append([-literal for literal in cube])
            elif entry != 1:
                weights[parameter := next(numbers)] = float(entry)
                clauses.append([parameter, *(-literal for literal in cube)])
                clauses += ([-parameter, literal] for literal in cube)

    counter = pyganak.WeightedCounter()
    counter.new_vars(next(numbers) - 1)
    counter.add_clauses(clauses)
    for parameter, weight in weights.items():
        counter.set_lit_weight(parameter, weight)
        counter.set_lit_weight(-parameter, 1.0)
    started = time.perf_counter()
    value = counter.count()
    return {"status": "optimal", "value": value, "seconds": time.perf_counter() - started}


if __name__ == "__main__":
    main()
