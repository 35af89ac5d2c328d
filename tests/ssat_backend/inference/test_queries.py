"""Every query, by each method, against the joint table."""

import itertools
import math
import os
import signal
from decimal import Decimal

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from benchmark_data import DATA, needs_data, table
from random_networks import grid, joint, margin, queries, random_evidence
from ssat_backend import (
    BayesianNetwork,
    FormulaError,
    ImpossibleEvidenceError,
    Inference,
    MarkovNetwork,
    Options,
    read_evidence,
    read_network,
)
from ssat_backend.inference import solving
from ssat_backend.inference.files import parse_pairs

each_method = pytest.mark.parametrize("method", ["search", "elimination"])


def close(expected):
    return pytest.approx(expected, rel=1e-11, abs=0)


@each_method
@settings(max_examples=100)
@given(queries())
def test_the_probability_of_evidence(method, query):
    network, evidence, _ = query
    result = Inference(network, evidence, method=method).probability()
    assert (result.status, result.value) == ("optimal", close(joint(network, evidence).sum()))


def check_marginals(inference, weights, variables, also=None):
    if weights.sum() == 0:
        with pytest.raises(ImpossibleEvidenceError):
            inference.marginals(variables, also=also)
        return
    result = inference.marginals(variables, also=also)
    assert (result.status, result.value) == ("optimal", close(weights.sum()))
    assert list(result.posteriors) == (
        list(range(weights.ndim)) if variables is None else variables
    )
    for variable, posterior in result.posteriors.items():
        assert list(posterior.values()) == close(margin(weights, [variable]) / weights.sum())


@each_method
@settings(max_examples=100)
@given(queries(), st.booleans())
def test_posteriors(method, query, of_all):
    network, evidence, variables = query
    inference = Inference(network, evidence, method=method)
    check_marginals(inference, joint(network, evidence), None if of_all else variables)


@each_method
@settings(max_examples=100)
@given(queries(), st.booleans())
def test_explanations_and_marginal_map(method, query, of_all):
    network, evidence, variables = query
    variables = network.variables if of_all else variables
    inference = Inference(network, evidence, method=method)
    weights = margin(joint(network, evidence), variables)
    if weights.max() == 0:
        with pytest.raises(ImpossibleEvidenceError):
            inference.most_probable(variables)
        return
    result = inference.most_probable(None if of_all else variables)
    assert (result.status, result.value) == ("optimal", close(weights.max()))
    assert weights[tuple(result.assignment[v] for v in variables)] == close(weights.max())


@each_method
@given(queries(), st.integers(0, 99))
def test_a_series_of_queries_with_further_evidence(method, query, seed):
    network, evidence, variables = query
    inference, rng = Inference(network, evidence, method=method), np.random.default_rng(seed)
    for _ in range(4):
        also = random_evidence(rng, network)
        weights = joint(network, evidence, also)
        assert inference.probability(also).value == close(weights.sum())
        check_marginals(inference, weights, variables, also)


@pytest.mark.parametrize(
    "switch", [{"cache": "off"}, {"learning": False}, {"components": False}, {"keys": "basic"}]
)
@settings(max_examples=10)
@given(queries(most_variables=5))
def test_the_switches_of_the_search_leave_the_answer(switch, query):
    network, evidence, _ = query
    inference = Inference(network, evidence, method="search", options=Options(**switch))
    check_marginals(inference, joint(network, evidence), None)


def test_later_queries_reuse_the_search():
    inference = Inference(grid(6), method="search")
    first = inference.marginals().statistics["decisions"]
    total = inference.marginals([3], also={0: 1}).statistics["decisions"]
    fresh = Inference(grid(6), method="search").marginals(also={0: 1}).statistics["decisions"]
    assert 0 <= total - first < fresh / 2


def test_elimination_takes_over_from_a_slow_search(monkeypatch):
    monkeypatch.setattr(solving, "_HEAD_START", 0)
    monkeypatch.setattr(solving, "_CREDIT_PER_POLL", 10**6)
    network = grid(4)
    inference = Inference(network)
    assert inference.probability().method == "elimination"
    check_marginals(inference, joint(network), None)
    check_marginals(inference, joint(network, {5: 1}), [2], also={5: 1})
    assert inference.most_probable().value == close(joint(network).max())


@each_method
def test_values_far_below_the_floats(method):
    network, steps = BayesianNetwork(), 400
    transition, emission = np.array([[0.9, 0.1], [0.3, 0.7]]), np.array([0.01, 0.02])
    network.add(("state", 0), [0.5, 0.5])
    belief, log10 = np.array([0.5, 0.5]), 0.0
    for t in range(1, steps + 1):
        network.add(("state", t), transition, parents=[("state", t - 1)])
        network.add(("seen", t), np.stack([emission, 1 - emission], 1), parents=[("state", t)])
        belief = belief @ transition * emission
        log10, belief = log10 + math.log10(belief.sum()), belief / belief.sum()
    inference = Inference(network, {("seen", t): 0 for t in range(1, steps + 1)}, method=method)
    result = inference.marginals([("state", steps)])
    assert result.log10 == pytest.approx(log10, abs=1e-10)
    assert log10 < -700
    assert list(result.posteriors["state", steps].values()) == close(belief)
    best = math.log10(0.5) + steps * math.log10(0.7 * 0.02)
    assert inference.most_probable().log10 == pytest.approx(best, abs=1e-10)


