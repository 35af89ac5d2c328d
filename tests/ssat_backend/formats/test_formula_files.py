import gzip
from decimal import Decimal

import numpy as np
import pytest
from hypothesis import given

from benchmark_data import DATA, needs_data, table
from random_formulas import formulas
from ssat_backend import (
    FormulaError,
    from_dimacs,
    read_formula,
    solve_by_definition,
    write_formula,
)
from ssat_backend.formats import text
from ssat_backend.formats.files import parse_formula

# One formula, of value max(0.3, 0.7 * 0.8) with the last variable repairing what it can.
SDIMACS = "c café\np cnf 4 4\ne 1 0\nr 0.3 2 0\nr 0.8 3 0\ne 4 0\n-1 2 0\n1 -2 0\n1 4 0\n-4 3 0\n"
PRIME = (
    "# ssat 4 4 1\ne 1 2 ; café\nR 2 2 0.7 0.3\nr 3 2 0.2 0.8\ne 4 2\n"
    "1.0 2.1 0\n1.1 -2.1 0\n-1.0 4.1 0\n4.0 3.1 0\n"
)
DCSSAT = "4\n4\n1 café E\n2 b R 0.3\n3 c R 0.8\n4 d E\n-1 2 0\n1 -2 0\n1 4 0\n-4 3 0\n"

SAVED_AS = {
    "plain": str.encode,
    "gzip": lambda s: gzip.compress(s.encode()),
    "bom": lambda s: s.encode("utf-8-sig"),
    "utf-16": lambda s: s.encode("utf-16"),
    "utf-16 unmarked": lambda s: s.encode("utf-16-be"),
    "latin-1": lambda s: s.encode("latin-1"),
    "crlf": lambda s: s.replace("\n", "\r\n").encode(),
    "cr": lambda s: s.replace("\n", "\r").encode(),
    "tabs": lambda s: s.replace(" ", "\t").encode(),
    "no-break spaces": lambda s: s.replace(" ", "\N{NO-BREAK SPACE}").encode(),
    "no last newline": lambda s: s.rstrip().encode(),
    "blank lines": lambda s: ("\n" + s.replace("\n", " \n\n")).encode(),
}


def value_of(source):
    return solve_by_definition(parse_formula(source))


@pytest.mark.parametrize("saving", SAVED_AS)
@pytest.mark.parametrize("source", [SDIMACS, PRIME, DCSSAT], ids=["sdimacs", "prime", "dcssat"])
def test_the_content_tells_format_and_encoding(tmp_path, source, saving):
    (tmp_path / "formula").write_bytes(SAVED_AS[saving](source))
    assert solve_by_definition(read_formula(tmp_path / "formula")) == pytest.approx(0.56)


@pytest.mark.parametrize(
    ("source", "value"),
    [
        ("p cnf 2 2\nr 0.5 1 0r 0.850000 2 0\n1 0\n2 0\n", 0.425),  # glued blocks
        ("p cnf 2 2\nr 0.3 2 0\n1 -2 0\n-1 2 0\n", 0.7),  # a free variable is outermost
        ("p cnf 2 2\na 1 0\ne 2 0\n1 -2 0 -1\n2 0\n", 1),
        ("p cnf 2 2\ne 2 0\na 1 0\n1 -2 0\nc between\n-1 2 0\n", 0),
        ("p cnf 1 1\n1 0\n%\n0\n", 1),  # SATLIB's ending
        ("p cnf 0 0\n", 1),
        ("p cnf 1 1\n0\n", 0),
        ("p cnf 400000000 1\nr 1e-1 400000000 0\n400000000 0\n", 0.1),
        ("# ssat 1 1 4\nr 1 11 .5 0 0 0 0 0 0 0 0 0 .5\n1.10 0\n", 2),  # 1.10 is not 1.1
        ("# ssat 2 1 1\na 2 3\ne 1 2\n-2.2 1.0 0\n", 1),
    ],
)
def test_dialects(source, value):
    assert value_of(source) == pytest.approx(value)


