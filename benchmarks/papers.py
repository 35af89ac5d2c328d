"""The headline comparisons of Zawadzki, Bennett and Mali, as they come out here.

`--only` takes the names of parts: zawadzki, bennett, mali, rules, chains.
"""

import sys
from collections import Counter
from collections.abc import Iterable
from dataclasses import replace
from statistics import mean

from harness import arguments, geometric_mean, print_row, print_target

import problems
from ssat_backend import MaxSatOptions, Options, Result, count, solve_maxsat

SEEDS = range(4)
# The smaller instances within the paper's ranges (its Table 1).
SHOPS = [(4, 2, 8), (5, 2, 8), (5, 2, 6), (5, 2, 10), (6, 3, 10), (6, 3, 8), (7, 4, 10), (7, 4, 8)]
FAMILIES = {
    "job shop": [problems.job_shop(*shape) for shape in SHOPS],
    "3-colouring": [problems.colouring(v, 0.7, seed) for v in (7, 8) for seed in SEEDS],
    "logistics": [problems.logistics(c, 1.1, 4, 3, 8, seed=s) for c in (6, 10) for s in SEEDS],
    "random 2.5": [problems.random_projected(v, 0.1, 2.5, s) for v in (100, 150) for s in SEEDS],
    "random 4.0": [problems.random_projected(v, 0.1, 4.0, s) for v in (100, 150) for s in SEEDS],
}
# The instances on which POPS beat mDPLL and lost to it, then the same for mDPLL/C.
PUBLISHED = {
    "job shop": "136:2 and 138:0",
    "3-colouring": "173:27 and 198:2",
    "logistics": "737:222 and 783:176",
    "random 2.5": "POPS ahead of mDPLL",
    "random 4.0": "mDPLL ahead of POPS",
}
BLIND = MaxSatOptions.blind()
SEARCHES = {
    "blind": BLIND,
    "mmwo-1": replace(BLIND, ordering="mmwo-1"),
    "mmwo-2": replace(BLIND, ordering="mmwo-2"),
    "rule 3": replace(BLIND, rules=[3]),
    "all rules": replace(BLIND, rules=range(1, 16)),
    "default": MaxSatOptions(),
}


def check_agreement(results: Iterable[Result]) -> None:
    bounds = [result.bounds for result in results]
    if max(lower for lower, _ in bounds) > min(upper for _, upper in bounds):
        sys.exit(f"WRONG: these bounds have no value in common: {bounds}")


def zawadzki(time_limit: float) -> None:
    methods = ("pops", "mdpll", "mdpll-c")
    print_row("seconds", *methods)
    summaries = []
    for family, formulas in FAMILIES.items():
        wins: Counter[tuple[str, bool]] = Counter()
        for number, formula in enumerate(formulas, start=1):
            results = [count(formula, method, time_limit=time_limit) for method in methods]
            check_agreement(results)
            times = [r.seconds if r.status == "optimal" else float("inf") for r in results]
            print_row(f"{family} {number}", *times)
            for method, seconds in zip(methods[1:], times[1:], strict=True):
                wins[method, times[0] < seconds] += times[0] != seconds
        scores = " and ".join(f"{wins[m, True]}:{wins[m, False]}" for m in methods[1:])
        summaries.append(f"  {family}: {scores} (paper: {PUBLISHED[family]})")
    print("POPS's wins and losses against mDPLL and against mDPLL/C", *summaries, sep="\n")


