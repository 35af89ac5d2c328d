"""A hypothesis strategy over small models, degenerate ones included."""

import numpy as np
from hypothesis import strategies as st

from pomdp_solvers.model.pomdp import POMDP

ANY_DISCOUNT = st.sampled_from([0.9, 1.0, 0.5, 0.95, 0.0, 0.25])
DISCOUNTS_BELOW_ONE = st.sampled_from([0.5, 0.8, 0.25, 0.0])


def _distributions(rng, shape, density):
    weights = rng.integers(1, 10, shape) * (rng.random(shape) < density)
    certain = np.eye(shape[-1], dtype=int)[rng.integers(shape[-1], size=shape[:-1])]
    weights = np.where(weights.any(axis=-1, keepdims=True), weights, certain)
    return weights / weights.sum(axis=-1, keepdims=True)


def _rewards(rng, shape, kind):
    return {
        "mixed": rng.integers(-10, 11, shape).astype(float),
        "real": rng.normal(size=shape),
        "negative": rng.integers(-210, -190, shape).astype(float),
        "sparse": (rng.random(shape) < 0.3).astype(float),
        "equal": np.full(shape, float(rng.integers(-2, 3))),
    }[kind]


def _count(most):
    """Mostly 2 or more, since a single state, action or observation leaves little to get wrong."""
    return st.sampled_from([*range(2, most + 1)] * 3 + [1])


@st.composite
def pomdps(
    draw,
    max_states=4,
    max_actions=3,
    max_observations=3,
    time_varying=True,
    discounts=None,
    terminals=False,
    restrictions=False,
    dead_ends=False,
):
    """Small models. `terminals` adds terminal states and rewards, and `restrictions` forbidden
    actions. One action is always allowed, unless `dead_ends` is set."""
    n_states, n_actions = draw(_count(max_states)), draw(_count(max_actions))
    n_observations = draw(_count(max_observations))
    n_stages = draw(st.sampled_from([1, 1, 2, 3])) if time_varying else 1
    kind = draw(st.sampled_from(["mixed", "real", "mixed", "negative", "sparse", "equal"]))
    moves, sights, start = (draw(st.sampled_from([0.6, 1.0, 0.3, 0.0])) for _ in range(3))
    rng = np.random.default_rng(draw(st.integers(0, 2**32)))
    stages = []
    for _ in range(n_stages):
        allowed = None
        if restrictions:
            allowed = rng.random((n_actions, n_states)) < 0.7
            allowed[rng.integers(n_actions)] |= not dead_ends
        transition = _distributions(rng, (n_actions, n_states, n_states), moves)
        observation = _distributions(rng, (n_actions, n_states, n_observations), sights)
        stages.append(
            (transition, observation, _rewards(rng, (n_actions, n_states), kind), allowed)
        )
    return POMDP.from_stages(
        stages,
        draw(ANY_DISCOUNT if discounts is None else discounts),
        initial=_distributions(rng, (1, n_states), start)[0],
        terminal=rng.random(n_states) < 0.25 if terminals else None,
        terminal_reward=_rewards(rng, n_states, kind)
        if terminals and draw(st.booleans())
        else None,
    )
