import json
import shutil
import tempfile
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import problems
from benchmark_data import DATA, needs_data
from pomdp_solvers.errors import PomdpError
from pomdp_solvers.formats.files import load, save
from pomdp_solvers.formats.policy_files import load_policy, save_policy
from pomdp_solvers.model.pomdp import POMDP
from pomdp_solvers.model.validation import ModelWarning
from pomdp_solvers.policies.evaluation import evaluate
from pomdp_solvers.policies.graphs import policy_graph
from pomdp_solvers.policies.tracking import action_at
from random_policies import TIGER_GRAPH, TIGER_VALUE, random_graph, random_vectors
from random_pomdps import pomdps

TIGER = problems.tiger()
SAMPLES = Path(__file__).parent / "samples"
SEEDS = st.integers(0, 10**6)


def round_trip(policy, model, name, horizon=None):
    with tempfile.TemporaryDirectory() as folder:
        save_policy(policy, model, Path(folder, name))
        return load_policy(Path(folder, name), model, horizon)


def sarsop(body, length=2, blocks=1):
    return (
        f'<Policy version="0.1" type="value"><AlphaVector vectorLength="{length}" '
        f'numObsValue="{blocks}">{body}</AlphaVector></Policy>'
    )


@given(pomdps(terminals=True), SEEDS, st.sampled_from([None, 1, 3]))
def test_our_format_loses_nothing(model, seed, horizon):
    graph = replace(random_graph(model, seed), horizon=horizon)
    for policy in (graph, random_vectors(model, seed, horizon)):
        copy = round_trip(policy, model, "policy.json.gz")
        assert type(copy) is type(policy)
        np.testing.assert_equal(vars(copy), vars(policy))


def test_a_policy_for_horizon_zero():
    assert evaluate(TIGER, round_trip(policy_graph(TIGER, TIGER_GRAPH, 0), TIGER, "p.json")) == 0


@pytest.mark.parametrize("name", ["tiger-graph.v1.json", "tiger-vectors.v1.json"])
def test_version_1_stays_readable(name):
    assert evaluate(TIGER, load_policy(SAMPLES / name, TIGER)) == pytest.approx(TIGER_VALUE)


@pytest.mark.parametrize(
    ("model", "message"),
    [
        (problems.paint(), "2 states, this has 4"),
        (problems.tiger(accuracy=0.8501), "probabilities or rewards"),
        (problems.tiger(prize=11), "probabilities or rewards"),
        (TIGER.with_discount(0.9), "discount was 0.95"),
        (TIGER.with_initial("tiger-left"), "initial belief"),
    ],
)
def test_the_wrong_model_is_noticed(model, message):
    path = SAMPLES / "tiger-graph.v1.json"
    with pytest.raises(PomdpError, match=f"v1.json: the policy is for another model.*{message}"):
        load_policy(path, model)
    if model.n_states == 2:
        assert load_policy(path, model, check_model=False).actions.tolist() == [0, 0, 0, 2, 1]


def test_a_written_copy_of_the_model_is_the_same_model(tmp_path):
    model = problems.hallway()
    save_policy(random_graph(model, 1), model, tmp_path / "p.json")
    save(model, tmp_path / "m.pomdp")
    assert load_policy(tmp_path / "p.json", load(tmp_path / "m.pomdp")).start == 1


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"version": 2}, "version 2"),
        ({"format": "other"}, "not a policy file"),
        ({"model": None}, 'lacks the field "states"'),
        ({"kind": "tree"}, "'tree'"),
        ({"actions": [0, 0, 0, 2, 1.5]}, "whole numbers"),
        ({"actions": 1}, "one-dimensional"),
        ({"successors": [[1], [0, 0]]}, "rows of one length"),
        ({"successors": [[9, 9]] * 5}, "successor 9"),
        ({"start": "0"}, "start"),
        ({"horizon": -1}, "horizon"),
        ({"vectors": [[float("nan"), 0]]}, "finite"),
        ({"kind": "vectors", "vectors": []}, "sets of vectors"),
    ],
)
def test_damaged_json(tmp_path, change, message):
    record = json.loads((SAMPLES / "tiger-graph.v1.json").read_text())
    (tmp_path / "p.json").write_text(json.dumps(record | change))
    with pytest.raises(PomdpError, match=f"p.json: .*{message}"):
        load_policy(tmp_path / "p.json", TIGER)


