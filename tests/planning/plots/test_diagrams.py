"""Policy graphs, policy trees and search trees, as pictures and as DOT."""

import re
from itertools import combinations

import numpy as np
import pytest

import planning
import problems
import ssat_backend
from pictures import AWKWARD, arrows, awkward_model, boxes, new_axes, texts
from planning import plots

TIGER = problems.tiger()
LEFT, RIGHT = TIGER.observations


def graph(actions, successors, **more):
    return planning.PolicyGraph(np.array(actions), np.array(successors), **more)


TWO_GROWLS = graph([0, 0, 0, 2, 1], [[1, 2], [3, 0], [0, 4], [0, 0], [0, 0]])


def words(ax):
    return [text.get_text() for _, text in boxes(ax)]


def test_the_arrows_join_the_right_boxes():
    ax = plots.policy_graph(TIGER, TWO_GROWLS, new_axes())
    assert arrows(ax) == sorted(
        [("listen", side, "listen") for side in (LEFT, RIGHT) * 2]
        + [("listen", LEFT, "open-right"), ("listen", RIGHT, "open-left")]
        + [("open-left", "(any)", "listen"), ("open-right", "(any)", "listen")]
    )
    assert [outline.get_linewidth() > 2 for outline, _ in boxes(ax)] == [True] + [False] * 4


@pytest.mark.parametrize("size", [(3, 2), (9, 9)])
@pytest.mark.parametrize("draw", [plots.policy_graph, plots.policy_tree])
def test_texts_fit_their_boxes_and_do_not_collide(draw, size):
    ax = draw(TIGER, TWO_GROWLS, new_axes(size))
    ax.figure.set_dpi(200)
    ax.figure.canvas.draw()
    for outline, text in boxes(ax):
        assert all(
            outline.get_window_extent().contains(*c) for c in text.get_window_extent().corners()
        )
    for first, second in combinations(ax.texts, 2):
        assert not first.get_window_extent().overlaps(second.get_window_extent())


def test_a_single_node():
    ax = plots.policy_graph(TIGER, graph([0], [[0, 0]]), new_axes())
    assert arrows(ax) == [("listen", "(any)", "listen")]
    for draw in (plots.policy_graph, plots.policy_tree):
        assert texts(draw(TIGER, planning.solve(TIGER, 1).policy, new_axes())).count("listen") == 1
        assert words(draw(TIGER, planning.solve(TIGER, 0).policy, new_axes())) == ["no decision"]


def test_an_unreachable_node():
    policy = graph([1, 0], [[1, 1], [1, 1]], start=1)
    assert words(plots.policy_graph(TIGER, policy, new_axes())) == ["listen"]
    ax = plots.policy_graph(TIGER, policy, new_axes(), trim=False)
    looks = {text.get_text(): outline.get_linestyle() for outline, text in boxes(ax)}
    assert looks == {"open-left": "--", "listen": "-"}
    assert ("open-left", "(any)", "listen") in arrows(ax)


@pytest.mark.parametrize("target", [-1, 0])
def test_an_impossible_observation(target):
    sure = problems.tiger(accuracy=1).with_initial(LEFT)
    policy = graph([0], [[0, target]])
    assert arrows(plots.policy_graph(sure, policy, new_axes())) == [("listen", LEFT, "listen")]
    tree = plots.policy_tree(sure, policy, new_axes(), depth=2)
    assert arrows(tree) == [("listen", f"{LEFT} (1)", "listen")]


@pytest.mark.parametrize("solver", ["incremental-pruning", "fib"])
def test_a_tree_gives_the_chance_of_each_observation(solver):
    ax = plots.policy_tree(TIGER, planning.solve(TIGER, 3, solver).policy, new_axes())
    assert len(boxes(ax)) == 7
    again = 0.85**2 + 0.15**2
    assert ("listen", f"{LEFT} ({again:.3g})", "open-right") in arrows(ax)
    assert ("listen", f"{RIGHT} ({1 - again:.3g})", "listen") in arrows(ax)


def test_a_tree_ends_in_a_terminal_state():
    maze = problems.maze("SG", slip=0)
    east = graph([maze.action_index("east")], [[0] * maze.n_observations])
    assert arrows(plots.policy_tree(maze, east, new_axes())) == [("east", "goal (1)", "end")]


