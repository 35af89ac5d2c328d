"""Seeded random models, for tests and for studies of how solvers scale."""

import numpy as np
from scipy.sparse import csr_array

from pomdp_solvers.model.pomdp import POMDP
from problems.pomdps.rules import check_size, check_whole


def random_pomdp(
    states: int = 5,
    actions: int = 3,
    observations: int = 3,
    successors: int | None = None,
    signals: int | None = None,
    seed: int = 0,
    discount: float = 0.95,
) -> POMDP:
    """Draw every distribution uniformly from its simplex, and rewards uniformly from -1 to 1.

    Each state and action leads to `successors` states, and each state shows `signals` observations;
    by default, to all of them.
    """
    for name, count in (("states", states), ("actions", actions), ("observations", observations)):
        check_whole(name, count, 1)
    successors = states if successors is None else successors
    signals = observations if signals is None else signals
    check_whole("successors", successors, 1, states)
    check_whole("signals", signals, 1, observations)
    check_whole("seed", seed, 0)
    check_size("the random model", actions * states * (successors + signals) + observations)
    rng = np.random.default_rng(seed)

    def table(n_columns: int, per_row: int) -> csr_array:
        columns = [rng.choice(n_columns, per_row, replace=False) for _ in range(states)]
        chances = rng.dirichlet(np.ones(per_row), size=states)
        parts = chances.ravel(), np.sort(columns).ravel(), np.arange(states + 1) * per_row
        return csr_array(parts, shape=(states, n_columns))

    return POMDP.from_arrays(
        [table(states, successors) for _ in range(actions)],
        [table(observations, signals) for _ in range(actions)],
        rng.uniform(-1, 1, (actions, states)),
        discount=discount,
    )