@each_method
def test_a_state_that_is_nearly_ruled_out_can_still_be_the_only_one(method):
    network = MarkovNetwork({"x": 2, "y": 2})
    for _ in range(5):
        network.add("x", [1, 1e-100])
    network.add(["x", "y"], [[1e300, 0], [1e-300, 1e-200]])
    result = Inference(network, method=method).probability({"y": 1})
    assert result.log10 == pytest.approx(-700, abs=1e-10)


@each_method
def test_values_far_above_the_floats(method):
    network = MarkovNetwork({"x": 2})
    for _ in range(3):
        network.add("x", [1e308, 1e308 / 2])
    assert Inference(network, method=method).probability().log10 == close(924 + math.log10(9 / 8))


@each_method
def test_impossible_evidence_that_only_solving_reveals(method):
    network = MarkovNetwork(dict.fromkeys("abc", 2))
    for pair in ("ab", "bc", "ca"):
        network.add(list(pair), [[0, 1], [1, 0]])
    inference = Inference(network, method=method)
    result = inference.probability()
    assert (result.status, result.value, result.log10) == ("optimal", 0, -math.inf)
    for query in inference.marginals, inference.most_probable:
        with pytest.raises(ImpossibleEvidenceError, match="probability is 0"):
            query()


@pytest.fixture
def ctrl_c_works():
    """A job in the background starts with Ctrl-C ignored."""
    before = signal.signal(signal.SIGINT, signal.default_int_handler)
    yield
    signal.signal(signal.SIGINT, before)


@pytest.mark.usefixtures("ctrl_c_works")
@pytest.mark.parametrize("query", ["probability", "marginals", "most_probable"])
def test_the_bounds_hold_at_every_moment_and_after_ctrl_c(query):
    network, sent = grid(15), []
    reference = Inference(network, method="elimination")
    truth = reference.most_probable() if query == "most_probable" else reference.probability()
    exact = truth.bounds.lower

    def interrupt(progress):
        if progress.lower > 0 and not sent:
            sent.append(os.kill(os.getpid(), signal.SIGINT))

    result = getattr(Inference(network), query)(callback=interrupt)
    assert result.status == "interrupted"
    assert all(lower <= exact <= upper for _, lower, upper in result.history)
    assert 0 < result.bounds.lower <= exact <= result.bounds.upper
    if query == "marginals":
        assert result.posteriors == {}
    if query == "most_probable":
        earned = Inference(network, result.assignment).probability().bounds.lower
        assert earned >= result.bounds.lower * Decimal(1 - 1e-12)


def test_bounds_that_meet_explain_a_network_that_is_too_wide_to_eliminate():
    network = MarkovNetwork(dict.fromkeys(range(40), 2))
    for pair in itertools.combinations(range(40), 2):
        network.add(pair, [[1, 0.9], [0.9, 1]])
    network.add(0, [1, 2])
    result = Inference(network, method="elimination").most_probable()
    assert (result.status, result.value) == ("optimal", close(2))
    assert result.assignment == dict.fromkeys(range(40), 1)


@pytest.mark.parametrize("method", solving.METHODS)
@pytest.mark.parametrize("limit", ["time_limit", "memory_limit"])
def test_limits(method, limit):
    network = grid(4)
    inference, weights = Inference(network, method=method), joint(network)
    for _ in ("before there is a formula", "with the formula of an earlier query"):
        result = inference.probability({0: 1}, **{limit: 0})
        assert result.status == limit
        assert result.lower <= weights[1].sum() <= result.upper
        assert inference.probability({0: 0}).value == close(weights[0].sum())
    best = inference.most_probable(**{limit: 0})
    assert (best.status, best.assignment, best.upper >= weights.max()) == (limit, None, True)


def test_an_upper_bound_on_a_probability_is_at_most_1():
    network = BayesianNetwork()
    for k in range(30):
        network.add(k, [[0.2, 0.8], [0.6, 0.4]] if k else [0.5, 0.5], parents=[k - 1] * (k > 0))
    assert Inference(network, {29: 0}).marginals(time_limit=0).upper <= 1 + 1e-11


def test_later_additions_do_not_reach_an_inference():
    network = MarkovNetwork({"x": 2})
    inference = Inference(network)
    network.add("x", [3, 4])
    assert (inference.probability().value, Inference(network).probability().value) == (2, close(7))


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda n: Inference(n, {"z": 0}), "no variable 'z'; there are x"),
        (lambda n: Inference(n, {"x": "maybe"}), "no state 'maybe'; there are no, yes"),
        (lambda n: Inference(n, "x=no"), "must map variables to states"),
        (lambda n: Inference(n, method="gibbs"), "unknown method"),
        (lambda n: Inference("net.bif"), "expected a network"),
        (lambda n: Inference(n).marginals(["y"]), "no variable 'y'"),
        (lambda n: Inference(n).probability(time_limit="1"), "time_limit must be a number"),
        (lambda n: Inference(n).formula(encoding="short"), "unknown encoding"),
        (lambda n: Inference(n).formula(encoding="thesis"), "needs a Bayesian network"),
    ],
)
def test_bad_requests(call, message):
    with pytest.raises(FormulaError, match=message):
        call(MarkovNetwork({"x": ["no", "yes"]}))


@needs_data
@pytest.mark.parametrize("row", table("bn/values.tsv"), ids=lambda row: row["file"])
def test_the_reference_values(row):
    network = read_network(DATA / "bn" / row["file"])
    if "=" in row["evidence"]:
        evidence = dict(parse_pairs(row["evidence"]))
    else:
        evidence = read_evidence(DATA / "bn" / row["evidence"], network)
    assert Inference(network, evidence).probability().value == close(float(row["probability"]))