def bennett(_: float) -> None:
    print_row("30 variables, 50 clauses, 4 literals", "nodes", "subsumption", "seconds", "with it")
    rows = []
    for seed in range(20):
        formula = problems.random_ksat(30, 50, 4, seed=seed)
        plain, pruned = (
            count(formula, "inclusion-exclusion", Options(subsumption=is_on))
            for is_on in (False, True)
        )
        check_agreement([plain, pruned])
        nodes = plain.statistics["nodes"], pruned.statistics["nodes"]
        rows.append((*nodes, plain.seconds, pruned.seconds))
        print_row(f"seed {seed}", *rows[-1])
    plain_nodes, pruned_nodes, _, seconds = zip(*rows, strict=True)
    saved = 1 - mean(pruned_nodes) / mean(plain_nodes)
    print(f"nodes saved by subsumption: {saved:.0%} (paper: 33%)")
    print_target("under 1 s an instance", f"slowest {max(seconds):.2f} s", max(seconds) < 1)


def mali(time_limit: float) -> None:
    games = {f"chain, depth {d}": problems.implication_chain(d, broken=True) for d in (4, 6)}
    games |= {f"3-CNF {s}": problems.random_maxsat((7, 6, 8), 55, seed=s) for s in SEEDS}
    questions = [(name, game, None) for name, game in games.items()]
    # As in the paper's Table 4: a universal clause puts the threshold out of reach.
    flawed = problems.random_maxsat((12, 6, 8), 40, seed=0)
    questions.append(("3-CNF, threshold out of reach", flawed, flawed.total_weight))
    print_row("nodes (> where stopped)", *SEARCHES)
    rows = []
    for name, game, threshold in questions:
        results = [
            solve_maxsat(game, options, threshold=threshold, time_limit=time_limit)
            for options in SEARCHES.values()
        ]
        check_agreement(results)
        print_row(name, *(f"{'>' * (r.status == 'time_limit')}{nodes_of(r)}" for r in results))
        rows.append(results)
    for label, cost in (("nodes", nodes_of), ("seconds", lambda result: result.seconds)):
        gains = [[cost(row[0]) / cost(result) for result in row] for row in rows]
        print_row(
            f"gain over blind search in {label}", *map(geometric_mean, zip(*gains, strict=True))
        )
    print("paper: MMWO-1 gains 1 to 133 times, MMWO-2 1.3 to 7.9, rule 3 nothing or over 24,000")


def rules(time_limit: float) -> None:
    games = [problems.random_maxsat((3, 4, 4), 35, seed=seed) for seed in SEEDS]
    blind = [solve_maxsat(game, BLIND, time_limit=time_limit) for game in games]
    print_row("gain over blind search of one rule, everywhere", "in nodes", "in seconds")
    for rule in range(1, 16):
        options = replace(BLIND, rules=[rule], schedule="everywhere")
        results = [solve_maxsat(game, options, time_limit=time_limit) for game in games]
        pairs = list(zip(blind, results, strict=True))
        for pair in pairs:
            check_agreement(pair)
        is_cut = any(result.status != "optimal" for result in blind + results)
        print_row(
            f"rule {rule}{' (stopped early)' * is_cut}",
            geometric_mean(nodes_of(without) / nodes_of(result) for without, result in pairs),
            geometric_mean(without.seconds / result.seconds for without, result in pairs),
        )


def nodes_of(result: Result) -> int:
    return max(1, result.statistics["nodes"])


def chains(_: float) -> None:
    times = []
    for seed in range(5):
        for broken in (False, True):
            game = problems.implication_chain(6, broken, seed=seed)
            result = solve_maxsat(game)
            if (result.value == game.total_weight) == broken:
                sys.exit(f"WRONG: chain {seed} has the value {result.value}")
            times.append(result.seconds)
            times += [solve_maxsat(game, threshold=result.value + x).seconds for x in (0, 1)]
    target = "implication chains of 26 variables and 50 clauses (51 if broken) in under 0.1 s"
    print_target(target, f"slowest of {len(times)} questions {max(times):.3f} s", max(times) < 0.1)


def main() -> None:
    options = arguments(__doc__, time_limit=1.0).parse_args()
    for part in (zawadzki, bennett, mali, rules, chains):
        if not options.only or part.__name__ in options.only:
            part(options.time_limit)
            print()


if __name__ == "__main__":
    main()
