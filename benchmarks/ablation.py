"""What each technique of SSAT-Prime's search is worth, after Salmon 2018, Tables 7.2 to 7.4.

The search runs alone, without preprocessing or rivals, with one switch changed at a time. A run
that meets the time limit counts as the limit, so the ratios understate the slower setting.
"""

import math
import sys
import time
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from importlib.util import find_spec
from typing import Any

import harness

import planning
import ssat_backend
from ssat_backend.formulas.formula import Formula
from ssat_backend.prime.search import search
from ssat_backend.solving.options import Options
from ssat_backend.solving.result import Result
from ssat_backend.solving.run import Limits, Run

# The thesis's three kinds (random, POMDP, inference), and the structured families of the peers.
FILES = [
    "sdimacs/random-er/rand-5-30-150-15.46.sdimacs",
    "sdimacs/random-re/rand-6-30-180-15.145.sdimacs",
    "sdimacs/sand-castle/SC-12.sdimacs",
    "sdimacs/tiger/Tiger-15.sdimacs",
    "sdimacs/toilet/toilet_a_08_01.6.sdimacs",
    "sdimacs/pec/re-c432-0.125-0.01.sdimacs",
    "sdimacs/mpec/ere-router-0.125-0.01.sdimacs",
    "sdimacs/qbf-k-ph/k_ph_p-4.sdimacs",
    "counting/log-1.cnf.gz",
    "counting/50-10-1-q.cnf",
]
POMDPS = {"tiger.95.POMDP": 6, "query.s2.POMDP": 4}  # horizons, in the thesis's encoding
NETWORKS = ["students_03_02-0015.uai"]

Statistics = Mapping[str, int]


def share(part: str, rest: str) -> Callable[[Statistics], str]:
    return lambda counts: f"{counts[part] / max(1, counts[part] + counts[rest]):.0%}"


@dataclass(frozen=True)
class Experiment:
    """Settings to set beside the defaults; each cell shows seconds and one counter."""

    title: str
    counter: Callable[[Statistics], object]
    settings: dict[str, dict[str, Any]]


EXPERIMENTS = [
    Experiment(
        "Watches (Table 7.2): watched clauses seen at once to be satisfied",
        share("satisfied_skips", "clause_visits"),
        {"plain": {"watches": "plain"}},
    ),
    Experiment(
        "Cache (Table 7.3): misses",
        share("cache_misses", "cache_hits"),
        {
            "unrestricted": {"cache": "unrestricted"},
            "1000 entries": {"cache": "count", "cache_entries": 1000},
            "1 MB": {"cache_megabytes": 1},
            "off": {"cache": "off"},
        },
    ),
    Experiment(
        "Keys (Table 7.4): components reused",
        share("cache_hits", "cache_misses"),
        {"basic": {"keys": "basic"}}
        | ({"canonical": {"keys": "canonical"}} if find_spec("igraph") else {}),
    ),
    Experiment(
        "Branching: decisions",
        lambda counts: counts["decisions"],
        {name: {"branching": name} for name in ["activity", "occurrences", "prefix"]},
    ),
    Experiment(
        "Without one technique: decisions",
        lambda counts: counts["decisions"],
        {name: {name: False} for name in ["components", "learning", "pure_literals", "gates"]},
    ),
    Experiment(
        "Shortcuts: decisions",
        lambda counts: counts["decisions"],
        {
            "no bounds": {"branch_and_bound": False},
            "no SAT calls": {"sat_components": False},
            "no tables": {"truth_tables": "off"},
            "all tables": {"truth_tables": "always"},
        },
    ),
]


def load_formulas() -> dict[str, Formula]:
    harness.table("sdimacs/values.tsv")  # explains itself if the data is missing
    formulas = {}
    for name in FILES:
        read = ssat_backend.read_counting if ".cnf" in name else ssat_backend.read_formula
        formulas[name.rpartition("/")[2].removesuffix(".sdimacs")] = read(harness.DATA / name)
    for name, horizon in POMDPS.items():
        model = planning.load(harness.DATA / "pomdp" / name)
        formulas[f"{name} h={horizon}"] = planning.encode(model, horizon, "thesis").formula
    for name in NETWORKS:
        network = ssat_backend.read_network(harness.DATA / "bn" / name)
        evidence = ssat_backend.read_evidence(harness.DATA / "bn" / f"{name}.evid", network)
        formulas[name] = ssat_backend.Inference(network, evidence).formula()
    return formulas


def measure(formula: Formula, options: Options, limit: float) -> tuple[float, Result]:
    started = time.perf_counter()
    result = search(formula, options, Run(Limits(limit)))
    return min(limit, time.perf_counter() - started), result


def print_line(name: str, cells: list[str]) -> None:
    print(f"{name:<30}", *(f"{cell:>16}" for cell in cells), flush=True)


def main() -> int:
    arguments = harness.arguments(__doc__, time_limit=0.7).parse_args()
    formulas = {
        name: formula
        for name, formula in load_formulas().items()
        if not arguments.only or any(text in name for text in arguments.only)
    }
    ratios: dict[str, float] = {}
    n_disagreements = 0
    for experiment in EXPERIMENTS:
        print(f"\n{experiment.title}, after the seconds")
        print_line("", ["defaults", *experiment.settings])
        slowdowns: dict[str, list[float]] = {label: [] for label in experiment.settings}
        for name, formula in formulas.items():
            runs = [measure(formula, Options(), arguments.time_limit)]  # afresh, as machines drift
            for label, changes in experiment.settings.items():
                runs.append(measure(formula, Options(**changes), arguments.time_limit))
                slowdowns[label].append(runs[-1][0] / runs[0][0])
            lower, upper = max(r.lower for _, r in runs), min(r.upper for _, r in runs)
            n_disagreements += lower > upper and not math.isclose(lower, upper, rel_tol=1e-8)
            cells = [
                f"{'' if result.status == 'optimal' else '>'}{seconds:.3f} "
                f"{experiment.counter(result.statistics)!s:>7}"
                for seconds, result in runs
            ]
            print_line(name, cells)
        means = {label: harness.geometric_mean(times) for label, times in slowdowns.items()}
        print_line("time, geometric mean", [f"{mean:.2f} x" for mean in [1, *means.values()]])
        ratios |= means

    print()
    best = min(ratios, key=ratios.__getitem__)
    print(f"The fastest other setting, {best}, takes {ratios[best]:.2f} of the defaults' time.")
    harness.print_target("disagreements between settings, 0", n_disagreements, not n_disagreements)
    return 1 if n_disagreements else 0


if __name__ == "__main__":
    sys.exit(main())
