import os
import signal
import subprocess
import sys
from dataclasses import replace
from decimal import Decimal

import pytest

from benchmark_data import DATA, needs_data, table
from endless_formulas import pigeonhole_clauses, random_five_cnf
from random_circuits import random_circuit
from random_formulas import random_formula
from ssat_backend import (
    FormulaError,
    Options,
    evaluate_strategy,
    from_dimacs,
    read_formula,
    solve,
    solve_by_definition,
    write_formula,
)
from ssat_backend.solving import solve as dispatcher
from ssat_backend.solving import turns

SETTINGS = [
    *(Options(method=method) for method in ("auto", "search", "frontier", "diagrams")),
    Options(method="search", preprocess=False),
    Options(method="search", sat_oracle=False),
]


@pytest.fixture(scope="module")
def samples():
    drawn = [random_formula(seed) for seed in range(30)]
    drawn += [random_circuit(seed, 8, is_boolean=seed % 2) for seed in range(40)]
    return [(formula, solve_by_definition(formula)) for formula in drawn]


def check(samples, options):
    methods = set()
    for formula, value in samples:
        result = solve(formula, options)
        assert (result.status, result.value) == ("optimal", pytest.approx(value)), formula
        if options.strategy:
            assert evaluate_strategy(formula, result.strategy) == pytest.approx(value), formula
        methods.add(result.method)
    return methods


@pytest.mark.parametrize("strategy", [False, True])
@pytest.mark.parametrize("options", SETTINGS)
def test_every_method_finds_the_value(samples, options, strategy):
    methods = check(samples, replace(options, strategy=strategy))
    if options.method != "auto" and not strategy:
        assert methods == {options.method}


@pytest.mark.parametrize("strategy", [False, True])
@pytest.mark.parametrize(
    ("options", "winner"),
    [
        (Options(diagrams=False), "oracle"),
        (Options(sat_oracle=False), "diagrams"),
        (Options(sat_oracle=False, diagrams=False), "search"),
    ],
)
def test_rivals_that_start_at_once_agree(monkeypatch, samples, options, winner, strategy):
    monkeypatch.setattr(dispatcher, "plan_frontier", lambda *_, **__: None)
    monkeypatch.setattr(dispatcher, "expected_work", lambda _: 0)
    monkeypatch.setattr(turns, "_SOLO", 0)
    methods = check(samples, replace(options, strategy=strategy))
    assert strategy or winner in methods


@pytest.mark.parametrize("options", SETTINGS[:4])
def test_thresholds_are_decided_also_at_the_value_itself(samples, options):
    for formula, value in samples[::4]:
        for threshold, expected in ((value / 2, True), (value, True), (value + 1e-6, False)):
            assert solve(formula, options, threshold=threshold).satisfiable is expected


@pytest.mark.parametrize("options", SETTINGS[:4])
def test_a_time_limit_gives_bounds_that_only_tighten(options):
    result = solve(random_five_cnf(80), options, time_limit=0.15)
    assert result.status == "time_limit"
    assert 0 <= result.lower < result.upper <= 1
    _, lowers, uppers = zip(*result.history, strict=True)
    assert (list(lowers), list(uppers)) == (sorted(lowers), sorted(uppers, reverse=True))


def test_a_strategy_cut_short_earns_the_lower_bound():
    formula = random_five_cnf(24)
    result = solve(formula, Options(method="search", strategy=True), threshold=0.01)
    assert result.satisfiable
    assert evaluate_strategy(formula, result.strategy) >= result.lower * (1 - 1e-9) > 0


def test_a_memory_limit_stops_the_run():
    assert solve(random_five_cnf(80), memory_limit=1).status == "memory_limit"


def test_ctrl_c_stops_the_sat_solver(monkeypatch):
    from pysat.solvers import Glucose4

    answer = Glucose4.solve_limited

    def interrupted(*arguments, **keywords):
        signal.raise_signal(signal.SIGINT)
        return answer(*arguments, **keywords)

    monkeypatch.setattr(Glucose4, "solve_limited", interrupted)
    inherited = signal.signal(signal.SIGINT, signal.default_int_handler)  # a shell may ignore it
    try:
        result = solve(from_dimacs(pigeonhole_clauses(13)), Options(method="search"), time_limit=60)
    finally:
        signal.signal(signal.SIGINT, inherited)
    assert (result.status, result.lower, result.upper) == ("interrupted", 0, 1)


@pytest.mark.parametrize(
    "limits",
    [
        {"time_limit": -1},
        {"time_limit": float("nan")},
        {"memory_limit": "1"},
        {"threshold": float("nan")},
        {"threshold": "half"},
        {"tolerance": 1e-3},
    ],
)
def test_bad_limits_are_named(limits):
    with pytest.raises(FormulaError, match=next(iter(limits))):
        solve(from_dimacs([[1]]), **limits)


def test_values_far_below_floats_keep_their_digits():
    clauses = [[n, n + 1] for n in range(1, 2000, 2)]
    result = solve(from_dimacs(clauses, [("r", 0.1, range(1, 2001))]))
    assert float(result.bounds.lower / Decimal("0.19") ** 1000) == pytest.approx(1, rel=1e-9)


def test_the_outcome_does_not_depend_on_the_hash_seed(tmp_path):
    write_formula(random_five_cnf(28), tmp_path / "f.sdimacs")
    code = (
        "import ssat_backend as s; r = s.solve(s.read_formula('f.sdimacs'));"
        "print(r.bounds, r.method, r.statistics)"
    )
    outputs = {
        subprocess.check_output(
            [sys.executable, "-c", code], cwd=tmp_path, env=os.environ | {"PYTHONHASHSEED": seed}
        )
        for seed in "12"
    }
    assert len(outputs) == 1


QUICK = ("-glued", "mul_333", "game305", "ere-ctrl", "re-c880", "cnt03r", "k_ph_p-4", "x15.9")


@needs_data
@pytest.mark.parametrize("name", QUICK)
def test_public_ssat_files_have_their_reference_values(name):
    (row,) = (row for row in table("sdimacs/values.tsv") if name in row["file"])
    result = solve(read_formula(DATA / "sdimacs" / row["file"]))
    assert result.value == pytest.approx(float(row["value"]), rel=1e-9)


@needs_data
@pytest.mark.parametrize("name", ["021_0_009", "021_0_013", "ev-pr", "arbiter-06", "pipes"])
def test_public_qbfs_have_their_truth_values(name):
    (row,) = (row for row in table("qdimacs/values.tsv") if name in row["file"])
    result = solve(read_formula(DATA / "qdimacs" / row["file"]))
    assert result.lower == result.upper == (row["truth"] == "true")
