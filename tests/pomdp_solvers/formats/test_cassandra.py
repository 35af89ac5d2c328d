import codecs
import gzip
import itertools
import re
import tracemalloc

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from benchmark_data import DATA, needs_data, pomdp_values
from expansion import optimal_value
from pomdp_solvers import POMDP, ModelWarning, PomdpError, load, save
from pomdp_solvers.formats.cassandra_reader import parse_cassandra
from public_models import public_model

TIGER = """\
# The tiger, déjà vu
discount: 0.95
values: reward
states: left right
actions: listen open-left open-right
observations: left right
T: listen identity
T: open-left uniform
T: open-right uniform
O: * uniform
O: listen
0.85 0.15
0.15 0.85
R: listen : * : * : * -1
R: open-left : * : * : * 10
R: open-left : left : * : * -100
R: open-right : * : * : * 10
R: open-right : right : * : * -100
"""
HEADER = "discount: 1\nstates: {}\nactions: 1\nobservations: 1\n{}\nT: * identity\nO: * uniform\n"
PUBLIC_FILES = sorted(path.name for path in (DATA / "pomdp").glob("*.POMDP*"))


def parse(text):
    return parse_cassandra(text, "f")


def dense(matrices):
    return np.array([matrix.toarray() for matrix in matrices])


@pytest.mark.parametrize(
    "text",
    [
        TIGER,
        TIGER.replace("values: reward", "values: rewards"),
        TIGER.replace("values: reward\n", ""),
        TIGER.upper(),
        TIGER.lower(),
        TIGER.replace("0.15", ".15").replace(" 10", " +1e1").replace("0.85", "85e-2"),
        TIGER.replace("left", "1.é").replace("right", "2nd"),
        TIGER.replace(" : ", ":").replace(": ", ":"),
        TIGER.partition("\n")[2].replace("\n", " "),
        TIGER.replace("R: listen", "R: 0").replace("-100", "\N{MINUS SIGN}100 # ouch: x"),
        TIGER.replace("listen", "reset").replace("left", "start").replace("right", "T"),
    ],
)
def test_spellings_of_the_tiger(text):
    assert optimal_value(parse(text), 3) == pytest.approx(2.3098)


@pytest.mark.parametrize(
    "data",
    [
        codecs.BOM_UTF8 + TIGER.encode(),
        *(TIGER.encode(e) for e in ("utf-16", "utf-16-le", "utf-16-be", "utf-32", "latin-1")),
        *(TIGER.replace("\n", end).encode() for end in ("\r\n", "\r")),
        *(TIGER.replace(" ", space).encode() for space in ("\t", "\N{NO-BREAK SPACE}")),
        TIGER.replace(" ", "\N{NO-BREAK SPACE}").encode("latin-1"),
        TIGER.rstrip().encode(),
        gzip.compress(TIGER.encode()),
    ],
    ids=itertools.count(),
)
def test_encodings_of_the_tiger(data, tmp_path):
    (tmp_path / "tiger").write_bytes(data)
    model = load(tmp_path / "tiger")
    assert (model.fingerprint, model.states) == (parse(TIGER).fingerprint, ("left", "right"))


@pytest.mark.parametrize("word", ["cost", "costs", "Cost"])
def test_costs_are_negated(word):
    model = parse(TIGER.replace("values: reward", f"values: {word}"))
    assert model.is_cost
    assert model.stage(0).reward.tolist() == [[1, 1], [100, -10], [-10, 100]]


def test_a_missing_discount_is_one_and_is_mentioned():
    with pytest.warns(ModelWarning, match="no `discount:`, so the discount is 1"):
        assert parse(TIGER.replace("discount: 0.95", "")).discount == 1


def test_rounded_rows_draw_one_warning():
    with pytest.warns(ModelWarning, match="line 12.*sums to 0.99.*1 more") as caught:
        parse(TIGER.replace("0.85", "0.84"))
    assert len(caught) == 1


@pytest.mark.parametrize(
    ("states", "start", "weights"),
    [
        ("3", "", [1, 1, 1]),
        ("3", "start: uniform", [1, 1, 1]),
        ("3", "start: 0", [1, 0, 0]),
        ("3", "start: 1", [0, 1, 0]),
        ("3", "start: 0 2", [1, 0, 1]),
        ("3", "start: 0 1 0", [0, 1, 0]),
        ("2", "start: 0 1", [0, 1]),
        ("1", "start: 1", [1]),
        ("1", "start: 0", [1]),
        ("a b c", "start: a b", [1, 1, 0]),
        ("a b c", "start: .25 .25 .5", [1, 1, 2]),
        ("a b c", "start include: a 2", [1, 0, 1]),
        ("a b c", "Start  Exclude : a", [0, 1, 1]),
        ("2 1 0", "start: 0", [0, 0, 1]),
        ("2 1 0", "start: 1 0", [0, 1, 1]),
        ("2 1 0", "start: 1 0 0", [1, 0, 0]),
    ],
)
def test_start_beliefs(states, start, weights):
    initial = parse(HEADER.format(states, start)).initial
    assert initial == pytest.approx(np.array(weights) / sum(weights))


