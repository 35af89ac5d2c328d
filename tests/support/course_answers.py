"""The key to the notebooks' exercises. No solver, encoder or evaluator of ours is used."""

import math
from functools import cache
from itertools import count, product

import numpy as np

import problems

TRIP = [[-2, 3, -4], [-1, -3, 4], [-1, -5, -8], [1, -6, -8], [1, -6, -7]]
TRIP_CHANCES = {2: 0.3, 4: 0.4, 5: 0.1, 6: 0.2, 7: 0.5, 8: 0.3}
COUNTED = [[1, 2], [-2, 3], [3, 4, -5], [-1, -4]]


def tiger_value(horizon, lead=0, accuracy=0.85, penalty=100):
    """A belief is the lead of the growls on the left over those on the right."""

    @cache
    def value(steps, lead):
        if steps == 0:
            return 0
        left = 1 / (1 + ((1 - accuracy) / accuracy) ** lead)
        hears_left = left * accuracy + (1 - left) * (1 - accuracy)
        later = hears_left * value(steps - 1, lead + 1)
        later += (1 - hears_left) * value(steps - 1, lead - 1)
        risk = min(left, 1 - left)
        opening = 10 * (1 - risk) - penalty * risk + 0.95 * value(steps - 1, 0)
        return max(-1 + 0.95 * later, opening)

    return value(horizon, lead)


def ssat_value(clauses, prefix, true=frozenset()):
    """The prefix maps each variable to `max`, `min` or its probability."""
    if not prefix:
        return float(all(any((abs(x) in true) == (x > 0) for x in c) for c in clauses))
    (variable, rule), *rest = prefix.items()
    no, yes = (ssat_value(clauses, dict(rest), now) for now in (true, true | {variable}))
    return rule(no, yes) if callable(rule) else (1 - rule) * no + rule * yes


def chain_value(transition, reward, discount):
    return np.linalg.solve(np.eye(len(reward)) - discount * np.array(transition), reward)


def beliefs_and_the_tiger():
    yield 0.7**3 / (0.7**3 + 0.3**3)
    yield next(n for n in count() if 0.7**n / (0.7**n + 0.3**n) > 0.99)
    yield tiger_value(5, penalty=20)


def vectors_and_pruning():
    yield (40 - 1) / (40 + 10)  # where 10 p - 40 (1 - p) = -1
    vectors = np.array([(0, 10), (10, 0), (4, 4), (3, 8), (6, 5), (7, 4.5), (2, 7)])
    yield len({(vectors @ (p, 1 - p)).argmax() for p in np.linspace(0, 1, 998)})
    yield tiger_value(4, lead=1)


def bounds_on_hallway():
    yield -1 + 0.95 * 10 / (1 - 0.95)
    # Told the state one step late, the agent alternates between listening and the right door.
    yield (-1 + 0.95 * 10) / (1 - 0.95**2)
    hallway = problems.hallway()
    forward, tables = hallway.actions.index("forward"), hallway.stage(0)
    values = chain_value(tables.transition[forward].toarray(), tables.reward[forward], 0.95)
    yield hallway.initial @ values


def stochastic_sat():
    yield max(0.4, 1 - 0.4 * 0.3)
    yield ssat_value(TRIP, {2: 0.3, 4: 0.4, 1: max, 3: max} | TRIP_CHANCES)
    yield ssat_value(TRIP, {1: max, 2: 0.3, 3: max} | TRIP_CHANCES | {4: min, 7: min})


def compiling_the_tiger():
    yield (-1 + 100) / (2 * (99 + 99 + 110 + 110))
    stopping, rewards, tables = 1 + 3 * 3, 4 * (4 * 5), 3 * (4 * 5) * (5 + 3)
    yield stopping + rewards + tables
    # Sure of the tiger, it opens a door at once; listening twice is the best use of the rest.
    yield 10 + 0.95 * tiger_value(2)


def the_frontier_method():
    leads = {0}
    for _ in range(12):
        leads = {0} | {lead + growl for lead in leads for growl in (-1, 1)}
    yield len(leads)
    yield 0.5 * 0.85**4 * 0.15 + 0.5 * 0.15**4 * 0.85
    yield tiger_value(30, accuracy=0.75)


def formulas_as_pomdps_and_inference():
    clauses = [[1, 2], [-1, 3, 4], [-2, -3], [2, 3, -4]]
    yield ssat_value(clauses, {1: max, 2: 0.6, 3: max, 4: 0.6})
    causes = np.array([[0.8], [0.2]]) * [[0.6, 0.4], [0.99, 0.01]]  # [rain, sprinkler]
    wet = np.array([[0, 0.9], [0.8, 0.99]])
    yield (causes * wet)[:, 1].sum() / (causes * wet).sum()
    slippery = causes * (0.7 * wet + 0.05 * (1 - wet))
    yield slippery[1].sum() / slippery.sum()


def counting_and_phase_transitions():
    yield 2**5 * ssat_value(COUNTED, dict.fromkeys(range(1, 6), 0.5))
    yield ssat_value(COUNTED, {1: 0.3, 2: 0.3, 4: 0.3, 3: max, 5: max})
    yield math.log(2) / math.log(8 / 7)


def your_own_model():
    moves = np.array([[[0.85, 0.15, 0], [0, 0.7, 0.3], [0, 0, 1]], [[1, 0, 0]] * 3])
    rewards, rattle = np.array([[10, 4, -10], [-25] * 3]), np.array([0.1, 0.6, 0.9])
    yield chain_value(moves[0], rewards[0], 0.9)[0]
    by_last_noise = np.block([[move * (1 - rattle), move * rattle] for move in moves])
    yield chain_value(by_last_noise, rewards.ravel(), 0.9)[0]
    yield max(
        chain_value(moves[choice, range(3)], rewards[choice, range(3)], 0.9)[0]
        for choice in product((0, 1), repeat=3)
    )


KEY = {
    1: beliefs_and_the_tiger,
    2: vectors_and_pruning,
    3: bounds_on_hallway,
    4: stochastic_sat,
    5: compiling_the_tiger,
    6: the_frontier_method,
    7: formulas_as_pomdps_and_inference,
    8: counting_and_phase_transitions,
    9: your_own_model,
}


def answers_to(notebook):
    """For a name such as `1-beliefs-and-the-tiger`."""
    return [float(answer) for answer in KEY[int(notebook.partition("-")[0])]()]
