import runpy
from pathlib import Path

import pytest

from command_line import pomdp_prime
from problems.formulas.families import FAMILIES
from ssat_backend.counting.count import METHODS


@pytest.fixture
def hiring(tmp_path):
    pomdp_prime("generate", "hiring", "-o", tmp_path / "hiring.qwcnf")
    return tmp_path / "hiring.qwcnf"


@pytest.mark.parametrize("method", METHODS)
def test_generate_then_count(tmp_path, method):
    path = tmp_path / "k4.cnf.gz"
    assert pomdp_prime("generate", "colouring:vertices=4,density=1", "-o", path).status == 0
    record = pomdp_prime("count", path, "--method", method, "--json").json
    assert [record[key] for key in ("status", "value", "lower", "upper")] == ["optimal", 63, 63, 63]
    record = pomdp_prime("count", path, "--method", method, "--threshold", 64, "--json").json
    assert record["satisfiable"] is False


def test_long_counts_are_printed_in_full(tmp_path):
    (tmp_path / "f.cnf").write_text("p cnf 15000 1\n1 2 0\n")
    assert pomdp_prime("count", tmp_path / "f.cnf", "--json").json["value"] == 3 << 14998
    assert f" {3 << 14998}\n" in pomdp_prime("count", tmp_path / "f.cnf").stdout


def test_a_weighted_count_beyond_floats_is_printed_as_text(tmp_path):
    (tmp_path / "f.cnf").write_text("p cnf 1 0\nc p weight 1 1e500 0\nc p weight -1 1e500 0\n")
    record = pomdp_prime("count", tmp_path / "f.cnf", "--json").json
    assert (record["value"], round(record["log10"], 2)) == ("2.000000000000000e+500", 500.3)


def test_bounds_at_a_depth(tmp_path):
    (tmp_path / "f.cnf").write_text("p cnf 6 3\n1 2 0\n3 4 0\n5 6 0\n")
    words = ["count", tmp_path / "f.cnf", "--method", "inclusion-exclusion", "--depth", 2, "--json"]
    record = pomdp_prime(*words).json
    assert (record["status"], record["lower"], record["upper"]) == ("bound", 24, 28)


def test_maxsat(hiring):
    record = pomdp_prime("maxsat", hiring, "--json").json
    assert (record["status"], record["value"], record["satisfiable"]) == ("optimal", 30, None)
    for threshold, verdict in ((30, True), (31, False)):
        words = ["--threshold", threshold, "--rules", "1,3-5", "--json"]
        assert pomdp_prime("maxsat", hiring, *words).json["satisfiable"] is verdict
    assert pomdp_prime("maxsat", hiring, "--combinations", 7, "--json").json["value"] == 35
    assert len(pomdp_prime("maxsat", hiring, "--adversaries", 2, "--json").json["adversaries"]) == 2


def test_the_printed_strategy_can_be_followed(tmp_path):
    path = tmp_path / "copy.qwcnf"
    path.write_text("p qwcnf 7 2\na 7 0\ne 3 0\n1 7 -3 0\n1 -7 3 0\n")
    steps = pomdp_prime("maxsat", path, "--strategy", "--json").json["strategy"]
    assert steps[0]["observe"] == 7
    for key, value in (("if_false", False), ("if_true", True)):
        assert steps[steps[0][key] - 1] == {"set": 3, "to": value, "next": 0}
    assert "1: if x7 go to" in pomdp_prime("maxsat", path, "--strategy").stdout


@pytest.mark.parametrize("name", FAMILIES)
def test_the_recipe_of_a_generated_file_makes_it_again(tmp_path, name):
    first, second = (tmp_path / f"{stem}{FAMILIES[name].suffix}" for stem in "ab")
    record = pomdp_prime("generate", name, "--seed", 3, "-o", first, "--json").json
    assert pomdp_prime("generate", record["family"], "-o", second).status == 0
    assert first.read_bytes() == second.read_bytes()
    assert name in pomdp_prime("generate", "--json").json


def test_conflicts_are_reported(tmp_path):
    words = ["qbf:blocks=4/0,clauses=1,k=2,model=pure", "-o", tmp_path / "f.qdimacs", "--conflicts"]
    assert pomdp_prime("generate", *words, "--json").json["conflict_clauses"] == [1]


def test_clairvoyance():
    record = pomdp_prime(
        "clairvoyance", "tiger", "--goal", "tiger-left", "--horizon", 1, "--json"
    ).json
    assert record["best_policy"]["value"] == pytest.approx(0.75)
    assert record["clairvoyant"]["value"] == pytest.approx(0.875)


@pytest.mark.parametrize(
    ("words", "message"),
    [
        (["count", "absent.cnf"], "absent.cnf"),
        (["count", "absent.cnf", "--method", "pop"], "no counting method"),
        (["count", "absent.cnf", "--threshold", "many"], "not a number"),
        (["maxsat", "absent.qwcnf", "--rules", "3-"], "--rules takes"),
        (["maxsat", "absent.qwcnf", "--rules", "14-16"], "no rule 16"),
        (["clairvoyance", "4x3", "--horizon", 2, "--goal", "exit"], "the states are r0c0, r0c1"),
        (["generate", "ksat"], "-o ksat.cnf"),
        (["generate", "hiring", "-o", "hiring.cnf"], ".qwcnf"),
    ],
)
def test_bad_usage(tmp_path, monkeypatch, words, message):
    monkeypatch.chdir(tmp_path)
    outcome = pomdp_prime(*words)
    assert (outcome.status, outcome.stdout) == (2, "")
    assert message in outcome.stderr


def test_the_truck_example(capsys):
    script = runpy.run_path(str(Path(__file__).parents[3] / "examples" / "one_more_truck.py"))
    script["main"]()
    two, three = (float(line.split()[-1]) for line in capsys.readouterr().out.splitlines()[:2])
    assert 0 < two < three < 1