@pytest.mark.parametrize(
    ("source", "message"),
    [
        ("", "line 1: the file is empty"),
        ("c hello\n1 2 0\n", "line 2: expected 'p cnf"),
        ("p cnf 2 1\nr 1.5 1 0\n1 0\n", "line 2: '1.5' is not a probability"),
        ("p cnf 2 1\nr 0,5 1 0\n1 0\n", "line 2: '0,5' is not a probability"),
        ("p cnf 2 1\nr nan 1 0\n1 0\n", "line 2: 'nan' is not a probability"),
        ("p cnf 2 1\ne 1 0\na 1 0\n1 0\n", "line 3: variable 1 is quantified twice"),
        ("p cnf 2 1\ne 3 0\n1 0\n", "line 2: variable 3 is beyond"),
        ("p cnf 2 1\ne -1 0\n1 0\n", "line 2: expected a variable or the 0"),
        ("p cnf 2 2\n1 0\n-3 0\n", "line 3: literal -3 is beyond"),
        ("p cnf 2 2\n1 0\n2 x 0\n", "line 3: expected a literal, found 'x'"),
        ("p cnf 2 2\n1 0\ne 2 0\n2 0\n", "line 3: quantifiers must precede"),
        ("p cnf 2 2\n1 0\n1 2\n", "line 3: the last clause does not end in 0"),
        ("p cnf 2 3\n1 0\n2 0\n", "line 3: the header announces 3 clauses, but there are 2"),
        ("p cnf 2 1\n99999999999999999999 0\n", "line 2: the number .* is too large"),
        ("p cnf 99999999999 0\n", "line 1: more variables than the limit"),
        ("# ssat 1 0\n", "line 1: expected '# ssat"),
        ("# ssat 1 0 -1\ne 1 2\n", "line 1: the scale must be"),
        ("# ssat 2 0 1\ne 1 2\n", "expected declaration 2 of 2"),
        ("# ssat 2 0 1\ne 1 2\ne 1 2\n", "line 3: variable 1 is declared twice"),
        ("# ssat 1 0 1\ne 1 0\n", "line 2: variable 1 has no values"),
        ("# ssat 1 0 1\ne 1 999999999\n", "line 2: more values than the limit"),
        ("# ssat 1 0 1\nr 1 2 0.5 0.6\n", "line 2: the weights of variable 1 sum to 1.1"),
        ("# ssat 1 1 1\ne 1 2\n1.2 0\n", "line 3: literal 1.2 has a value outside"),
        ("# ssat 1 1 1\ne 1 2\n2.0 0\n", "line 3: literal 2.0 has a variable that is not"),
        ("# ssat 1 1 1\ne 1 2\n1 0\n", "line 3: expected a literal VARIABLE.VALUE"),
        ("2\n1\n1 x E\n1 y E\n1 0\n", "line 4: variable 1 is declared twice"),
        ("1 2 0\n-1 0\n", "DIMACS needs a 'p cnf' line"),
    ],
)
def test_faults_are_named_with_file_and_line(tmp_path, source, message):
    (tmp_path / "bad.txt").write_text(source)
    with pytest.raises(FormulaError, match=f"bad.txt, .*{message}"):
        read_formula(tmp_path / "bad.txt")


def test_rounded_weights_and_extra_clauses_are_read_with_a_warning():
    with pytest.warns(UserWarning, match="rescaled"):
        assert value_of("# ssat 1 1 1\nr 1 3 .33 .33 .33\n1.0 0\n") == pytest.approx(1 / 3)
    with pytest.warns(UserWarning, match="announces 1 clauses, but there are 2"):
        assert value_of("p cnf 1 1\n1 0\n-1 0\n") == 0


@pytest.mark.parametrize(
    ("data", "message"),
    [
        (gzip.compress(SDIMACS.encode())[:-9], "damaged gzip"),
        (gzip.compress(b" " * 2**22), "over the limit"),
        (b"\x7fELF\x02\0\0", "not a text file"),
    ],
    ids=["cut short", "bomb", "binary"],
)
def test_files_that_hold_no_text_are_refused(tmp_path, monkeypatch, data, message):
    monkeypatch.setattr(text, "EXPANSION_ALLOWANCE", 2**20)
    (tmp_path / "bad").write_bytes(data)
    with pytest.raises(FormulaError, match=message):
        read_formula(tmp_path / "bad")


@pytest.mark.parametrize(
    ("name", "kinds"),
    [
        ("f.ssat", "era"),
        ("f.sdimacs.gz", "era"),
        ("f.qdimacs", "ea"),
        ("f.cnf", "e"),
        ("f.dcssat", "er"),
    ],
)
def test_what_is_written_reads_back(tmp_path, name, kinds):
    @given(formulas(kinds=kinds, max_variables=5))
    def check(formula):
        written = write_formula(formula, tmp_path / name, "two\nlines 1 0")
        back = read_formula(tmp_path / name)
        assert solve_by_definition(back) == pytest.approx(solve_by_definition(formula))
        assert back.n_clauses == written.n_clauses
        if name != "f.cnf":
            assert back.n_variables == written.n_variables
            np.testing.assert_allclose(back.weights, written.weights, rtol=1e-14)

    check()


@pytest.mark.parametrize("name", ["f.ssat", "f.sdimacs"])
def test_scale_numbers_and_tiny_weights_survive(tmp_path, name):
    prefix = [("r", "0.99999999999999999999", [2]), ("r", 1e-300, [1])]
    formula = from_dimacs([[-2, 1]], prefix, Decimal("3e-999"))
    write_formula(formula, tmp_path / name)
    back = read_formula(tmp_path / name)
    assert (back.scale, back.names) == (Decimal("3e-999"), (2, 1))
    assert back.weights.tolist() == [1e-20, 1, 1, 1e-300]


@pytest.mark.parametrize(
    ("name", "message"),
    [
        ("f.qdimacs", "QDIMACS has no random"),
        ("f.cnf", "DIMACS has no random"),
        ("f.dcssat", "no universal"),
        ("f.txt", "must end in one of"),
    ],
)
def test_a_format_that_cannot_hold_the_formula_leaves_the_old_file(tmp_path, name, message):
    (tmp_path / name).write_text("old")
    with pytest.raises(FormulaError, match=message):
        write_formula(from_dimacs([[1, 2]], [("r", 0.5, [1]), ("a", [2])]), tmp_path / name)
    assert [path.read_text() for path in tmp_path.iterdir()] == ["old"]


@needs_data
@pytest.mark.parametrize("folder", ["sdimacs", "qdimacs"])
def test_every_public_file_loads(folder):
    for row in table(f"{folder}/values.tsv"):
        assert read_formula(DATA / folder / row["file"]).n_clauses > 0
