"""The encodings, judged by the thesis's figures and by exhaustive evaluation on both sides."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import sparse

import planning
import problems
from expansion import optimal_value
from planning.ssat_route.skeleton import FormulaTooLargeError
from random_pomdps import pomdps
from ssat_backend.reference import solve_by_definition

ENCODINGS = ["thesis", "compact"]


def ring(n_states, spread):
    """One action that moves up to `spread` states along a ring."""
    rows = np.repeat(np.arange(n_states), spread)
    columns = (rows + np.tile(np.arange(1, spread + 1), n_states)) % n_states
    moves = sparse.csr_array((np.full(len(rows), 1 / spread), (rows, columns)))
    rewards = np.arange(n_states)[None, :] % 2
    return planning.POMDP.from_arrays([moves], np.ones((1, n_states, 1)), rewards)


@pytest.mark.parametrize(
    ("horizon", "probability", "value"),
    [(1, 0.11842105263157894, -1), (2, 0.029605263157894735, -2)],
)
def test_thesis_tiger_has_the_known_probabilities(horizon, probability, value):
    encoded = planning.encode(problems.tiger().with_discount(1), horizon, "thesis")
    assert solve_by_definition(encoded.formula) == pytest.approx(probability, rel=1e-12)
    assert encoded.value_of(probability) == pytest.approx(value, abs=1e-9)


def test_thesis_tiger_has_the_size_of_table_7_1():
    formula = planning.encode(problems.tiger(), 10, "thesis").formula
    assert (formula.n_variables, formula.n_clauses) == (157, 304)


@pytest.mark.parametrize("encoding", ENCODINGS)
@given(pomdps(max_states=2, max_actions=2, max_observations=2, terminals=True), st.integers(1, 2))
def test_the_formula_has_the_models_value(encoding, model, horizon):
    encoded = planning.encode(model, horizon, encoding)
    probability = solve_by_definition(encoded.formula)
    assert encoded.value_of(probability) == pytest.approx(optimal_value(model, horizon), abs=1e-9)
    assert 10**encoded.log10_scale * probability + encoded.offset == pytest.approx(
        encoded.value_of(probability), abs=1e-9
    )


def test_compact_size_follows_the_non_zeros():
    small, large = (planning.encode(ring(n, 2), 3).formula for n in (100, 1000))
    assert large.n_clauses < 10.1 * small.n_clauses
    assert large.n_variables == small.n_variables


def test_compact_leaves_out_unreachable_states_and_deterministic_draws():
    formula = planning.encode(ring(1000, 1).with_initial(0), 3).formula
    assert formula.sizes.max() == 2
    assert formula.n_variables == 3 + 3 + 2 + 3  # actions, stops, observations, states


def test_a_formula_past_the_limit_is_refused_with_its_size():
    with pytest.raises(FormulaTooLargeError, match=r"400,060,004 clauses .* limit is 100,000,000"):
        planning.encode(ring(20_000, 1), 2, "thesis")


@pytest.mark.parametrize(
    ("arguments", "message"),
    [((0,), "at least 1"), ((None,), "finite horizon"), ((2, "thesys"), "did you mean 'thesis'")],
)
def test_bad_requests_name_the_cause(arguments, message):
    with pytest.raises(planning.PomdpError, match=message):
        planning.encode(problems.tiger(), *arguments)
