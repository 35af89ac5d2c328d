"""Machine maintenance (Cassandra 1998, after Smallwood and Sondik 1973).

A state gives each component's condition as a letter: broken, poor, fair or good. An observation
gives a 1 for each component that passed inspection; after manufacturing it is all ones for a good
product and all zeros for a bad one.
"""

import itertools
import math

from pomdp_solvers.model.pomdp import POMDP
from problems.pomdps.rules import check_probabilities, check_whole, either, independent

_CONDITIONS = "bpfg"
_WORSE = dict(zip(_CONDITIONS, "bbpf", strict=True))
_BETTER = dict(zip(_CONDITIONS, "bfgg", strict=True))  # a broken component is past repair
_WORKS = dict(zip(_CONDITIONS, (0.0, 0.75, 0.95, 1.0), strict=True))
_PASSES = dict(zip(_CONDITIONS, (0.02, 0.05, 0.8, 0.97), strict=True))
_COSTS = {"inspect": 1.0, "repair": 3.0, "replace": 15.0}
_MOST_COMPONENTS = 7


def machine_maintenance(
    components: int = 4, wear: float = 0.03, repair: float = 0.8, discount: float = 0.999
) -> POMDP:
    """Run, inspect, repair or replace a machine whose components wear out unseen."""
    check_whole("components", components, 1, _MOST_COMPONENTS)
    check_probabilities(wear=wear, repair=repair)
    new, passed, failed = "g" * components, "1" * components, "0" * components

    def spelled(parts: list[dict[str, float]]) -> dict[str, float]:
        return {"".join(letters): chance for letters, chance in independent(parts).items()}

    def quality(state: str) -> float:
        return math.prod(_WORKS[condition] for condition in state)

    def transition(state: str, action: str) -> dict[str, float]:
        if action == "manufacture":
            return spelled([either(_WORSE[c], wear, c) for c in state])
        if action == "repair":
            return spelled([either(_BETTER[c], repair, c) for c in state])
        return {new if action == "replace" else state: 1.0}

    def observation(action: str, state: str) -> dict[str, float]:
        if action == "inspect":
            return spelled([either("1", _PASSES[c], "0") for c in state])
        return either(passed, quality(state) if action == "manufacture" else 0.0, failed)

    def reward(_: str, action: str, after: str) -> float:
        return quality(after) if action == "manufacture" else -_COSTS[action]

    return POMDP(
        states=["".join(s) for s in itertools.product(_CONDITIONS, repeat=components)],
        actions=["manufacture", *_COSTS],
        observations=["".join(o) for o in itertools.product("01", repeat=components)],
        transition=transition,
        observation=observation,
        reward=reward,
        discount=discount,
        initial={new: 1.0},
    )
