import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from matplotlib.colors import to_hex
from matplotlib.patches import Polygon

import planning
import problems
from pictures import AWKWARD, awkward_model, new_axes, texts
from planning import plots
from planning.plots.style import tint

TRIANGLE = np.array([[0, 0], [1, 0], [0.5, 0.75**0.5]])


def vector_policy(vectors):
    return planning.VectorPolicy((np.array(vectors, dtype=float),), (np.arange(len(vectors)) % 3,))


def small_vectors(n_states):
    """Small integers, so that ties and duplicates are common."""
    return st.lists(st.tuples(*[st.integers(-3, 3)] * n_states), min_size=1, max_size=8)


def test_one_step_of_the_tiger():
    tiger = problems.tiger()
    ax = new_axes()
    assert plots.value_function(tiger, planning.solve(tiger, 1, "value-iteration").policy, ax) is ax
    assert np.allclose(ax.lines[0].get_xydata(), [[0, 10], [0.1, -1], [0.9, -1], [1, 10]])
    ends = [segment[:, 1].tolist() for lines in ax.collections for segment in lines.get_segments()]
    assert ends == [[-1, -1], [-100, 10], [10, -100]]
    places = {text.get_text(): text.get_position()[0] for text in ax.texts}
    assert places == pytest.approx({"open-right": 0.05, "listen": 0.5, "open-left": 0.95})
    assert ax.get_xlabel() == "probability of tiger-right"
    assert len({str(lines.get_linestyle()) for lines in ax.collections}) == 3


@settings(max_examples=25)
@given(small_vectors(2))
def test_the_envelope_is_the_maximum(vectors):
    ax = plots.value_function(problems.tiger(), vector_policy(vectors), new_axes())
    p = np.linspace(0, 1, 101)
    assert np.allclose(
        np.interp(p, *ax.lines[0].get_data()), (vectors @ np.array([1 - p, p])).max(0)
    )


@settings(max_examples=25)
@given(small_vectors(3))
def test_each_belief_lies_in_one_tile_of_a_best_action(vectors):
    ax = plots.value_function(awkward_model(3), vector_policy(vectors), new_axes())
    tiles = [patch for patch in ax.patches if isinstance(patch, Polygon) and patch.get_fill()]
    for belief in np.random.default_rng(0).dirichlet([1, 1, 1], 30):
        (tile,) = (t for t in tiles if t.get_path().contains_point(belief @ TRIANGLE))
        assert to_hex(tile.get_facecolor()) == tint((vectors @ belief).argmax() % 3)


def test_an_action_without_room_for_its_name_is_in_a_legend():
    ax = plots.value_function(problems.tiger(), vector_policy([(0, 0), (-999, 1)]), new_axes())
    assert [text.get_text() for text in ax.get_legend().get_texts()] == ["listen", "open-left"]


@pytest.mark.parametrize("n_states", [2, 3])
def test_names_stay_text(n_states):
    ax = plots.value_function(awkward_model(n_states), vector_policy(np.eye(n_states)), new_axes())
    assert set(AWKWARD[:2]) <= set(texts(ax))


def test_what_cannot_be_drawn_is_refused():
    tiger, paint = problems.tiger(), problems.paint()
    for model, policy, cause in [
        (paint, planning.solve(paint, 1).policy, "2 or 3 states, not 4"),
        (tiger, planning.PolicyGraph(np.array([0]), np.array([[0, 0]])), "no vectors"),
        (tiger, planning.solve(tiger, 0).policy, "horizon 0"),
        (tiger, planning.solve(tiger, 1), "pass its .policy"),
    ]:
        with pytest.raises(planning.PomdpError, match=cause):
            plots.value_function(model, policy)
