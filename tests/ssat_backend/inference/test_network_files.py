"""UAI and BIF files, and evidence."""

import gzip

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from ssat_backend import (
    BayesianNetwork,
    FormulaError,
    Inference,
    MarkovNetwork,
    read_evidence,
    read_network,
)
from ssat_backend.inference.files import parse_network, parse_pairs

UAI = """BAYES
3
2 2 3
3
1 0
2 0 1
2 1 2

2 0.4 0.6
4 0.2 0.8 0.7 0.3
6 0 0 1
  0.2 0.6 0.2
"""
BIF = """network thesis {
}
variable A {
  type discrete [ 2 ] { <5, >=7.5 };
}
variable B {
  type discrete [ 2 ] { Asy/Patch, 12+ };
}
variable C {
  type discrete [ 3 ] { low, Transp., high };
}
probability ( A ) {
  table 0.4, 0.6;
}
probability ( B | A ) {
  (<5) 0.2, 0.8;
  (>=7.5) 0.7, 0.3;
}
probability ( C | B ) {
  (12+) 0.2, 0.6, 0.2;
  (Asy/Patch) 0.0, 0.0, 1.0;
}
"""
JAVA_BAYES = """// a comment
network "thesis" { property url = http://example.org/a ; }
probability ( "C" "B" ) { //2 variable(s)
  table 0 .2  0 6e-1  1 +0.2 ;
}
variable "A" { type discrete[2] { "a (1)" "a, 2" }; property "position = (1, 2)" ; }
variable "B" { /* over
  lines */ type discrete[2] { "x" "y" }; }
variable "C" { type discrete[3] { very low, low, high }; }
probability ( "A" ) { default 0.4 0.6; }
probability ( "B" | "A" ) { default 0.7 0.3; ("a (1)") 0.2 0.8; }
"""
TABLES = [[0.4, 0.6], [[0.2, 0.8], [0.7, 0.3]], [[0, 0, 1], [0.2, 0.6, 0.2]]]


@pytest.fixture
def saved(tmp_path):
    def save(content):
        path = tmp_path / "file"
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return path

    return save


@pytest.mark.parametrize("text", [UAI, BIF, JAVA_BAYES, f"# note\n{UAI.lower()}"])
@pytest.mark.parametrize(
    "encode",
    [
        str.encode,
        lambda text: gzip.compress(text.encode()),
        lambda text: text.replace("\n", "\r\n").rstrip().encode("utf-16"),
    ],
)
def test_each_dialect_gives_the_same_tables(saved, text, encode):
    network = read_network(saved(encode(text)))
    assert isinstance(network, BayesianNetwork)
    assert [scope for scope, _ in network.factors] == [(0,), (0, 1), (1, 2)]
    assert [table.tolist() for _, table in network.factors] == TABLES


def test_the_names_of_states():
    assert parse_network(BIF).states[:2] == [("<5", ">=7.5"), ("Asy/Patch", "12+")]
    assert parse_network(JAVA_BAYES).states[::2] == [("a (1)", "a, 2"), ("very low", "low", "high")]


def test_a_whole_table_has_the_last_parent_fastest():
    text = BIF[: BIF.index("probability ( C")]
    rows = np.random.default_rng(0).dirichlet([1, 1, 1], (2, 2))
    entries = [rows[a, b, c] for c in range(3) for a in range(2) for b in range(2)]
    network = parse_network(
        f"{text}probability (C | A, B) {{ table {' '.join(map(str, entries))}; }}"
    )
    assert network.factors[2].table.tolist() == rows.tolist()


def test_fine_rounding_stays_and_coarse_rounding_is_rescaled():
    fine = parse_network(BIF.replace("0.2, 0.6, 0.2", "0.3333333, 0.3333333, 0.3333333"))
    assert Inference(fine).probability().value == pytest.approx(1 - 0.5e-7, rel=1e-13)
    with pytest.warns(UserWarning, match="rescaled"):
        coarse = parse_network(BIF.replace("0.2, 0.6, 0.2", "0.33, 0.33, 0.33"))
    assert Inference(coarse).probability().value == pytest.approx(1, rel=1e-13)


