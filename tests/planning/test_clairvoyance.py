import math
from collections import Counter
from itertools import product

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import problems
from planning.clairvoyance import clairvoyant_bound
from pomdp_solvers.errors import PomdpError
from pomdp_solvers.model.pomdp import POMDP
from random_pomdps import pomdps


def by_reachable_sets(model, goal, horizon):
    """Follow the distribution of the set of states that some plan reaches."""
    sets = Counter({frozenset([s]): p for s, p in enumerate(model.initial)})
    for t in range(horizon):
        stage, following = model.stage(t), Counter()
        for reached, chance in sets.items():
            if goal in reached:
                following[frozenset([goal])] += chance
                continue
            rows = [
                [(s2, p) for s2, p in enumerate(matrix.toarray()[s]) if p]
                for s, (a, matrix) in product(reached, enumerate(stage.transition))
                if stage.allowed is None or stage.allowed[a, s]
            ]
            for draws in product(*rows):
                following[frozenset(s for s, _ in draws)] += chance * math.prod(p for _, p in draws)
        sets = following
    return sum(chance for reached, chance in sets.items() if goal in reached)


@given(
    pomdps(max_states=3, max_actions=2, max_observations=2, terminals=True, restrictions=True),
    st.integers(0, 3),
    st.sampled_from(["prime", "pops", "mdpll", "mdpll-c"]),
)
def test_the_count_is_right_and_bounds_the_best_policy(model, horizon, method):
    both = clairvoyant_bound(model, [model.states[0]], horizon, method=method)
    assert both.clairvoyant.value == pytest.approx(by_reachable_sets(model, 0, horizon), abs=1e-9)
    assert model.initial[0] - 1e-7 <= both.best_policy.value <= both.clairvoyant.value + 1e-7


def test_foresight_picks_the_bridge_that_holds():
    def cross(state, bridge):
        return {"over": bridge, "fallen": 1 - bridge} if state == "bank" else {state: 1}

    model = POMDP(
        ["bank", "over", "fallen"],
        [0.5, 0.8],
        transition=cross,
        observation=lambda action, state: state,
        reward=lambda state, action: -3,
        initial="bank",
        discount=0.5,
    )
    both = clairvoyant_bound(model, lambda state: state == "over", 2)
    assert (both.best_policy.value, both.best_policy.action) == (pytest.approx(0.8), 0.8)
    assert both.clairvoyant.value == pytest.approx(1 - 0.5 * 0.2)
    for goals in ([], ["ovre"]):
        with pytest.raises(PomdpError, match=r"goal|over"):
            clairvoyant_bound(model, goals, 2)


def test_a_goal_counts_even_if_it_is_left_again():
    ring = POMDP.from_arrays([np.roll(np.eye(3), 1, 1)], [np.ones((3, 1))], [[0] * 3], initial=0)
    both = clairvoyant_bound(ring, [1], 2)
    assert (both.clairvoyant.value, both.best_policy.value) == (1, pytest.approx(1))


def test_a_maze_is_within_reach():
    maze = problems.four_by_three()
    both = clairvoyant_bound(maze, [maze.states[3]], 6, time_limit=60)
    assert both.clairvoyant.status == "optimal"
    assert both.best_policy.value < both.clairvoyant.value < 1