def test_reset_goes_to_the_start_belief():
    model = parse(HEADER.format(3, "start: 0 .25 .75") + "T: 0 : 0 reset")
    assert dense(model.stage(0).transition)[0].tolist() == [[0, 0.25, 0.75], [0, 1, 0], [0, 0, 1]]


def test_names_win_over_indices_also_on_writing(tmp_path):
    model = parse(HEADER.format("2 1 0", "start: 0") + "R: 0 : 0 : * : * 7")
    save(model, tmp_path / "m.pomdp")
    for copy in (model, load(tmp_path / "m.pomdp")):
        assert (copy.states, copy.initial.tolist()) == (("2", "1", "0"), [0, 0, 1])
        assert copy.stage(0).reward.tolist() == [[0, 0, 7]]


@given(st.integers(0, 2**32), st.sampled_from([0.0, 0.5]))
def test_random_statements_mean_what_dense_tables_would(seed, share_of_blocks):
    rng = np.random.default_rng(seed)
    tables = {"T": np.zeros((2, 3, 3)), "O": np.zeros((2, 3, 2)), "R": np.zeros((2, 3, 3, 2))}
    lines = ["discount: 1 states: 3 actions: 2 observations: 2"]

    def write(keyword, fields, values):
        tables[keyword][tuple(slice(None) if f == "*" else f for f in fields)] = values
        numbers = " ".join(map(repr, np.ravel(values).tolist()))
        lines.append(f"{keyword}: {' : '.join(map(str, fields))} {numbers}")

    for keyword in rng.choice(list(tables), rng.integers(80)):
        shape = tables[keyword].shape
        n_fields = len(shape) - (rng.integers(1, 3) if rng.random() < share_of_blocks else 0)
        fields = ["*" if rng.random() < 0.3 else rng.integers(n) for n in shape[:n_fields]]
        write(keyword, fields, rng.choice([0, 0.125, 0.25], shape[n_fields:]))
    for keyword, a, s in itertools.product("TO", range(2), range(3)):
        write(keyword, [a, s, 0], 1 - tables[keyword][a, s, 1:].sum())
    stage = parse("\n".join(lines)).stage(0)
    assert np.array_equal(dense(stage.transition), tables["T"])
    assert np.array_equal(dense(stage.observation), tables["O"])
    assert stage.reward == pytest.approx(np.einsum("ast,ato,asto->as", *tables.values()))


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("observations:", "observatons:", "line 6: .*'observatons:'; did you mean 'observations'"),
        ("R: listen", "R: Listen", "line 14: unknown action 'Listen'; did you mean 'listen'"),
        ("R: listen", "R: 3", "line 14: unknown action 3: indices run from 0 to 2"),
        ("values: reward", "costs: 1", "line 3: unknown statement 'costs:'"),
        ("O: * uniform", "OO: * uniform", "line 10: unknown statement 'OO:'"),
        ("values: reward", "values: rewrd", "line 3: .*did you mean 'reward'"),
        ("* uniform", "* unifrom", "line 10: .*did you mean 'uniform'"),
        ("0.15 0.85", "0.25 0.85", "line 13: the observation row .*'listen', state 'right' .*1.1"),
        ("0.85 0.15", "0.85", "observation table for action 'listen'.*'left' has 1, on line 12"),
        ("0.15 0.85\n", "", "line 11: .*action 'listen'.*state 'right' is missing"),
        ("T: open-left uniform", "", "line 18: the transition row .*'open-left', .*'left' is miss"),
        ("0.15 0.85", "0,15 0,85", "line 13: the observation .*'listen', state 'right'.*comma"),
        ("0.15 0.85", "-0.15 1.15", "line 13: .*-0.15 is not a probability"),
        ("0.95", "0,95", "line 2: '0,95' has a decimal comma; write 0.95"),
        ("0.95", "1.5", "line 2: the discount must be"),
        ("* -1\n", "* nan\n", "line 14: .*expected a number, not 'nan'"),
        (": * -1\n", "-1\n", "line 14: the reward table .* has 1 numbers, but needs 2"),
        ("* -1\n", "* : -1\n", "line 14: .*no colon comes before the numbers"),
        ("T: open-left", "T open-left", "line 8: .*not 'T'"),
        ("values: reward", "states: 2", "line 4: `states:` was already given on line 3"),
        ("states: left right", "states: left left", "line 4: state 'left' is listed twice"),
        ("observations: left right", "", "line 7: `observations:` must come before.*MDP"),
        ("T: listen", "start: 0.5\nT: listen", "line 7: the start belief has 1 numbers for 2"),
        ("T: listen", "start: .5 .6\nT: listen", "line 7: the start belief sums to 1.1"),
        ("states: left right", "states: 2000000000", "line 4: 2,000,000,000 states .* limit"),
        ("# The", "The", "line 1: expected a statement"),
    ],
)
def test_errors_name_the_line_and_the_cause(old, new, message):
    assert old in TIGER
    with pytest.raises(PomdpError, match=message):
        parse(TIGER.replace(old, new, 1))