@pytest.mark.parametrize("name", ["p.alpha", "p.pg", "p.xml", "p.policy", "p.PG.gz"])
def test_a_graph_without_vectors_keeps_its_value_in_every_format(name):
    assert evaluate(TIGER, round_trip(TIGER_GRAPH, TIGER, name)) == pytest.approx(TIGER_VALUE)


@settings(max_examples=20)
@given(pomdps(terminals=True), SEEDS, st.integers(1, 3))
def test_finite_policies_as_a_series_of_files(model, seed, horizon):
    graph = replace(random_graph(model, seed), horizon=horizon)
    value = evaluate(model, graph)
    assert evaluate(model, round_trip(graph, model, "p.pg", horizon)) == pytest.approx(value)
    vectors = round_trip(graph, model, "p.alpha", horizon)
    assert vectors.vectors[0] @ model.initial == pytest.approx([value])
    assert evaluate(model, vectors) >= value - 1e-9


def test_numbered_files_are_used_only_when_they_belong(tmp_path):
    path = tmp_path / "p.alpha"
    save_policy(replace(TIGER_GRAPH, horizon=3), TIGER, path)
    with pytest.warns(ModelWarning, match="endless"):
        load_policy(path, TIGER)
    with pytest.raises(PomdpError, match="end at epoch 3"):
        load_policy(path, TIGER, 4)
    save_policy(TIGER_GRAPH, TIGER, path)
    assert load_policy(path, TIGER, 3).horizon is None


@needs_data
@pytest.mark.parametrize("name", ["tiger.95.alpha", "tiger.95.pg", "tiger.95.policy"])
def test_the_peers_samples(name):
    policy = load_policy(DATA / "policies" / name, TIGER)
    assert evaluate(TIGER, policy) == pytest.approx(TIGER_VALUE)


@needs_data
def test_a_finite_horizon_pg_is_not_taken_for_a_controller():
    with pytest.raises(PomdpError, match=r"not a closed controller.*-save_all"):
        load_policy(DATA / "policies" / "tiger.95.h3.pg", TIGER)
    policy = load_policy(DATA / "policies" / "tiger.95.h3.alpha", TIGER)
    assert (policy.vectors[0] @ TIGER.initial).max() == pytest.approx(2.3098)


def test_a_lone_pg_needs_a_start(tmp_path):
    (tmp_path / "p.pg").write_text("0 0  1 X\n1 2  - 0\n")
    with pytest.raises(PomdpError, match=r"put p.alpha beside it"):
        load_policy(tmp_path / "p.pg", TIGER)
    graph = load_policy(tmp_path / "p.pg", TIGER, start=1)
    assert (graph.start, graph.successors.tolist()) == (1, [[1, -1], [-1, 0]])


def test_sparse_vectors_and_observed_parts(tmp_path):
    body = (
        '<SparseVector action="1" obsValue="0"><Entry>1 -2.5</Entry></SparseVector>'
        '<Vector action="2" obsValue="0">-1 -1</Vector>'
        '<Vector action="3" obsValue="1">-70 -90</Vector>'
    )
    (tmp_path / "p.policy").write_text(sarsop(body, blocks=2))
    policy = load_policy(tmp_path / "p.policy", problems.paint())
    assert [action_at(policy, belief, 0) for belief in np.eye(4)] == [1, 2, 3, 3]


