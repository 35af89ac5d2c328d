"""`solve`, `compare` and `encode`, and the conventions that all commands share."""

import json
import signal
import subprocess
import sys

import pytest

import planning
import problems
from benchmark_data import DATA, needs_data
from command_line import pomdp_prime

TIGER_AT_3 = 2.3098


def test_solve_prints_the_contracts_keys():
    record = pomdp_prime("solve", "tiger", "--horizon", 3, "--json").json
    assert {"status", "value", "lower", "upper", "action", "seconds"} <= set(record)
    assert (record["status"], record["action"]) == ("optimal", "listen")
    assert record["value"] == pytest.approx(TIGER_AT_3)


def test_a_missing_bound_is_null():
    record = pomdp_prime("solve", "tiger", "--horizon", 3, "--solver", "qmdp", "--json").json
    assert (record["status"], record["lower"]) == ("bound", None)


def test_solve_saves_a_policy(tmp_path):
    assert pomdp_prime("solve", "tiger", "--horizon", 3, "-o", tmp_path / "p.json").status == 0
    model = problems.tiger()
    policy = planning.load_policy(tmp_path / "p.json", model)
    assert planning.evaluate(model, policy) == pytest.approx(TIGER_AT_3)


def test_a_cost_model_shows_its_cost(tmp_path):
    path = tmp_path / "toll.pomdp"
    path.write_text(
        "discount: 1 values: cost states: 1 actions: 1 observations: 1\n"
        "T: * identity O: * uniform R: * : * : * : * 3"
    )
    lines = [
        line.split() for line in pomdp_prime("solve", path, "--horizon", 2).stdout.splitlines()
    ]
    assert ["value", "-6"] in lines
    assert ["cost", "6"] in lines


def test_compare_prints_a_table_and_a_verdict():
    status, stdout, stderr = pomdp_prime("compare", "tiger", "--horizon", 5)
    assert (status, stderr) == (0, "")
    assert "incremental-pruning" in stdout
    assert "The routes agree" in stdout


def test_compare_exits_with_3_when_inconclusive():
    outcome = pomdp_prime("compare", "tiger", "--horizon", 2, "--solvers", "ssat,fib", "--json")
    assert (outcome.status, outcome.json["agree"]) == (3, None)
    assert {"solver", "status", "value", "policy_value", "seconds"} <= set(
        outcome.json["results"][0]
    )


def test_compare_exits_with_1_on_a_disagreement(monkeypatch):
    monkeypatch.setattr("planning.comparison.running.evaluate", lambda *_, **__: -99.0)
    outcome = pomdp_prime("compare", "tiger", "--horizon", 2, "--json")
    assert (outcome.status, outcome.json["agree"]) == (1, False)


@needs_data
def test_compare_takes_a_formula_file():
    outcome = pomdp_prime("compare", DATA / "sdimacs/sand-castle/SC-2.sdimacs", "--json")
    assert outcome.json["agree"] is True
    assert outcome.json["results"][0]["value"] == pytest.approx(0.46)


@pytest.mark.parametrize("name", ["t.ssat", "t.sdimacs", "t.ssat.gz"])
@pytest.mark.parametrize("encoding", ["thesis", "compact"])
def test_an_encoded_file_solves_to_the_models_value(tmp_path, encoding, name):
    path = tmp_path / name
    words = ["--horizon", 3, "--encoding", encoding, "-o", path, "--json"]
    encoded = pomdp_prime("encode", "tiger", *words).json
    probability = pomdp_prime("ssat", path, "--json").json["value"]
    assert 10 ** encoded["log10_scale"] * probability + encoded["offset"] == pytest.approx(
        TIGER_AT_3
    )


@pytest.mark.parametrize(
    ("words", "message"),
    [
        (["solve", "tigre"], "tiger"),
        (["solve", "missing.pomdp"], "missing.pomdp"),
        (["solve", "tiger", "--solver", "pbv"], "did you mean 'pbvi'"),
        (["solve", "tiger", "--discount", "1"], "--horizon"),
        (["solve", "tiger", "--discount", "2"], "discount"),
        (["solve", "tiger", "--time-limit", "-1"], "positive"),
        (["solve", "tiger", "-o", "no/such/folder/p.json"], "does not exist"),
        (["compare", "tiger"], "--horizon"),
    ],
)
def test_bad_input_exits_with_2_and_the_cause(words, message):
    status, stdout, stderr = pomdp_prime(*words)
    assert (status, stdout) == (2, "")
    assert message in stderr


def test_help_imports_nothing_heavy(tmp_path):
    code = "import sys, planning.cli.main; print(*sys.modules)"
    loaded = subprocess.check_output([sys.executable, "-c", code], cwd=tmp_path, text=True).split()
    assert not {"numpy", "scipy", "rich", "matplotlib", "pomdp_py", "pysat"} & set(loaded)


INTERRUPTED_AT_FIRST_REPORT = """
import contextlib, signal, sys
from planning.cli import output
signal.signal(signal.SIGINT, signal.default_int_handler)
reports = []
def announce(progress):
    if not reports:
        print("solving", file=sys.stderr, flush=True)
    reports.append(progress)
output.progress_bar = lambda *_: contextlib.nullcontext(announce)
from planning.cli.main import main
main()
"""


@pytest.mark.parametrize("solver", ["auto", "incremental-pruning", "ssat"])
def test_ctrl_c_prints_the_bounds_so_far_and_exits_with_130(tmp_path, solver):
    words = ["solve", "hallway", "--horizon", "20", "--solver", solver, "--json"]
    command = [sys.executable, "-c", INTERRUPTED_AT_FIRST_REPORT, *words]
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "text": True}
    with subprocess.Popen(command, cwd=tmp_path, **pipes) as process:
        try:
            assert process.stderr.readline() == "solving\n"
            process.send_signal(signal.SIGINT)
            record = json.loads(process.communicate(timeout=120)[0])
        finally:
            process.kill()
    assert (process.returncode, record["status"]) == (130, "interrupted")
    assert record["value"] == record["lower"] < record["upper"]