@pytest.mark.parametrize(
    ("text", "flaw", "value"),
    [
        (UAI.replace("0.4 0.6", "0.4 0"), "a row of variable 0 sums to 0.4", 0.4),
        ("BAYES 2 2 2 1 1 0 2 .5 .5", "not every variable has exactly one table", 2),
        ("BAYES 2 2 2 2 2 0 1 2 1 0 4 1 0 0 1 4 1 0 0 1", "cycle", 2),
    ],
)
def test_a_bayes_file_that_is_none_is_a_product_of_tables(text, flaw, value):
    with pytest.warns(UserWarning, match=flaw):
        network = parse_network(text)
    assert isinstance(network, MarkovNetwork)
    assert Inference(network).probability().value == pytest.approx(value)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (" \n", "line 1: the file is empty"),
        ("\np cnf 1 1", "line 2: expected BAYES or MARKOV"),
        (UAI.replace("2 2 3", "2 0 3"), "line 3: a number of states must be from 1"),
        (UAI.replace("2 1 2", "2 1 3"), "line 7: a variable must be from 0 to 2, not 3"),
        (UAI.replace("2 1 2", "2 1 1"), "line 7: a scope names a variable twice"),
        (UAI.replace("4 0.2", "5 0.2"), "line 10: the number of entries of table 1 must be 4"),
        (UAI.replace("0.7", "0,7"), "line 10: expected a number, found '0,7'; write a decimal"),
        (UAI.replace("0.7", "nan"), "line 10: expected a number"),
        (UAI.replace("0.7", "-0.7"), "line 10: the entry -0.7 is negative"),
        (UAI.replace("0.7", "1e-400"), "line 10: the entry 1e-400 is beyond the range"),
        (UAI[:-4], "line 12: expected the 6 entries of table 2; is the file cut short"),
        (UAI + "7", "line 13: unexpected '7' after the last table"),
        ("MARKOV 999999999999", "the number of variables must be from 0"),
        ("MARKOV 2 16000000 16000000", "states in all"),
        ("MARKOV 2 99999 99999 1 2 0 1 9999800001", "more than 33,554,432 entries"),
        (BIF.replace("[ 3 ]", "[ 4 ]"), "line 10: 'C' announces 4 states, but lists 3"),
        (BIF.replace("Transp.", "low"), "line 10: 'C' has two states of the same name"),
        (BIF.replace("variable B", "variable A"), "line 6: the network already has"),
        (BIF.replace("variable B", "varaible B"), "line 6: expected network, variable or prob"),
        (BIF.replace("discrete [ 3", "continuous [ 3"), "line 10: expected type discrete"),
        (BIF.replace("B | A", "B | D"), "line 15: the network has no variable 'D'"),
        (BIF.replace("B | A", "B | B"), "line 15: a table names a variable twice"),
        (BIF.replace("(<5)", "(<6)"), "line 16: the variable 'A' has no state '<6'"),
        (BIF.replace("(<5)", "(<5, 12+)"), "line 16: expected the states of 1 parents, found 2"),
        (BIF.replace("(>=7.5)", "(<5)"), r"line 17: the row \(<5\) is given twice"),
        (BIF.replace("(<5) 0.2, 0.8;", ""), r"line 15: the table of 'B' lacks the row \(<5\)"),
        (BIF.replace("0.7, 0.3", "0.7, 0.4"), "line 17: .* 'B' given A=>=7.5 sum to 1.1, not 1"),
        (BIF.replace("0.7, 0.3", "0,7, 0,3"), "line 17: expected 2 prob.* 4; write a decimal"),
        (BIF.replace("0.7, 0.3", "0.7,\nx"), "line 18: expected a number, found 'x'"),
        (BIF.replace("0.8;", "0.8"), "line 16: expected a row"),
        (BIF[:-3], "cut short"),
        (BIF[: BIF.index("probability ( C")], "line 9: 'C' has no table"),
        (BIF + "probability (A) { table 1, 0; }", "line 23: 'A' has a second table"),
        (BIF.replace("A ) {\n  table", "A | B ) {\n  default"), "'[AB]' is its own ancestor"),
        ("network x { }", "no variables"),
    ],
    ids=lambda text: text[:40],
)
def test_errors_name_the_file_the_line_and_the_cause(saved, text, message):
    with pytest.raises(FormulaError, match=f"file, .*{message}"):
        read_network(saved(text))


