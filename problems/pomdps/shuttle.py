"""Shuttle docking (Chrisman 1992).

Three places lie in a line between the station visited last ("old") and the other one ("new").
Docking at the new station pays, and makes it the old one.
"""

from typing import NamedTuple

from pomdp_solvers.model.pomdp import POMDP
from problems.pomdps.rules import chances, check_probabilities, either

_PLACES = ("by-old", "in-space", "by-new")
_TO_OLD, _TO_NEW = -1, 1


class Flying(NamedTuple):
    place: int
    heading: int

    def __str__(self) -> str:
        return f"{_PLACES[self.place]}-facing-{self.target}"

    @property
    def target(self) -> str:
        return "old" if self.heading == _TO_OLD else "new"

    @property
    def distance(self) -> int:
        """The places between the shuttle and the station that it faces."""
        return self.place if self.heading == _TO_OLD else 2 - self.place

    def turned(self) -> "Flying":
        return Flying(self.place, -self.heading)

    def moved(self, steps: int) -> "Flying":
        return Flying(min(max(self.place + steps * self.heading, 0), 2), self.heading)


State = Flying | str


def shuttle(
    docking: float = 0.7, delivery: float = 10.0, collision: float = 3.0, discount: float = 0.95
) -> POMDP:
    """Fly between two space stations, and dock backwards at each in turn."""
    check_probabilities(docking=docking)

    def transition(state: State, action: str) -> dict[State, float]:
        if isinstance(state, str):
            undocked = Flying(0, _TO_OLD if action == "turn" else _TO_NEW)
            return {"docked-old" if action == "back" else undocked: 1.0}
        if action != "back":
            return {state.turned() if action == "turn" else state.moved(1): 1.0}
        behind = state.moved(-1)
        if state.distance == 0:
            return chances((state, 0.4), (behind, 0.3), (state.turned(), 0.3))
        if state.distance == 1:
            return chances((behind, 0.8), (state, 0.1), (behind.turned(), 0.1))
        return either(f"docked-{state.turned().target}", docking, state)

    def observation(_: str, state: State) -> dict[str, float]:
        if isinstance(state, str):
            return {state: 1.0}
        return either(f"see-{state.target}", (1.0, 0.7, 0.0)[state.distance], "see-nothing")

    def reward(state: State, action: str, after: State) -> float:
        if action == "forward" and isinstance(state, Flying) and state.distance == 0:
            return -collision
        return delivery if after == "docked-new" else 0.0

    flying = [Flying(place, heading) for heading in (_TO_OLD, _TO_NEW) for place in range(3)]
    return POMDP(
        states=["docked-new", *flying, "docked-old"],
        actions=["turn", "forward", "back"],
        observations=["see-new", "see-old", "docked-old", "see-nothing", "docked-new"],
        transition=transition,
        observation=observation,
        reward=reward,
        discount=discount,
        initial={"docked-old": 1.0},
    )
