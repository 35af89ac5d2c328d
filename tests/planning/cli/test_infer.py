"""`pomdp-prime infer`."""

import pytest

from command_line import pomdp_prime
from ssat_backend import read_formula, solve

BIF = """
variable dose { type discrete [ 2 ] { <5, >=7.5 }; }
variable [b]ill { type discrete [ 3 ] { no, yes, never }; }
probability ( dose ) { table 0.8, 0.2; }
probability ( [b]ill | dose ) { (<5) 0.9, 0.1, 0; (>=7.5) 0.2, 0.8, 0; }
"""


@pytest.fixture
def infer(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "net.bif").write_text(BIF)
    (tmp_path / "two.evid").write_text("2\n1 0 0\n1 1 1\n")
    return lambda *words: pomdp_prime("infer", "net.bif", *words)


@pytest.mark.parametrize(
    ("words", "expected"),
    [
        ([], 1),
        (["--evidence", "dose=>=7.5,[b]ill=yes"], 0.16),
        (["--evidence", "dose=<5;" * 100, "--method", "elimination"], 0.8),
        (["--evidence", "two.evid", "--sample", "1"], 0.24),
        (["--evidence", "two.evid", "--sample", "1", "--evidence", "dose=<5"], 0.08),
    ],
)
def test_the_probability_of_evidence(infer, words, expected):
    record = infer(*words, "--json").json
    assert (record["status"], record["seconds"] >= 0) == ("optimal", True)
    assert (record["value"], 10 ** record["log10"]) == pytest.approx((expected, expected))


def test_impossible_evidence_is_an_answer_but_gives_no_posterior(infer):
    record = infer("--evidence", "[b]ill=never", "--json").json
    assert (record["status"], record["value"], record["log10"]) == ("optimal", 0, None)
    outcome = infer("--evidence", "[b]ill=never", "--marginals", "--json")
    assert (outcome.status, outcome.stdout) == (2, "")
    assert "the evidence is impossible" in outcome.stderr


def test_posteriors(infer):
    record = infer("--evidence", "[b]ill=yes", "--posterior", "dose", "--json").json
    assert record["posteriors"] == {"dose": pytest.approx({"<5": 1 / 3, ">=7.5": 2 / 3})}
    assert ["[b]ill", "yes", "0.24"] in map(str.split, infer("--marginals").stdout.splitlines())


def test_explanations(infer):
    record = infer("--mpe", "--json").json
    assert record["assignment"] == {"dose": "<5", "[b]ill": "no"}
    assert record["value"] == pytest.approx(0.72)
    assert infer("--map", "[b]ill", "--json").json["value"] == pytest.approx(0.76)
    assert ["dose", "<5"] in map(str.split, infer("--map", "dose, [b]ill").stdout.splitlines())


@pytest.mark.parametrize("encoding", ["compact", "thesis"])
def test_writing_the_formula(infer, encoding):
    record = infer("--mpe", "-o", "f.sdimacs", "--encoding", encoding, "--json").json
    formula = read_formula("f.sdimacs")
    assert (record["variables"], solve(formula).value) == (formula.n_variables, pytest.approx(0.72))


def test_a_value_below_the_floats_is_printed_as_text(tmp_path):
    path = tmp_path / "tiny.uai"
    path.write_text("MARKOV 1 1 2 1 0 1 0 1 1e-300 1 2e-300")
    record = pomdp_prime("infer", path, "--json").json
    assert (record["value"][:4], record["value"][-5:]) == ("2.00", "e-600")
    assert record["log10"] == pytest.approx(-599.69897)


def test_a_limit_leaves_bounds(infer):
    record = infer("--marginals", "--memory-limit", "1", "--json").json
    assert (record["status"], record["posteriors"]) == ("memory_limit", None)
    assert record["lower"] <= 1 <= record["upper"]


@pytest.mark.parametrize(
    ("words", "message"),
    [
        (["--evidence", "missing.evid"], "missing.evid: No such file"),
        (["--evidence", "dose=high"], "no state 'high'; there are <5, >=7.5"),
        (["--evidence", "dose=<5", "--evidence", "dose=>=7.5"], "two different states"),
        (["--evidence", "two.evid"], "holds 2 samples"),
        (["--sample", "0"], "goes with an evidence file"),
        (["--map", "age"], "no variable 'age'"),
        (["--mpe", "--marginals"], "only one of"),
        (["--marginals", "-o", "f.ssat"], "cannot hold posteriors"),
        (["--encoding", "thesis"], "goes with --output"),
        (["--method", "gibbs"], "unknown method"),
    ],
)
def test_bad_usage(infer, words, message):
    outcome = infer(*words)
    assert (outcome.status, outcome.stdout) == (2, "")
    assert message in outcome.stderr
