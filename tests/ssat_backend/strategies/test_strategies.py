import json
from pathlib import Path

import pytest
from hypothesis import given

from random_formulas import formulas
from ssat_backend import (
    FormulaError,
    Options,
    Strategy,
    evaluate_strategy,
    from_dimacs,
    read_strategy,
    solve,
    solve_by_definition,
    write_strategy,
)

SAMPLE = Path(__file__).parent / "samples" / "version_1.json"
# Copy the first coin, and hope for the second.
COPYING = from_dimacs([[1, -2], [-1, 2], [3]], [("r", 0.3, [1]), ("e", [2]), ("r", 0.5, [3])])


@pytest.mark.parametrize(
    ("nodes", "value"),
    [
        ([], 0.35),
        ([(1, 1, [])], 0.15),
        ([(1, 1, []), (0, -1, [-1, 0])], 0.5),
        ([(1, 1, []), (0, -1, [0, -1])], 0),
    ],
    ids=["always false", "always true", "copy", "oppose"],
)
def test_a_strategy_earns_what_its_choices_deserve(nodes, value):
    strategy = Strategy.from_nodes(nodes, len(nodes) - 1)
    assert evaluate_strategy(COPYING, strategy) == pytest.approx(value)


@pytest.mark.parametrize(
    ("nodes", "message"),
    [
        ([(1, 1, []), (2, -1, [-1, 0])], "looks ahead: its choice of x2 depends on x3"),
        ([(1, 0, []), (1, 1, [0])], "two values at once"),
        ([(0, 1, [])], "neither kind nor domain of x1"),
        ([(1, 2, [])], "neither kind nor domain of x2"),
        ([(7, 0, [])], "does not have"),
        ([(1, 0, [0])], "does not precede its parent"),
    ],
)
def test_a_graph_that_cheats_is_refused(nodes, message):
    with pytest.raises(FormulaError, match=message):
        evaluate_strategy(COPYING, Strategy.from_nodes(nodes, len(nodes) - 1))


@pytest.mark.parametrize("name", ["s.json", "s.json.gz"])
def test_a_saved_strategy_still_earns_the_value(tmp_path, name):
    @given(formulas())
    def check(formula):
        write_strategy(solve(formula, Options(strategy=True)).strategy, formula, tmp_path / name)
        earned = evaluate_strategy(formula, read_strategy(tmp_path / name, formula))
        assert earned == pytest.approx(solve_by_definition(formula))

    check()


def test_version_1_is_read_and_written(tmp_path):
    strategy = read_strategy(SAMPLE, COPYING)
    assert evaluate_strategy(COPYING, strategy) == pytest.approx(0.5)
    write_strategy(strategy, COPYING, tmp_path / "s.json")
    assert (tmp_path / "s.json").read_text() == SAMPLE.read_text()


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"format": "other"}, "not a strategy file"),
        ({"version": 2}, "reads version 1, not 2"),
        ({"quantifiers": "err"}, 'another formula: its "quantifiers"'),
        ({"names": [3, 2, 1]}, 'another formula: its "names"'),
        ({"root": None}, '"root" must hold whole numbers'),
        ({"root": 3}, "do not fit together"),
        ({"values": [0, 1.5, -1]}, '"values" must hold'),
        ({"children": [0, 2**40]}, '"children" must hold'),
        ({"child_counts": [-1, 1, 2]}, "do not fit together"),
    ],
)
def test_a_damaged_file_is_refused(tmp_path, change, message):
    (tmp_path / "s.json").write_text(json.dumps(json.loads(SAMPLE.read_text()) | change))
    with pytest.raises(FormulaError, match=f"s.json: .*{message}"):
        read_strategy(tmp_path / "s.json", COPYING)


@pytest.mark.parametrize(
    "text", ['{\n"format": ', "[" * 100_000, "[]"], ids=["cut", "deep", "list"]
)
def test_other_text_is_refused(tmp_path, text):
    (tmp_path / "s.json").write_text(text)
    with pytest.raises(FormulaError, match=r"damaged JSON|not a strategy"):
        read_strategy(tmp_path / "s.json", COPYING)
