"""How much likelier is delivery on time with one more truck?

Roads close and trucks break down at random. The dispatcher learns which in the morning, and then
plans the day. So the chance of delivering every box in time is the weight of the mornings for
which a plan exists: a count with an inner existential (Zawadzki, Platzer and Gordon 2013).
"""

import problems
import ssat_backend


def chance_of_delivery(trucks: int) -> float:
    formula = problems.logistics(
        cities=6,
        road_ratio=1.5,
        trucks=trucks,
        boxes=3,
        deadline=8,
        closure=0.1,
        breakdown=0.2,
        seed=1,
    )
    return ssat_backend.count(formula, "pops").value


def main() -> None:
    now, then = chance_of_delivery(trucks=2), chance_of_delivery(trucks=3)
    print(f"two trucks deliver on time with probability {now:.4f}")
    print(f"three trucks do so with probability {then:.4f}")
    print(f"one more truck adds {100 * (then - now):.1f} percentage points")


if __name__ == "__main__":
    main()
