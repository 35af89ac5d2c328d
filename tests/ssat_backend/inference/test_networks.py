"""Building networks in Python."""

import numpy as np
import pytest

from ssat_backend import BayesianNetwork, FormulaError, Inference, MarkovNetwork


@pytest.fixture
def network():
    network = BayesianNetwork()
    network.add("rain", [0.8, 0.2], states=["no", "yes"])
    return network


def test_names_can_be_any_hashable_values(network):
    network.add(("wet", 1), [[0.9, 0.1], [0.2, 0.8]], parents="rain", states=[False, True])
    assert network.parents_of(("wet", 1)) == ["rain"]
    assert network.states_of("rain") == ("no", "yes")
    posteriors = Inference(network, {("wet", 1): True}).marginals("rain").posteriors
    assert posteriors == {"rain": pytest.approx({"no": 1 / 3, "yes": 2 / 3})}


def test_rounded_distributions_are_rescaled(network):
    network.add("fine", [0.333333] * 3)
    with pytest.warns(UserWarning, match="rescaled"):
        network.add("coarse", [0.33] * 3)
    assert Inference(network, {"fine": 0, "coarse": 0}).probability().value == pytest.approx(1 / 9)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"variable": "rain"}, "already has a variable 'rain'"),
        ({"variable": []}, "not hashable"),
        ({"parents": ["snow"]}, "no variable 'snow'"),
        ({"parents": ["rain", "rain"]}, "names a variable twice"),
        ({"parents": ["rain"]}, r"must have the shape \(2, 2\), not \(2,\)"),
        ({"parents": ["rain"], "table": [[1, 0], [0.5, 0.6]]}, "'x' given rain=yes sum to 1.1"),
        ({"table": [1.5, -0.5]}, "holds -0.5"),
        ({"table": [np.nan, 1]}, "holds nan"),
        ({"table": [[1], [0, 1]]}, "rectangular array of numbers"),
        ({"table": 1}, "shape"),
        ({"table": []}, "states"),
        ({"states": ["a", "a"]}, "two states of the same name"),
        ({"states": {"a", "b"}}, "must be a list"),
    ],
)
def test_a_bad_node_is_refused_and_leaves_no_trace(network, arguments, message):
    with pytest.raises(FormulaError, match=message):
        network.add(**{"variable": "x", "table": [0.5, 0.5]} | arguments)
    assert repr(network) == "<BayesianNetwork of 1 variables and 1 tables>"


def test_bad_markov_networks():
    with pytest.raises(FormulaError, match="needs a mapping"):
        MarkovNetwork(["x"])
    with pytest.raises(FormulaError, match="must have 1 to"):
        MarkovNetwork({"x": 0})
    with pytest.raises(FormulaError, match=r"shape \(3,\)"):
        MarkovNetwork({"x": 3}).add(["x"], [1, 2])


def test_an_unknown_name_among_many_gets_the_nearest():
    network = MarkovNetwork(dict.fromkeys(["History", *"abcdefghijklm"], 2))
    with pytest.raises(FormulaError, match="did you mean 'History'"):
        Inference(network, {"HISTORI": 0})


def test_an_empty_network_has_the_value_1():
    for method in ("search", "elimination"):
        inference = Inference(BayesianNetwork(), method=method)
        assert inference.marginals().value == inference.most_probable().value == 1
