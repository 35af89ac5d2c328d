"""Bucket elimination on its own: pieces, orders and mini-bucket bounds."""

import math

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from random_networks import grid, joint, margin, queries
from ssat_backend import Inference, MarkovNetwork
from ssat_backend.inference.compact import encode
from ssat_backend.inference.elimination import buckets, potentials
from ssat_backend.inference.elimination.method import Pass
from ssat_backend.inference.elimination.ordering import find_order
from ssat_backend.inference.pruning import prune


def prepare(network, evidence, maximised, attempt=0):
    encoding = encode(prune(network, evidence, maximised), maximises=True)
    formula, n_variables = encoding.formula, len(encoding.places)
    tables = potentials.gather(formula, n_variables, math.inf)
    n_outer = len(set(encoding.variables.values()))
    sizes = formula.sizes[:n_variables].tolist()
    order = find_order([table.scope for table in tables], sizes, n_outer, attempt, lambda: None)
    return encoding, order, Pass(formula, tables, order, lambda: None)


@settings(max_examples=150)
@given(queries(), st.integers(0, 6), st.sampled_from([1, 4, 12]))
def test_mini_buckets_enclose_the_value_and_their_choice_earns_the_lower_bound(
    query, attempt, most_cells
):
    network, evidence, maximised = query
    encoding, _, one_pass = prepare(network, evidence, maximised, attempt)
    found = one_pass.bounded(most_cells)
    weights = margin(joint(network, evidence), maximised)
    lower, upper = map(float, found.bounds)
    if found.is_exact:
        lower, upper = lower * (1 - 1e-12), upper * (1 + 1e-12)
    assert lower <= weights.max() <= upper
    choice = {place: found.choice[variable] for place, variable in encoding.variables.items()}
    assert weights[tuple(encoding.domains[v][choice.get(v, 0)] for v in maximised)] >= lower


def test_larger_mini_buckets_give_a_narrower_interval():
    one_pass = prepare(grid(8), {}, [])[2]
    gaps = [
        math.log(upper / lower) for lower, upper in (one_pass.bounded(n).bounds for n in (4, 64))
    ]
    assert gaps[0] > 2 * gaps[1] > 0


@pytest.mark.parametrize("few", [-99, 99], ids=["plain numbers", "logarithms"])
def test_buckets_that_are_cut_into_pieces(monkeypatch, few):
    monkeypatch.setattr(buckets, "_FEW", few)
    monkeypatch.setattr(buckets, "_PIECE", 4)
    network = grid(3)
    weights, inference = joint(network), Inference(network, method="elimination")
    for variable, posterior in inference.marginals().posteriors.items():
        assert list(posterior.values()) == pytest.approx(
            margin(weights, [variable]) / weights.sum()
        )
    assert inference.most_probable([0, 8]).value == pytest.approx(margin(weights, [0, 8]).max())
    lower, upper = prepare(network, {}, [])[2].bounded(8).bounds
    assert lower < weights.sum() < upper


def test_products_that_would_underflow_stay_logarithms(monkeypatch):
    monkeypatch.setattr(buckets, "_FEW", -99)
    network = MarkovNetwork(dict.fromkeys("xy", 2))
    for table in [[[1, 1e-200], [1e-200, 1]], [[1e-200, 1], [1, 1e-200]]] * 2:
        network.add(["x", "y"], table)
    result = Inference(network, method="elimination").marginals()
    assert result.log10 == pytest.approx(math.log10(4) - 400)


def test_some_order_finds_the_width_of_a_grid():
    cells = min(prepare(grid(12), {}, [], attempt)[1].cells for attempt in range(4))
    assert cells <= 144 * 2**13


def test_a_hopeless_order_is_still_complete_and_ends_with_the_outer_variables():
    order = find_order([tuple(range(60))], [2] * 61, 3, 0, lambda: None)
    assert order.cells == np.inf
    assert (sorted(order.variables), sorted(order.variables[-3:])) == (list(range(61)), [0, 1, 2])


def test_tables_that_are_too_large_are_left_to_the_search(monkeypatch):
    monkeypatch.setattr(potentials, "_MOST_CELLS", 4)
    assert Inference(grid(3), method="elimination").probability().status == "memory_limit"
