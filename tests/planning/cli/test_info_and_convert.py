import pytest

from command_line import pomdp_prime

FORMULA = "p cnf 3 2\ne 1 0\nr 0.25 2 3 0\n1 2 0\n-1 3 0\n"


def test_info_lists_the_problems():
    assert "rocksample" in pomdp_prime("info").stdout
    assert "tiger" in [entry["name"] for entry in pomdp_prime("info", "--json").json["problems"]]


def test_info_describes_a_model():
    assert "3 (listen, open-left, open-right)" in pomdp_prime("info", "tiger").stdout
    facts = pomdp_prime("info", "tiger", "--json").json
    assert (facts["states"], facts["least_reward"], facts["transition_entries"]) == (2, -100, 10)


def test_a_model_goes_through_every_format(tmp_path):
    packed, plain = tmp_path / "t.pomdp.gz", tmp_path / "t.json"
    assert pomdp_prime("convert", "tiger", packed).status == 0
    assert pomdp_prime("convert", packed, "-o", plain, "--discount", 0.5).status == 0
    expected = pomdp_prime("info", "tiger", "--json").json | {"discount": 0.5}
    assert pomdp_prime("info", plain, "--json").json == expected


def test_formulas_are_described_and_converted(tmp_path):
    (tmp_path / "f.sdimacs").write_text(FORMULA)
    assert pomdp_prime("convert", tmp_path / "f.sdimacs", tmp_path / "f.ssat").status == 0
    facts = pomdp_prime("info", tmp_path / "f.ssat", "--json").json
    assert (facts["prefix"], facts["random"], facts["clauses"]) == ("e1 r2", 2, 2)


@pytest.mark.parametrize(
    ("words", "message"),
    [
        (["convert", "tiger", "t.ssat"], "use `pomdp-prime encode`"),
        (["convert", "tiger", "t.txt"], "written as .pomdp or .json"),
        (["convert", "tiger"], "name one file to write"),
        (["convert", "tiger", "absent/t.pomdp"], "does not exist"),
        (["info", "absent.pomdp"], "absent.pomdp: No such file"),
        (["info", "tigre"], "did you mean 'tiger'"),
    ],
)
def test_bad_requests_exit_with_the_cause(words, message, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    outcome = pomdp_prime(*words)
    assert (outcome.status, outcome.stdout) == (2, "")
    assert message in outcome.stderr
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize("target", ["copy.cnf", "copy.sdimacs", "copy.ssat"])
def test_converting_keeps_weights_and_projection(tmp_path, target):
    directives = "c p show 1 2 0\nc p weight 1 3 0\nc p weight -1 5 0\n"
    (tmp_path / "f.cnf").write_text(f"p cnf 3 2\n{directives}1 2 0\n-1 3 0\n")
    assert pomdp_prime("convert", tmp_path / "f.cnf", tmp_path / target).status == 0
    assert pomdp_prime("count", tmp_path / target, "--json").json["value"] == pytest.approx(11)


@pytest.mark.parametrize(
    ("words", "message"),
    [
        (["info", "net.uai.gz"], "pomdp-prime infer"),
        (["solve", "f.sdimacs"], "pomdp-prime ssat"),
        (["solve", "tiger", "--method", "search"], "--method goes with --solver ssat"),
    ],
)
def test_a_mix_up_of_commands_or_solvers_names_the_right_one(words, message):
    outcome = pomdp_prime(*words)
    assert outcome.status == 2
    assert message in outcome.stderr
