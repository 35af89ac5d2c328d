from decimal import Decimal

import pytest

import problems
from exhaustive_counts import random_game
from ssat_backend.errors import FormulaError
from ssat_backend.maxsat.files import parse_qwcnf, read_qwcnf, write_qwcnf
from ssat_backend.maxsat.solve import solve_maxsat

HIRING = "p qwcnf 6 5\na 1 2 3 0\ne 4 5 6 0\n10 1 4 0\n10 2 5 0\n10 3 6 0\n5 1 2 3 0\n5 -4 -5 0\n"


def test_the_format_stays_as_it_is(tmp_path):
    write_qwcnf(problems.hiring(), tmp_path / "f.qwcnf")
    assert (tmp_path / "f.qwcnf").read_text() == HIRING
    assert solve_maxsat(parse_qwcnf(HIRING)).value == 30


@pytest.mark.parametrize("seed", range(12))
def test_round_trip(tmp_path, seed):
    problem = random_game(seed)
    write_qwcnf(problem, tmp_path / "f.qwcnf.gz", "two\nlines")
    again = read_qwcnf(tmp_path / "f.qwcnf.gz")
    assert (str(again.formula), again.weights) == (str(problem.formula), problem.weights)


@pytest.mark.parametrize(
    ("text", "weights"),
    [
        (
            "c note\np qwcnf 2 3 c why\nc more\na 1 0 2.5 1\n 2 0 0 -1 0 1e1 0",
            (Decimal("2.5"), 0, 10),
        ),
        ("p wcnf 2 2 100\n3 1 0\n4 -1 2 0\n", (3, 4)),
        ("p cnf 2 2\na 1 0\n1 0\n-1 2 0\n", (1, 1)),
        (f"p qwcnf 1 1\n{10**30 + 1} 1 0\n", (10**30 + 1,)),
    ],
)
def test_other_spellings(text, weights):
    assert parse_qwcnf(text).weights == weights


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("c only\n10 1 0\n", "line 2: expected 'p qwcnf"),
        ("p qwcnf 2 1\n-1 2 0\n", "line 2: a clause's weight"),
        ("p qwcnf 2 2\n1 1 0\n2,5 2 0\n", "line 3: a clause's weight"),
        ("p qwcnf 2 1\n1 3 0\n", "line 2: literal 3 is beyond"),
        ("p qwcnf 2 1\n1 2 0\na 1 0\n", "line 3: expected 'e' or 'a'"),
        ("p qwcnf 2 1\n1 2", "cut short"),
        ("p qwcnf 2 1\n1 2 0\n7", "cut short"),
        ("p qwcnf 2 2\n1 2 0\n", "cut short"),
        ("p wcnf 2 1 9\n9 2 0\n", "line 2: hard clauses"),
        ("p qwcnf 2 1\n1e999999 2 0\n", "line 2: .*digits"),
    ],
)
def test_errors_name_file_line_and_cause(tmp_path, text, message):
    (tmp_path / "bad.qwcnf").write_text(text)
    with pytest.raises(FormulaError, match=f"bad.qwcnf.*{message}"):
        read_qwcnf(tmp_path / "bad.qwcnf")
