import json

import pytest

from command_line import pomdp_prime
from random_policies import TIGER_VALUE


@pytest.mark.parametrize("name", ["p.json", "p.alpha", "p.pg"])
def test_a_saved_policy_earns_what_solve_said(tmp_path, name):
    solved = pomdp_prime("solve", "tiger", "--horizon", 6, "-o", tmp_path / name, "--json").json
    options = "--horizon", 6, "--exact", "--confidence", 0.999, "--json"
    record = pomdp_prime("simulate", "tiger", tmp_path / name, *options).json
    assert record["exact"] == pytest.approx(solved["value"])
    assert record["low"] < solved["value"] < record["high"]


def test_without_a_file_it_solves_first():
    record = pomdp_prime("simulate", "tiger", "--exact", "--episodes", 1, "--json").json
    assert record["exact"] == pytest.approx(TIGER_VALUE, abs=1e-3)
    assert record["low"] is None


def test_traces():
    words = "simulate", "crying-baby", "--horizon", 3, "--traces", 2
    traces = pomdp_prime(*words, "--json").json["traces"]
    assert [len(trace["beliefs"]) for trace in traces] == [4, 4]
    assert json.dumps(traces) == json.dumps(pomdp_prime(*words, "--json").json["traces"])
    text = pomdp_prime(*words).stdout
    assert "episode 2" in text
    assert traces[0]["actions"][0] in text


def test_the_wrong_model(tmp_path):
    pomdp_prime("solve", "tiger", "--horizon", 3, "-o", tmp_path / "p.json")
    words = "simulate", "tiger:accuracy=0.6", tmp_path / "p.json"
    outcome = pomdp_prime(*words)
    assert outcome.status == 2
    assert "another model" in outcome.stderr
    assert pomdp_prime(*words, "--any-model").status == 0