@pytest.mark.parametrize(
    ("name", "text", "message"),
    [
        ("p.alpha", "", "no vector"),
        ("p.alpha", "0\n1 2 3\n", "line 2: 3 numbers, but the model has 2 states"),
        ("p.alpha", "0\n1,5 2\n", "line 2: .*'1,5'"),
        ("p.alpha", "0\nnan 2\n", "line 2: .*'nan'"),
        ("p.alpha", "3\n1 2\n", "line 1: there is no action 3"),
        ("p.alpha", "0\n1 2\n\n1\n", "line 4: the file ends"),
        ("p.pg", "0 0 0\n", "line 1: .*2 observations"),
        ("p.pg", "1 0 0 0\n", "line 1: expected node 0"),
        ("p.xml", "<Policy>", "damaged XML"),
        ("p.xml", "<pomdpx/>", "not a SARSOP policy"),
        ("p.xml", '<!DOCTYPE a [<!ENTITY e "x">]><Policy>&e;</Policy>', "entities are refused"),
        ("p.xml", sarsop("", length=3), "another model"),
        ("p.xml", sarsop('<Vector obsValue="0">1 2</Vector>'), "vector 1: .*action"),
        ("p.xml", sarsop('<Vector action="0" obsValue="1">1 2</Vector>'), "no obsValue 1"),
        ("p.xml", sarsop("<SparseVector><Entry>2 1</Entry></SparseVector>"), "no index 2"),
        ("p.json", '{"format":\n', "line 2: damaged JSON"),
        ("p.txt", "0\n1 2\n", "must be named .alpha"),
    ],
)
def test_damaged_files(tmp_path, name, text, message):
    (tmp_path / name).write_text(text)
    with pytest.raises(PomdpError, match=f"{name}.*{message}"):
        load_policy(tmp_path / name, TIGER)


def test_the_contents_tell_json_from_xml(tmp_path):
    shutil.copy(SAMPLES / "tiger-graph.v1.json", tmp_path / "p.policy")
    assert load_policy(tmp_path / "p.policy", TIGER).start == 0


def test_what_a_format_cannot_hold_is_refused(tmp_path):
    with pytest.raises(PomdpError, match="cannot express a policy for horizon 3"):
        save_policy(replace(TIGER_GRAPH, horizon=3), TIGER, tmp_path / "p.xml")
    changing = POMDP.from_stages([TIGER.stage(0), problems.tiger(prize=1).stage(0)], 0.9)
    with pytest.raises(PomdpError, match="time-varying"):
        save_policy(TIGER_GRAPH, changing, tmp_path / "p.pg")
    restricted = POMDP.from_stages([replace(TIGER.stage(0), allowed=~np.eye(3, 2, -1, bool))], 0.9)
    with pytest.raises(PomdpError, match="forbidden actions"):
        save_policy(TIGER_GRAPH, restricted, tmp_path / "p.alpha")
    assert not list(tmp_path.iterdir())


def test_whole_numbers_may_be_written_as_floats(tmp_path):
    save_policy(replace(TIGER_GRAPH, horizon=3), TIGER, tmp_path / "p.json")
    record = json.loads((tmp_path / "p.json").read_text(), parse_int=float)
    (tmp_path / "p.json").write_text(json.dumps(record))
    assert evaluate(TIGER, load_policy(tmp_path / "p.json", TIGER)) == pytest.approx(2.3098)


def test_files_named_in_capitals_belong_together(tmp_path):
    save_policy(TIGER_GRAPH, TIGER, tmp_path / "P.PG")
    assert sorted(path.name for path in tmp_path.iterdir()) == ["P.ALPHA", "P.PG"]
    assert evaluate(TIGER, load_policy(tmp_path / "P.PG", TIGER)) == pytest.approx(TIGER_VALUE)


@pytest.mark.parametrize(
    ("text", "message"), [("\n", "empty"), ('// mine\n{"a": 1}', "no comment")]
)
def test_what_is_not_quite_json(tmp_path, text, message):
    (tmp_path / "p.json").write_text(text)
    with pytest.raises(PomdpError, match=message):
        load_policy(tmp_path / "p.json", TIGER)
