import numpy as np
import pytest

from benchmark_data import DATA, needs_data
from pomdp_solvers import ModelWarning, PomdpError, load
from pomdp_solvers.formats.pomdpx_reader import parse_pomdpx
from public_models import public_model


def table(variable, parents, *entries, tags=("CondProb", "ProbTable")):
    body = "".join(
        f"<Entry><Instance>{instance}</Instance><{tags[1]}>{numbers}</{tags[1]}></Entry>"
        for instance, numbers in entries
    )
    head = f"<Var>{variable}</Var><Parent>{parents}</Parent>"
    return f'<{tags[0]}>{head}<Parameter type="TBL">{body}</Parameter></{tags[0]}>'


REWARD = ("Func", "ValueTable")
# The lamp is declared first and depends on where the robot ends up, which is in plain view.
LAMP = f"""\
<?xml version="1.0" encoding="ISO-8859-1"?>
<pomdpx version="1.0"><Discount>0.9</Discount><Variable>
<StateVar vnamePrev="lamp0" vnameCurr="lamp1"><ValueEnum>off on</ValueEnum></StateVar>
<StateVar vnamePrev="at0" vnameCurr="at1" fullyObs="true"><NumValues>2</NumValues></StateVar>
<ObsVar vname="eye"><ValueEnum>dark light</ValueEnum></ObsVar>
<ActionVar vname="act"><ValueEnum>stay go</ValueEnum></ActionVar>
<RewardVar vname="effort"/><RewardVar vname="joy"/></Variable><InitialStateBelief>
{table("at0", "null", ("s0", 1))}{table("lamp0", "at0", ("s0 -", "uniform"))}
</InitialStateBelief><StateTransitionFunction>
{table("lamp1", "at1 lamp0", ("* - -", "identity"), ("s1 off -", "0.25 0.75"))}
{table("at1", "act at0", ("stay - -", "identity"), ("go * *", 0.5))}
</StateTransitionFunction><ObsFunction>
{table("eye", "lamp1", ("- -", "1 0 0.2 0.8"))}
</ObsFunction><RewardFunction>
{table("effort", "act", ("go", -1), tags=REWARD)}{table("joy", "eye", ("-", "0 10"), tags=REWARD)}
</RewardFunction></pomdpx>
"""


def test_factors_multiply_out_with_the_visible_part_first_and_observed():
    model = parse_pomdpx(LAMP, "f")
    assert model.states == (("s0", "off"), ("s0", "on"), ("s1", "off"), ("s1", "on"))
    assert model.observations == (("s0", "dark"), ("s0", "light"), ("s1", "dark"), ("s1", "light"))
    assert (model.discount, model.initial.tolist()) == (0.9, [0.5, 0.5, 0, 0])
    stage = model.stage(0)
    assert stage.transition[1].toarray()[0].tolist() == [0.5, 0, 0.125, 0.375]
    assert stage.observation[0].toarray()[3].tolist() == [0, 0, 0.2, 0.8]
    assert stage.reward == pytest.approx(np.array([[0, 8, 6, 8], [2, 7, 2, 7]]))


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("<pomdpx ", '<!DOCTYPE p [<!ENTITY a "aa">]><pomdpx ', "line 2: XML entities are refused"),
        ("</ObsFunction>", "</Obs>", "line 14: bad XML: mismatched tag"),
        ("0.2 0.8", "0.3 0.8", "line 13: the distribution of eye given lamp1 = on sums to 1.1"),
        ("0.2 0.8", "0.2", "line 13: .*3 numbers, but 4 are needed"),
        ("0.2 0.8", "0,2 0,8", "line 13: .*decimal comma"),
        ("stay - -", "sty - -", "line 11: .*unknown action 'sty'; did you mean 'stay'"),
        ("stay - -", "stay -", "line 11: .*3 values are needed"),
        ("<Parent>lamp1", "<Parent>lamp0", "line 13: 'lamp0' cannot stand in this <Parent>"),
        ("act at0<", "act lamp1<", "line 9: .*cycle"),
        ('"TBL"', '"DD"', "line 8: only tables"),
        ("<Discount>0.9</Discount>", "<Discont/>", "line 2: .*did you mean 'Discount'"),
        ("<NumValues>2", "<NumValues>2000000000", "line 4: .*limit"),
    ],
)
def test_errors_name_the_line_and_the_cause(old, new, message):
    assert old in LAMP
    with pytest.raises(PomdpError, match=message):
        parse_pomdpx(LAMP.replace(old, new, 1), "f")


def observed_values(model, horizon):
    """The optimal values of the states if they were visible, which no renaming changes."""
    stage, values = model.stage(0), np.zeros(model.n_states)
    for _ in range(horizon):
        futures = np.array([matrix @ values for matrix in stage.transition])
        values = (stage.reward + model.discount * futures).max(axis=0)
    return values


@needs_data
@pytest.mark.parametrize(("name", "twin"), [("tiger", "tiger.95"), ("hallway", "hallway")])
def test_flat_samples_equal_their_twins(name, twin):
    model, other = public_model(f"{name}.pomdpx"), public_model(f"{twin}.POMDP")
    assert (model.fingerprint, model.discount) == (other.fingerprint, other.discount)
    assert model.initial == pytest.approx(other.initial)


@needs_data
def test_tag_matches_its_twin():
    with pytest.warns(ModelWarning, match="fully observed variables uncertain"):
        model = load(DATA / "pomdp" / "tag.pomdpx")
    twin = public_model("tag.POMDP")
    assert model.initial == pytest.approx(twin.initial, abs=1e-7)
    ours, theirs = model.stage(0), twin.stage(0)
    assert ours.reward == pytest.approx(theirs.reward)
    gaps = sum(abs(a - b) for a, b in zip(ours.transition, theirs.transition, strict=True))
    # The two public files themselves give the target other moves in four of the 870 states.
    differing = [model.states[s] for s in np.flatnonzero(gaps.sum(axis=1) > 1e-5)]
    assert (len(differing), differing[:2]) == (4, [("Srv3rh9", "Ttv3th9"), ("Srv1rh7", "Ttv1th5")])


@needs_data
def test_rocksample_matches_its_twin():
    model, twin = public_model("RockSample_7_8.pomdpx"), public_model("RockSample_7_8.POMDP.gz")
    assert model.states[256 * 3] == ("s03", *["bad"] * 8)
    ours, theirs = (m.initial @ observed_values(m, 60) for m in (model, twin))
    assert ours == pytest.approx(theirs)
    accuracies = [
        np.unique(np.concatenate([m.data for m in each.stage(0).observation]).round(6))
        for each in (model, twin)
    ]
    assert accuracies[0] == pytest.approx(accuracies[1], abs=2e-6)
