"""What ten times the states of a sparse chain costs FIB and PBVI, in time and in memory."""

import argparse
import tracemalloc
from typing import Any

import harness
import numpy as np
from scipy.sparse import csr_array

import planning

GROWTH = 10
MOST_COST_GROWTH = 15  # "about ten": the larger tables no longer fit in the processor's cache
HORIZON = 20
# The number of beliefs is fixed, since the default is smaller for a larger model.
SOLVERS: dict[str, dict[str, Any]] = {"fib": {}, "pbvi": {"beliefs": 16}}


def chain(n_states: int) -> planning.POMDP:
    """A slippery walk from the middle of a line. Every fifth cell pays, as a noisy sensor tells."""
    cells = np.arange(n_states)

    def move(step: int) -> csr_array:
        targets = np.concatenate([cells, (cells + step).clip(0, n_states - 1)])
        chances = np.repeat([0.2, 0.8], n_states)
        return csr_array((chances, (np.tile(cells, 2), targets)), shape=(n_states, n_states))

    pays = cells % 5 == 0
    sensor = csr_array(np.where(pays[:, None], [0.9, 0.1], [0.2, 0.8]))
    return planning.POMDP.from_arrays(
        [move(-1), move(1)], [sensor] * 2, np.array([pays] * 2, float), 0.95, initial=n_states // 2
    )


def cost(model: planning.POMDP, horizon: int | None, solver: str) -> tuple[float, float]:
    """Seconds, and the peak of allocated MB. Tracing is slow, so each has a run of its own."""
    tracemalloc.start()
    planning.solve(model, horizon, solver, **SOLVERS[solver])
    peak = tracemalloc.get_traced_memory()[1] / 2**20
    tracemalloc.stop()
    return planning.solve(model, horizon, solver, **SOLVERS[solver]).seconds, peak


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--states", type=int, default=5000, help="of the smaller chain")
    n_states = parser.parse_args().states
    models = chain(n_states), chain(GROWTH * n_states)
    for solver in SOLVERS:  # imports are no part of the cost
        planning.solve(chain(10), 2, solver)

    harness.print_row("solver, horizon", "states", "seconds", "MB")
    growth = {}
    for solver in SOLVERS:
        for horizon in (HORIZON, None):
            name = f"{solver}, horizon {horizon or 'infinite'}"
            small, large = costs = [cost(model, horizon, solver) for model in models]
            for model, figures in zip(models, costs, strict=True):
                harness.print_row(name, model.n_states, *figures)
            growth[name] = np.divide(large, small)
    for name, (time, memory) in growth.items():
        harness.print_target(
            f"{name}: {GROWTH} times the states cost at most {MOST_COST_GROWTH} times as much",
            f"{time:.1f} times the time, {memory:.1f} times the memory",
            max(time, memory) <= MOST_COST_GROWTH,
        )


if __name__ == "__main__":
    main()
