import gzip

import pytest

import problems
from ssat_backend.counting.cnf import counting_formula
from ssat_backend.counting.count import count
from ssat_backend.counting.files import parse_counting, read_counting, write_counting
from ssat_backend.errors import FormulaError

BODY = "p cnf 3 1\n1 2 0\n"


def value(text):
    return count(parse_counting(text), "mdpll").value


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize(
    ("text", "expected"),
    [
        (BODY, 6),
        ("p cnf 0 0\n", 1),
        ("p cnf 2 1\n0\n", 0),
        (f"c t pmc\nc p show 1 0\n{BODY}c p show 3 0\n", 4),
        (f"c t pmc\n{BODY}", 6),
        (f"c p show 0\n{BODY}", 1),
        ("c p show 0\np cnf 1 2\n1 0 -1 0", 0),
        (f"c ind 1 0\nc ind 2 0\n{BODY}", 3),
        (f"c t mc\nc ind 1 0\n{BODY}", 6),
        (f"c ind is short for independent\nc p is a chance\nc t is time\n{BODY}", 6),
        (f"c p weight 1 1 0\nc p weight -1 1.0 0\n{BODY}", 6),
        (f"{BODY}c p weight 1 1/4 0\nc p weight -1 2e0\n", 5.0),
        (f"{BODY}c p weight 3 0 0\nc p weight -3 0 0\n", 0.0),
        (f"c t wpmc\n{BODY}c p show 1 0\nc p weight 1 3 0\nc p weight -1 4 0\n", 7.0),
        ("p cnf 3 1\nw\t1\t0.25\nw 2 -1\nw 3 0.5\n1 2 0\n", 1.25),
        ("p wcnf 2 1\nw 1 0.5 0\nw -1 2 0\nw 2 1 0\nw -2 1 0\n1 2 0\n", 3.0),
        ("p pcnf 3 1 1\nvp 1 0\n1 2 0\n", 2),
        (f"c weights 0.25 0.75 1 1 2 2\n{BODY}", 5.0),
        ("p cnf 2 1\nr 0.25 1 0\ne 2 0\n1 0\n", 0.25),
    ],
)
def test_dialects(text, expected):
    assert (value(text), type(value(text))) == (pytest.approx(expected), type(expected))


@pytest.mark.parametrize(
    ("text", "expected", "doubt"),
    [
        (f"c p weight 1 0.25 0\n{BODY}", 2.5, "gets 1 - w"),
        (f"{BODY}w 1 0.25\n", 2.5, "without a 'w' line"),
        (f"c p show 1 0\nc p weight 2 3 0\nc p weight -2 3 0\n{BODY}", 2, "ignored"),
        (f"c t mc\nc p show 1 0\n{BODY}", 2, "projection set"),
        ("p cnf 2 1\n1 2 0\n-1 0\n", 1, "announces 1"),
        ("p cnf 2 9\nw 1 0.5\nw 2 -1\nc 0 0\n1 2 0\n", 1.5, "announces 9 .* Cachet"),
    ],
)
def test_what_counters_read_differently_is_said(text, expected, doubt):
    with pytest.warns(UserWarning, match=doubt):
        assert value(text) == pytest.approx(expected)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (f"{BODY}c p weight 1 0,5 0\n", "line 3: '0,5' is not a weight"),
        (f"{BODY}c p weight 1 1/0 0\n", "line 3: '1/0' is not a weight"),
        (f"{BODY}c p weight 1 -0.5 0\n", "line 3: .* negative"),
        (f"{BODY}c p weight 4 0.5 0\n", "line 3: '4' is not among the 3 variables"),
        (f"{BODY}c p weight 1\n", "line 3: expected a literal and its weight"),
        (f"{BODY}c p wieght 1 0.5 0\n", "line 3: .*'c p weight' meant"),
        (f"w 1 0.5\nw 1 0.6\n{BODY}", "line 2: literal 1 already"),
        (f"c p show 1 -2 0\n{BODY}", "line 1: .*not -2"),
        ("p cnf 3 1\nw 1 0.5\n1 x 0\n", "line 3: expected a literal"),
        ("p cnf 3 2\n1 2 0\n", "cut short"),
        ("p wcnf 2 1\n5 1 2 0\n", "MAX-SAT file"),
        ("p cnf 2 1\na 1 0\n1 2 0\n", "any prefix"),
        ("p cnf 400000000 0\n", "number of variables"),
        ("", "empty"),
    ],
)
def test_errors_name_file_line_and_cause(tmp_path, text, message):
    path = tmp_path / "bad.cnf"
    path.write_text(text)
    with pytest.raises(FormulaError, match=f"bad.cnf.*{message}"):
        read_counting(path)


def test_a_file_from_windows_gzipped(tmp_path):
    path = tmp_path / "f.cnf.gz"
    path.write_bytes(
        gzip.compress(f"c p show 1 2 0\n{BODY}".replace("\n", "\r\n").encode("utf-16"))
    )
    assert count(read_counting(path), "mdpll").value == 3


@pytest.mark.parametrize(
    "formula",
    [
        problems.random_ksat(8, 10),
        problems.colouring(5),
        problems.logistics(3, closure=0.1),
        counting_formula([[1, 2]], 5, projection=[1, 4], weights={1: 3, -1: 0.5}),
        counting_formula([[1, 2]], projection=[]),
    ],
)
def test_written_files_count_the_same(tmp_path, formula):
    write_counting(formula, tmp_path / "f.cnf", "p show 1 0\nind 1 0")
    expected, again = (count(f, "pops").value for f in (formula, read_counting(tmp_path / "f.cnf")))
    assert (again, type(again)) == (pytest.approx(expected), type(expected))