@pytest.mark.parametrize(
    ("line", "message"),
    [("T: 0 : 70 : x 1", "unknown state 'x'"), ("T: 0 : 70 : 70 .5", "state 70 sums to 0.5")],
)
def test_errors_deep_in_a_run_of_cells_keep_their_line(line, message):
    lines = [line if s == 70 else f"T: 0 : {s} : {s} 1" for s in range(100)]
    with pytest.raises(PomdpError, match=f"line 78: .*{message}"):
        parse(HEADER.format(100, "") + "\n".join(lines))


def peak_megabytes(action):
    tracemalloc.start()
    try:
        action()
        return tracemalloc.get_traced_memory()[1] / 2**20
    finally:
        tracemalloc.stop()


def test_large_sparse_files_cost_what_their_non_zeros_do(tmp_path):
    text = (
        "discount: 0.9 states: 10000 actions: 2 observations: 10000\n"
        "T: * uniform\nT: * : * : * 0\nT: 0 identity\nT: 1 : * : 0 1\nO: * identity\n"
        "R: * : * : * : * -1\nR: * : * : 0 : * 5\nR: 0 : * : * : 7 3\n"
    )
    assert peak_megabytes(lambda: parse(text)) < 20
    model = parse(text)
    assert model.stage(0).reward[:, [0, 1, 7]].tolist() == [[5, -1, 3], [5, 5, 5]]
    save(model, tmp_path / "m.pomdp")
    assert (tmp_path / "m.pomdp").stat().st_size < 30 * 50_000
    assert load(tmp_path / "m.pomdp").fingerprint == model.fingerprint


def test_oversized_input_is_refused_in_little_memory(tmp_path):
    def refuse(data, message):
        (tmp_path / "big").write_bytes(data)
        with pytest.raises(PomdpError, match=message):
            load(tmp_path / "big")

    bomb = gzip.compress(b" " * 2**20) * 4000
    assert peak_megabytes(lambda: refuse(bomb, "unpacks past the limit")) < 10
    filled = b"states: 100000 actions: 1 observations: 1 T: * uniform"
    assert peak_megabytes(lambda: refuse(filled, "10,000,000,000 entries")) < 100
    refuse(gzip.compress(TIGER.encode())[:-20], "damaged or cut short")
    refuse(b"\x89PNG\0\0\0", "not a text file")
    refuse(b"\n", "empty")


def test_written_names_suit_pomdp_solve_unless_they_are_text_already(tmp_path):
    states = [(0, 1), "two words", 7, "a:b#c", "*", "s0_1", "line\nT: 0 uniform"]
    tables = np.eye(7)[None], np.ones((1, 7, 1)), np.arange(7)[None]
    save(POMDP.from_arrays(*tables, states=states, actions=["é.1"]), tmp_path / "m.pomdp")
    copy = load(tmp_path / "m.pomdp")
    assert all(re.fullmatch("[A-Za-z][A-Za-z0-9_-]*", name) for name in copy.states)
    assert (copy.actions, copy.stage(0).reward.tolist()) == (("é.1",), [list(range(7))])


@needs_data
@pytest.mark.parametrize("name", [name for name in PUBLIC_FILES if name != "ejs7.POMDP"])
def test_public_files_load_with_their_reference_values(name):
    model = public_model(name)
    references = pomdp_values()
    first = (model.stage(0).reward @ model.initial).max()
    assert first == pytest.approx(references[name, 1], abs=1e-7)
    if model.n_states <= 100:
        assert optimal_value(model, 2) == pytest.approx(references[name, 2], abs=1e-7)


@needs_data
def test_ejs7_is_refused_for_its_bad_row():
    with pytest.raises(PomdpError, match=r"line 22: the observation .*1, state 1 sums to 1\.1"):
        load(DATA / "pomdp" / "ejs7.POMDP")


@pytest.mark.parametrize(
    ("tables", "row"),
    [
        ("", "transition row for action 0, state 0"),
        ("T: 0 : * : 0 1\nT: * : 0 : 0 1\nT: 1 : 1 : 0 1", "transition row for action 1, state 2"),
        ("T: * : * : 0 1", "observation row for action 0"),
    ],
)
def test_a_huge_header_without_its_tables_is_refused_cheaply(tables, row):
    text = f"discount: 0.9\nstates: 5000000\nactions: 10\nobservations: 2\n{tables}"
    tracemalloc.start()
    try:
        with pytest.raises(PomdpError, match=f"{row}.* is missing"):
            parse_cassandra(text, "huge.pomdp")
        assert tracemalloc.get_traced_memory()[1] < 80e6
    finally:
        tracemalloc.stop()
