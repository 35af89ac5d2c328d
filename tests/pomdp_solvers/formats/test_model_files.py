import json
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given

from expansion import optimal_value
from pomdp_solvers import POMDP, PomdpError, load, save
from pomdp_solvers.formats.text import write_atomically
from random_pomdps import pomdps

SAMPLE = Path(__file__).parent / "samples" / "model_version_1.json"


@given(model=pomdps(terminals=True, restrictions=True, dead_ends=True))
def test_json_keeps_everything(model, tmp_path):
    save(model, tmp_path / "m.json.gz")
    copy = load(tmp_path / "m.json.gz")
    assert (copy.fingerprint, copy.discount) == (model.fingerprint, model.discount)
    assert np.array_equal(copy.terminal, model.terminal)
    assert optimal_value(copy, 2) == optimal_value(model, 2)


@given(model=pomdps(max_observations=2, terminals=True))
def test_cassandras_format_keeps_the_value_or_refuses(model, tmp_path):
    if model.final_reward.any():
        with pytest.raises(PomdpError, match=r"cannot hold a terminal reward.*\.json"):
            save(model, tmp_path / "m.POMDP")
    else:
        save(model, tmp_path / "m.POMDP")
        assert optimal_value(load(tmp_path / "m.POMDP"), 4) == pytest.approx(
            optimal_value(model, 4)
        )


@pytest.mark.parametrize("name", ["m.pomdp", "m.json"])
def test_costs_and_rewards_for_entering_a_terminal_state_survive(name, tmp_path):
    tables = [[[0, 1], [0, 1]]], [[[1], [1]]], [[3, 9]]
    model = POMDP.from_arrays(
        *tables, 0.5, initial=0, terminal=1, terminal_reward=[0, 4], is_cost=True
    )
    save(model, tmp_path / name)
    copy = load(tmp_path / name)
    assert (copy.is_cost, optimal_value(copy, 3)) == (True, -5)


def test_version_1_is_still_read(tmp_path):
    save(load(SAMPLE), tmp_path / "again.json")
    for model in (load(SAMPLE), load(tmp_path / "again.json")):
        assert model.states == ("home", ("road", 1), frozenset({"there"}))
        assert [optimal_value(model, horizon) for horizon in (1, 2)] == [-23, -5]


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"version": 2}, "version 2, but this release reads version 1"),
        ({"format": "policy"}, "not a model"),
        ({"terminals": []}, "unknown key 'terminals'; did you mean 'terminal'"),
        ({"states": 2_000_000_000}, "limit"),
        ({"states": None}, "list of names or a count"),
        ({"discount": "half"}, "discount must be a number"),
        ({"initial": [[3, 1]]}, r"entry \[3, 1\], outside"),
        ({"initial": [[0, 0.5], [0, 0.5]]}, r"two entries for \[0\]"),
        ({"initial": [1, 0, 0]}, "entries of 2 numbers"),
        ({"terminal": []}, r"transition row for action 'walk', state frozenset.* is missing"),
        ({"stages": [{}]}, 'lacks "transition"'),
        ({"stages": []}, "at least one stage"),
    ],
)
def test_bad_json_is_explained(changes, message, tmp_path):
    (tmp_path / "m.json").write_text(json.dumps(json.loads(SAMPLE.read_text()) | changes))
    with pytest.raises(PomdpError, match=rf"m\.json: .*{message}"):
        load(tmp_path / "m.json")


def test_a_refused_or_failed_write_leaves_the_old_file(tmp_path):
    def failing():
        yield "half"
        raise PomdpError("stopped")

    path = tmp_path / "m.pomdp"
    path.write_text("old")
    with pytest.raises(PomdpError, match="cannot hold actions that are forbidden"):
        save(load(SAMPLE), path)
    with pytest.raises(PomdpError, match="stopped"):
        write_atomically(path, failing())
    with pytest.raises(PomdpError, match=r"written as \.pomdp or \.json"):
        save(load(SAMPLE), tmp_path / "m.pomdpx")
    assert [(file.name, file.read_text()) for file in tmp_path.iterdir()] == [("m.pomdp", "old")]


def test_whole_numbers_may_be_written_as_floats(tmp_path):
    (tmp_path / "m.json").write_text(json.dumps(json.loads(SAMPLE.read_text(), parse_int=float)))
    assert load(tmp_path / "m.json").fingerprint == load(SAMPLE).fingerprint


@pytest.mark.parametrize("line", ["// my model", "```json"])
def test_text_above_json_is_named_as_the_cause(line, tmp_path):
    (tmp_path / "m.json").write_text(f"{line}\n{SAMPLE.read_text()}")
    with pytest.raises(PomdpError, match="JSON allows no comment or code fence"):
        load(tmp_path / "m.json")
