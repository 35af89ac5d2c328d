import numpy as np
import pytest
from matplotlib.patches import Circle

import planning
import problems
from pictures import AWKWARD, awkward_model, new_axes, texts
from planning import plots


def repeating(model, action, steps):
    policy = planning.PolicyGraph(np.array([action]), np.zeros((1, model.n_observations), int))
    return planning.simulate(model, policy, steps, episodes=1, traces=1).traces[0]


def test_few_states_get_lines():
    tiger = problems.tiger()
    trace = repeating(tiger, 0, 4)
    ax = plots.belief_history(tiger, trace, new_axes())
    leads = np.cumsum([0, *(1 if heard == "tiger-left" else -1 for heard in trace.observations)])
    left, right, rings = (line.get_ydata() for line in ax.lines)
    assert np.allclose(left, 1 / (1 + (0.15 / 0.85) ** leads))
    assert np.allclose(left + right, 1)
    assert np.allclose(rings, left if trace.states[0] == "tiger-left" else right)
    assert ax.get_xticklabels()[1].get_text() == f"listen → {trace.observations[0]}"


def test_many_states_get_shades():
    hallway = problems.hallway()
    trace = repeating(hallway, 1, 30)
    ax = plots.belief_history(hallway, trace, new_axes())
    names = list(map(str, hallway.states))
    rows = [names.index(label.get_text()) for label in ax.get_yticklabels()]
    assert np.array_equal(ax.images[0].get_array(), trace.beliefs[:, rows].T)
    assert np.delete(trace.beliefs, rows, axis=1).max() <= trace.beliefs[:, rows].max(axis=0).min()
    assert (ax.get_ylabel(), ax.get_xlabel()) == ("the 24 likeliest of 60 states", "step")
    for row, state in zip(ax.lines[0].get_ydata(), trace.states, strict=True):
        true = hallway.state_index(state)
        assert rows[int(row)] == true if true in rows else np.isnan(row)


@pytest.mark.parametrize(("n_states", "steps"), [(2, 2), (6, 2), (2, 0)])
def test_names_stay_text(n_states, steps):
    model = awkward_model(n_states)
    ax = plots.belief_history(model, repeating(model, 0, steps), new_axes())
    assert set(AWKWARD[:2]) <= set(texts(ax))


def test_headings_add_up_on_the_maze():
    hallway = problems.hallway("..G/#.#")
    belief = {(0, 0, "north"): 0.25, (0, 0, "west"): 0.5, (1, 1, "east"): 0.25}
    ax = plots.maze_belief(hallway, belief, new_axes(), state=(1, 1, "east"))
    assert ax.collections[0].get_array().tolist() == [[0.75, 0, 0], [None, 0.25, None]]
    assert {text.get_position(): text.get_text() for text in ax.texts} == {
        (0, 0): "75%",
        (1, 1): "25%",
    }
    assert [patch.center for patch in ax.patches if isinstance(patch, Circle)] == [(1, 1)]
    assert ax.yaxis_inverted()


def test_a_large_maze_has_a_colour_bar_instead_of_numbers():
    ax = plots.maze_belief(problems.maze("." * 30 + "G"), ax=new_axes())
    assert len(ax.texts) == 0
    assert "probability" in texts(ax)


def test_what_cannot_be_drawn_is_refused():
    tiger, cheese = problems.tiger(), problems.cheese()
    with pytest.raises(planning.PomdpError, match="not a maze"):
        plots.maze_belief(tiger)
    with pytest.raises(planning.PomdpError, match="another model"):
        plots.belief_history(cheese, repeating(tiger, 0, 1))
    with pytest.raises(planning.PomdpError, match="expected a Trace"):
        plots.belief_history(tiger, [[0.5, 0.5]])
