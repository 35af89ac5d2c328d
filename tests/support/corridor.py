"""Three cells in a row, with no sensor and a reward of 1 for every step."""

from pomdp_solvers.model.pomdp import POMDP


def corridor(**keywords):
    return POMDP(
        states=3,
        actions=["go", "rest"],
        observations=1,
        transition=lambda s, a: min(s + (a == "go"), 2),
        observation=lambda a, s: 0,
        reward=lambda s, a: 1,
        initial={0: 1},
        discount=0.5,
        **keywords,
    )
