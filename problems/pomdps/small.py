"""The small problems that the textbooks start with."""

from pomdp_solvers.model.pomdp import POMDP
from problems.pomdps.rules import check_probabilities, either, uniform


def tiger(
    accuracy: float = 0.85,
    listening_cost: float = 1.0,
    prize: float = 10.0,
    penalty: float = 100.0,
    discount: float = 0.95,
) -> POMDP:
    """Listen for the tiger, then open the other door."""
    check_probabilities(accuracy=accuracy)
    doors = ["tiger-left", "tiger-right"]
    other = dict(zip(doors, reversed(doors), strict=True))

    def reward(state: str, action: str) -> float:
        if action == "listen":
            return -listening_cost
        return -penalty if action == state.replace("tiger", "open") else prize

    return POMDP(
        states=doors,
        actions=["listen", "open-left", "open-right"],
        observations=doors,
        transition=lambda s, a: {s: 1.0} if a == "listen" else uniform(doors),
        observation=lambda a, s: either(s, accuracy, other[s]) if a == "listen" else uniform(doors),
        reward=reward,
        discount=discount,
    )


def crying_baby(
    hunger: float = 0.1,
    cries_if_hungry: float = 0.8,
    cries_if_sated: float = 0.1,
    feeding_cost: float = 5.0,
    hunger_cost: float = 10.0,
    discount: float = 0.9,
) -> POMDP:
    """Decide when to feed a baby whose crying only hints at hunger."""
    check_probabilities(
        hunger=hunger, cries_if_hungry=cries_if_hungry, cries_if_sated=cries_if_sated
    )
    cries = {"sated": cries_if_sated, "hungry": cries_if_hungry}

    def transition(state: str, action: str) -> dict[str, float]:
        if action == "feed":
            return {"sated": 1.0}
        return either("hungry", 1.0 if state == "hungry" else hunger, "sated")

    return POMDP(
        states=["sated", "hungry"],
        actions=["feed", "ignore"],
        observations=["crying", "quiet"],
        transition=transition,
        observation=lambda _, state: either("crying", cries[state], "quiet"),
        reward=lambda s, a: -feeding_cost * (a == "feed") - hunger_cost * (s == "hungry"),
        discount=discount,
    )


def paint(
    flaw_rate: float = 0.5, coverage: float = 0.9, accuracy: float = 0.75, discount: float = 0.95
) -> POMDP:
    """Paint and ship the sound parts; reject the flawed ones before paint hides the blemish."""
    check_probabilities(flaw_rate=flaw_rate, coverage=coverage, accuracy=accuracy)
    new_part = either("flawed", flaw_rate, "sound")

    def transition(part: str, action: str) -> dict[str, float]:
        if action in ("ship", "reject"):
            return new_part
        if action == "paint" and not part.endswith("painted"):
            return either(f"{part}-painted", coverage, part)
        return {part: 1.0}

    def observation(action: str, part: str) -> dict[str, float]:
        if action != "inspect":
            return {"clean": 1.0}
        return either("blemished", accuracy if part == "flawed" else 1 - accuracy, "clean")

    def reward(part: str, action: str) -> float:
        if action == "ship":
            return 1.0 if part == "sound-painted" else -1.0
        if action == "reject":  # rejecting a flawed part earns nothing once paint is wasted on it
            return {"flawed": 1.0, "flawed-painted": 0.0}.get(part, -1.0)
        return 0.0

    return POMDP(
        states=["sound", "sound-painted", "flawed-painted", "flawed"],
        actions=["paint", "inspect", "ship", "reject"],
        observations=["clean", "blemished"],
        transition=transition,
        observation=observation,
        reward=reward,
        discount=discount,
        initial=new_part,
    )
