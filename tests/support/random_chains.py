"""Chain-shaped formulas that are too long for the reference solver, with their exact values."""

import numpy as np

from ssat_backend import FormulaBuilder


def random_chain(seed, kinds, width=3, density=0.7):
    """A formula with one outer variable for each letter of `kinds`, and its value.

    A hidden uniform state follows each outer variable. Every combination of a value and the states
    before and after it survives with a probability of its own.
    """
    rng = np.random.default_rng(seed)
    builder = FormulaBuilder()
    odds = [rng.dirichlet([2] * rng.integers(2, 4)) for _ in kinds]
    declare = {"e": builder.exists, "a": builder.forall}
    outer = [
        builder.random(f"x{t}", list(p)) if kind == "r" else declare[kind](f"x{t}", len(p))
        for t, (kind, p) in enumerate(zip(kinds, odds, strict=True))
    ]
    states = [builder.random(f"s{t}", [1 / width] * width) for t in range(len(kinds) + 1)]
    tables = []
    for t, variable in enumerate(outer):
        count = len(odds[t])
        moves = rng.random((count, width, width)) * (rng.random((count, width, width)) < density)
        moves = (moves / width + 2 * np.eye(width)) / 3  # states tend to stay, so knowledge lasts
        if kinds[t] == "r" and rng.integers(2):  # a report on the next state
            moves[1:] = moves[0]
        # Each value suits other states, so that no choice is best everywhere.
        suits = (np.arange(width) + rng.integers(count)) % count == np.arange(count)[:, None]
        table = moves * (0.3 + 0.2 * rng.random(suits.shape) + 0.5 * suits)[:, None, :]
        tables.append(table)
        for (value, old, new), chance in np.ndenumerate(table):
            unless = [variable != value, states[t] != old, states[t + 1] != new]
            coin = [builder.random(f"c{t} {value} {old} {new}", chance)] if chance else []
            builder.add(*unless, *coin)
    return builder.build(), _value(kinds, odds, tables, width)


def _value(kinds, odds, tables, width):
    weights = np.full(width, 1 / width)
    for table in tables:  # one more axis for each outer variable
        weights = np.einsum("...i,vij->...vj", weights, table) / width
    values = weights.sum(axis=-1)
    for kind, p in zip(reversed(kinds), reversed(odds), strict=True):
        values = {"e": values.max(axis=-1), "a": values.min(axis=-1), "r": values @ p}[kind]
    return float(values)
