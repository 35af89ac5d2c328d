"""Makes a time-varying model stationary by putting a clock in its state."""

from collections.abc import Sequence

import numpy as np
from scipy.sparse import csr_array

from pomdp_solvers.arrays import FloatArray
from pomdp_solvers.model.stage import Stage
from pomdp_solvers.model.tables import compact, freeze


def _clocked_stage(stages: Sequence[Stage]) -> Stage:
    """One stage over the states t x n_states + s. The clock stops at the last stage."""
    n, last = stages[0].n_states, len(stages) - 1
    size = n * len(stages)

    def stacked(blocks: list[csr_array], shifts: list[int], width: int) -> csr_array:
        parts = [block.tocoo() for block in blocks]
        rows = np.concatenate([part.row + t * n for t, part in enumerate(parts)])
        columns = np.concatenate([part.col + by for part, by in zip(parts, shifts, strict=True)])
        return compact(rows, columns, np.concatenate([part.data for part in parts]), (size, width))

    ticks = [min(t + 1, last) * n for t in range(len(stages))]
    # The observation belongs to the step that has just ended, so the clock must tell arriving at
    # the last stage from staying in it: see `_with_settled_sensor`.
    sensors = [stages[max(t - 1, 0)] for t in range(len(stages))]
    actions = range(stages[0].n_actions)
    transition = tuple(stacked([s.transition[a] for s in stages], ticks, size) for a in actions)
    observation = tuple(
        stacked([s.observation[a] for s in sensors], [0] * len(stages), stages[0].n_observations)
        for a in actions
    )
    allowed = None
    if any(stage.allowed is not None for stage in stages):
        everything = np.ones(stages[0].reward.shape, dtype=bool)
        allowed = np.hstack([everything if s.allowed is None else s.allowed for s in stages])
    return freeze(Stage(transition, observation, np.hstack([s.reward for s in stages]), allowed))


def _with_settled_sensor(stages: Sequence[Stage]) -> list[Stage]:
    """The stages, the last one twice if its observations differ from those of the one before."""
    pairs = zip(stages[-2].observation, stages[-1].observation, strict=True)
    differs = any((before != after).nnz for before, after in pairs)
    return [*stages, stages[-1]] if differs else list(stages)


def with_clock(stages: Sequence[Stage], initial: FloatArray) -> tuple[Stage, FloatArray]:
    """The stationary equivalent of two or more stages, and its initial belief."""
    stage = _clocked_stage(_with_settled_sensor(stages))
    return stage, np.pad(initial, (0, stage.n_states - len(initial)))