def test_large_pictures_are_refused():
    policy = planning.solve(TIGER, 5).policy
    with pytest.raises(planning.PomdpError, match=r"nodes, and the limit is 4: .*DOT"):
        plots.policy_graph(TIGER, policy, max_nodes=4)
    with pytest.raises(planning.PomdpError, match="more than 100 nodes at depth 7"):
        plots.policy_tree(TIGER, TWO_GROWLS, depth=10**9)
    with pytest.raises(planning.PomdpError, match="depth must be"):
        plots.policy_tree(TIGER, TWO_GROWLS, depth=0)
    dense = graph([0] * 10, np.arange(210).reshape(10, 21) % 10)
    with pytest.raises(planning.PomdpError, match="100 arrows, and the limit is 40"):
        plots.policy_graph(problems.hallway(), dense, trim=False, max_nodes=10)
    with pytest.raises(ssat_backend.FormulaError, match="more than 80 nodes"):
        plots.search_tree(problems.random_ssat(30, 60))


def test_dot_has_the_same_graph():
    dot = plots.policy_dot(TIGER, TWO_GROWLS)
    nodes = re.findall(r'^  n\d+ \[label="(.*?)"', dot, flags=re.MULTILINE)
    assert nodes == ["listen", "listen", "listen", "open-right", "open-left"]
    edges = re.findall(r'n(\d) -> n(\d) \[label="(.*?)"', dot)
    assert len(edges) == 8
    assert {("1", "3", LEFT), ("1", "0", RIGHT), ("3", "0", "(any)")} <= set(edges)
    assert plots.policy_dot(TIGER, TWO_GROWLS, depth=4).count("->") == 14


def test_names_stay_text():
    model, policy = awkward_model(3), graph([0, 1, 2], [[0, 1, 2]] * 3)
    for draw in (plots.policy_graph, plots.policy_tree):
        assert {*AWKWARD[:2], 'a"\\N&lt;\\n'} <= set(texts(draw(model, policy, new_axes())))
    dot = plots.policy_dot(model, policy)
    assert r'[label="a\"\\N&amp;lt;\\n",' in dot
    assert "nonsense" not in re.sub(r'"(\\.|[^"\\])*"', "", dot)

    builder = ssat_backend.FormulaBuilder()
    builder.add(builder.random(AWKWARD[0], 0.5), builder.random("y", 0.5))
    assert any(
        AWKWARD[0] in text for text in texts(plots.search_tree(builder.build(), ax=new_axes()))
    )


def test_a_search_tree():
    formula = ssat_backend.from_dimacs([[1, 2], [-1, -2]], [("e", [1]), ("r", 0.3, [2])])
    tree = ssat_backend.trace_search(formula, ssat_backend.Options(branch_and_bound=False))
    assert arrows(plots.search_tree(formula, tree, new_axes())) == [
        ("max over x1\nPr 0.7", "", "x1\n⇒ ¬x2\nPr 0.7"),
        ("max over x1\nPr 0.7", "", "¬x1\n⇒ x2\nPr 0.3"),
        ("start\nPr 0.7", "", "max over x1\nPr 0.7"),
    ]
    assert r'label="max over x1\nPr 0.7"' in plots.search_dot(formula, tree)
    with pytest.raises(ssat_backend.FormulaError, match="another formula"):
        plots.search_dot(ssat_backend.from_dimacs([[1]], [("e", [1])]), tree)


def test_cache_hits_and_conflicts_are_marked():
    chain = ssat_backend.from_dimacs([[-v, -v - 1] for v in range(1, 6)], [("r", 0.3, range(1, 7))])
    tree = ssat_backend.trace_search(chain, ssat_backend.Options(branching="prefix"))
    drawn = boxes(plots.search_tree(chain, tree, new_axes()))
    assert {t.get_text().split()[0] for box, t in drawn if box.get_linestyle() == "--"} == {
        "cached"
    }
    assert "conflict: 0" in plots.search_dot(ssat_backend.from_dimacs([[1], [-1]], [("e", [1])]))
