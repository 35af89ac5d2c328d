import json
from dataclasses import fields
from decimal import Decimal

import pytest

from command_line import pomdp_prime
from endless_formulas import random_five_cnf
from ssat_backend import Options, from_dimacs, write_formula


@pytest.fixture
def guess(tmp_path):
    path = tmp_path / "guess.sdimacs"
    path.write_text("p cnf 2 2\ne 1 0\nr 0.7 2 0\n1 -2 0\n-1 2 0\n")
    return path


@pytest.mark.parametrize(
    "route", [[], ["--via", "pomdp"], ["--via", "pomdp", "--solver", "search"]]
)
def test_the_json_has_the_promised_keys(guess, route):
    record = pomdp_prime("ssat", guess, "--json", *route).json
    assert record["status"] == "optimal"
    assert [record[key] for key in ("value", "lower", "upper")] == pytest.approx([0.7] * 3)
    assert 10 ** record["log10"] == pytest.approx(0.7)
    assert record["seconds"] >= 0


def test_every_line_of_the_options_table_is_a_switch(guess):
    for switch in fields(Options):
        flag = switch.name.replace("_", "-")
        if isinstance(switch.default, bool):
            words = [f"--no-{flag}" if switch.default else f"--{flag}"]
        else:
            words = [f"--{flag}", switch.metadata.get("choices", [1])[-1]]
        if switch.name != "strategy":
            assert pomdp_prime("ssat", guess, "--json", *words).json["value"] == pytest.approx(0.7)


def test_switches_reach_the_solver_and_counters_come_back(guess):
    outcome = pomdp_prime("ssat", guess, "--method", "search", "--no-preprocess", "--statistics")
    assert "decisions" in outcome.stdout
    assert "variables removed" not in outcome.stdout


@pytest.mark.parametrize("route", ["prime", "pomdp"])
@pytest.mark.parametrize(("threshold", "answer"), [(0.7, True), (0.71, False)])
def test_a_threshold_is_answered(guess, route, threshold, answer):
    outcome = pomdp_prime("ssat", guess, "--via", route, "--threshold", threshold, "--json")
    assert outcome.json["satisfiable"] is answer


@pytest.mark.parametrize(("prefix", "truth"), [("a 1 0\ne 2 0", True), ("e 2 0\na 1 0", False)])
def test_a_qbf_is_true_or_false(tmp_path, prefix, truth):
    (tmp_path / "f").write_text(f"p cnf 2 2\n{prefix}\n1 -2 0\n-1 2 0\n")
    record = pomdp_prime("ssat", tmp_path / "f", "--json").json
    assert (record["truth"], record["value"], record["log10"]) == (
        truth,
        truth,
        0 if truth else None,
    )


def test_a_value_below_floats_is_printed_in_full(tmp_path):
    numbers = range(1, 2001)
    write_formula(from_dimacs([[n] for n in numbers], [("r", 0.5, numbers)]), tmp_path / "f.ssat")
    assert "8.709809816" in pomdp_prime("ssat", tmp_path / "f.ssat").stdout
    text = pomdp_prime("ssat", tmp_path / "f.ssat", "--json").stdout
    value = json.loads(text, parse_float=Decimal)["value"]
    assert float(value * 2**2000) == pytest.approx(1, rel=1e-12)


@pytest.mark.parametrize("route", ["prime", "pomdp"])
def test_a_strategy_is_saved_and_checked(guess, tmp_path, route):
    assert pomdp_prime("ssat", guess, "--via", route, "--strategy", tmp_path / "s.json").status == 0
    record = pomdp_prime("ssat", guess, "--check", tmp_path / "s.json", "--json").json
    assert (record["method"], record["value"]) == ("evaluation", pytest.approx(0.7))


def test_a_time_limit_ends_with_bounds(tmp_path):
    write_formula(random_five_cnf(80), tmp_path / "f.sdimacs")
    outcome = pomdp_prime("ssat", tmp_path / "f.sdimacs", "--time-limit", 0.05)
    assert outcome.status == 0
    assert {"time_limit", "lower", "upper"} <= set(outcome.stdout.split())


@pytest.mark.parametrize("suffix", ["ssat", "sdimacs"])
@pytest.mark.parametrize("encoding", ["compact", "thesis"])
def test_an_encoded_pomdp_has_the_value_of_the_pomdp(tmp_path, encoding, suffix):
    path = tmp_path / f"tiger.{suffix}"
    words = ["tiger", "--horizon", 3, "--discount", 1, "--encoding", encoding, "-o", path, "--json"]
    way_back = pomdp_prime("encode", *words).json
    log10 = pomdp_prime("ssat", path, "--json").json["log10"]
    assert 10 ** (way_back["log10_scale"] + log10) + way_back["offset"] == pytest.approx(2.72)


@pytest.mark.parametrize(
    ("words", "message"),
    [
        (["--via", "magic"], "prime or pomdp"),
        (["--solver", "search"], "needs --via pomdp"),
        (["--via", "pomdp", "--no-learning"], "no effect"),
        (["--cache", "big"], "one of bytes"),
        (["--cache-megabytes", "0"], "at least 1"),
        (["--threshold", "nan"], "not a number"),
        (["--check", "s.json", "--threshold", "1"], "--check goes with none"),
        (["--check", "missing.json"], "missing.json: No such file"),
        (["--strategy", "no/such/folder.json"], "does not exist"),
    ],
)
def test_bad_usage_is_explained(guess, words, message):
    outcome = pomdp_prime("ssat", guess, *words)
    assert (outcome.status, outcome.stdout) == (2, "")
    assert message in outcome.stderr


def test_bad_files_are_explained(guess):
    assert "overwrite" in pomdp_prime("ssat", guess, "--strategy", guess).stderr
    guess.write_text("p cnf 1 1\n2 0\n")
    outcome = pomdp_prime("ssat", guess, "--json")
    assert (outcome.status, outcome.stdout) == (2, "")
    assert "guess.sdimacs, line 2: literal 2 is beyond" in outcome.stderr
