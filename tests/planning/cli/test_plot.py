from pathlib import Path

import pytest
from matplotlib import pyplot

import planning
from command_line import pomdp_prime


@pytest.fixture(autouse=True)
def folder_with_a_formula(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("f.sdimacs").write_text("p cnf 2 2\ne 1 0\nr 0.3 2 0\n1 2 0\n-1 -2 0\n")


def plot(words):
    return pomdp_prime("plot", *words.split())


@pytest.mark.parametrize(
    ("words", "shown"),
    [
        ("value tiger --horizon 2", "probability of tiger-right"),
        ("graph tiger", "open-left"),
        ("tree tiger --steps 2", "tiger-left (0.5)"),
        ("beliefs tiger --horizon 3", "true state"),
        ("maze cheese", "10%"),
        ("maze 4x3 --horizon 3 --steps 2", "%"),
        ("bounds tiger --solver fib --solver qmdp", "qmdp: upper bound"),
        ("bounds f.sdimacs", "SSAT-Prime: lower bound"),
        ("search f.sdimacs", "max over x1"),
        ("phase qbf:blocks=1..3/6,clauses=9 --samples 2", "blocks"),
    ],
)
def test_each_kind_is_drawn(words, shown):
    open_before = pyplot.get_fignums()
    outcome = plot(f"{words} -o p.svg --json")
    assert outcome.status == 0, outcome.stderr
    assert {
        "plot": words.split()[0],
        "file": "p.svg",
        "format": "svg",
    }.items() <= outcome.json.items()
    assert f"{shown} -->" in Path("p.svg").read_text()  # matplotlib notes each text in a comment
    assert pyplot.get_fignums() == open_before


def test_the_facts_are_reported():
    assert plot("tree tiger --horizon 3 -o p.dot --json").json["lower"] == pytest.approx(2.3098)
    facts = plot("phase ksat:variables=4,clauses=0..140 --samples 1 -o p.png --json").json
    assert facts["points"] == list(range(0, 141, 10))
    assert (facts["means"][0], facts["means"][-1]) == (1, 0)


def test_a_sweep_is_drawn():
    planning.run_sweep({"problems": "tiger", "horizons": [2], "solvers": "search"}, "results")
    assert plot("horizons results -o p.pdf").status == 0
    assert Path("p.pdf").read_bytes().startswith(b"%PDF")


def test_dot_of_a_saved_policy_and_of_a_search():
    pomdp_prime("solve", "tiger", "-o", "policy.json")
    for words, n_arrows in [
        ("graph tiger --policy policy.json", 8),
        ("tree tiger --policy policy.json", 6),
    ]:
        assert plot(f"{words} -o p.dot").status == 0
        assert Path("p.dot").read_text().count("->") == n_arrows
    assert plot("search f.sdimacs -o p.gv").status == 0
    assert "max over x1" in Path("p.gv").read_text()


@pytest.mark.parametrize(
    ("words", "cause"),
    [
        ("value hallway -o p.png", "2 or 3 states, not 60"),
        ("value tiger -o p.dot", "must end in one of .png, .svg, .pdf"),
        ("value tiger -o nowhere/p.png", "does not exist"),
        ("portrait tiger -o p.png", "'portrait' is not one of"),
        ("maze tiger -o p.png", "not a maze"),
        ("graph tiger --max-nodes 2 -o p.png", "the limit is 2"),
        ("graph tiger --steps 0 -o p.png", "--steps does not apply"),
        ("graph tiger --solver fib --solver qmdp -o p.png", "one solver"),
        ("graph tiger --solver fib --policy x.json -o p.png", "not both"),
        ("bounds f.sdimacs --horizon 2 -o p.png", "is a formula"),
        ("search missing.ssat -o p.png", "missing.ssat"),
        ("horizons f.sdimacs -o p.png", "f.sdimacs"),
        ("phase ksat -o p.png", "give one parameter a range"),
        ("phase job-shop:jobs=1..3 -o p.png", "random family"),
        ("phase maxsat:clauses=1..3 -o p.png", "weighted"),
    ],
)
def test_bad_input_is_named_and_writes_nothing(words, cause):
    outcome = plot(words)
    assert (outcome.status, outcome.stdout) == (2, "")
    assert cause in outcome.stderr
    assert [file.name for file in Path().iterdir()] == ["f.sdimacs"]