def test_a_default_row_cannot_ask_for_a_huge_table():
    names = [f"v{k}" for k in range(30)]
    text = "".join(f"variable {name} {{ type discrete [2] {{ a, b }}; }}\n" for name in names)
    with pytest.raises(FormulaError, match="line 31: the tables have more than"):
        parse_network(f"{text}probability ({', '.join(names)}) {{ default 1, 0; }}")


@pytest.mark.filterwarnings("ignore::UserWarning")
@settings(max_examples=200)
@given(st.sampled_from([UAI, BIF, JAVA_BAYES]), st.data())
def test_a_damaged_file_is_a_network_or_a_clear_error(text, data):
    start = data.draw(st.integers(0, len(text)))
    insertion = data.draw(st.text('019 .,;|(){}"/*e-\n', max_size=2))
    try:
        network = parse_network(
            text[:start] + insertion + text[start + data.draw(st.integers(0, 9)) :]
        )
    except FormulaError as error:
        message = str(error)
    else:
        message = Inference(network).probability().status
    assert message.startswith(("line ", "optimal"))


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("2 0 1 2 2", {0: 1, 2: 2}),
        ("2\n0 1\n2 2\n", {0: 1, 2: 2}),
        ("1\n2 0 1 2 2\n", {0: 1, 2: 2}),
        ("1 1 0", {1: 0}),
        ("0", {}),
        ("1\n0", {}),
        ("# seen\n0=1, 2 = 2\n\n1=0", {0: 1, 2: 2, 1: 0}),
    ],
)
def test_evidence_in_each_dialect(saved, text, expected):
    assert read_evidence(saved(text), parse_network(UAI)) == expected


def test_numbered_evidence_serves_a_named_network(saved):
    assert read_evidence(saved("1 0 1"), parse_network(BIF)) == {"A": ">=7.5"}


def test_one_of_several_samples_must_be_chosen(saved):
    path, network = saved("2\n1 0 1\n2 0 0 2 1\n"), parse_network(UAI)
    assert [read_evidence(path, network, k) for k in (0, 1)] == [{0: 1}, {0: 0, 2: 1}]
    with pytest.raises(FormulaError, match="holds 2 samples"):
        read_evidence(path, network)
    with pytest.raises(FormulaError, match="has no sample 2"):
        read_evidence(path, network, 2)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("", "line 1: the file is empty"),
        ("1\n7 0", "line 2: a variable must be from 0 to 2, not 7"),
        ("1\n0 2", "line 2: the state of variable 0 must be from 0 to 1"),
        ("2 1 0\n1 1", "line 2: variable 1 is given two different states"),
        ("3 0 1 1", "line 1: the count 3 is followed by 3 numbers"),
        ("2 0 1\nx", "line 2: expected a whole number, found 'x'"),
        ("0=1\n1", "line 2: expected name=state"),
        ("0=1\n0=0", "line 2: the evidence gives '0' two different states"),
    ],
)
def test_bad_evidence(saved, text, message):
    with pytest.raises(FormulaError, match=message):
        read_evidence(saved(text), parse_network(UAI))


def test_pairs_keep_the_signs_and_commas_of_states():
    assert parse_pairs("A=>=7.5;B=<5, C = 1,5,") == [("A", ">=7.5"), ("B", "<5"), ("C", "1,5")]
