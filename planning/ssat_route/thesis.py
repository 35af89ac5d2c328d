"""The `thesis` encoding: equations 5.12 to 5.21 of Salmon (2018), with a discount.

Every row of the transition and observation tables has a random variable at every step, and every
cell a clause, zero or not. That is easy to read and quadratic in the states.
"""

import numpy as np

from planning.ssat_route.skeleton import CONTINUE, Encoding, Skeleton, bytes_to_build
from pomdp_solvers.solving.problem import Problem
from pomdp_solvers.solving.run import Run


def encode_thesis(problem: Problem, run: Run) -> Encoding | None:
    """The encoding, or None if the run stops first."""
    n_actions, n_states, n_signals = problem.n_actions, problem.n_states, problem.n_observations
    n_rows, n_moves = n_actions * n_states, len(problem.stages) - 1
    n_clauses = 1 + n_rows + n_moves * (3 + n_rows * (1 + n_states + n_signals))
    n_literals = 1 + 4 * n_rows + n_moves * (6 + 5 * n_rows * (1 + n_states + n_signals))
    if run.should_stop(bytes_to_build(n_clauses, n_literals)):
        return None

    formula = Skeleton(
        n_actions,
        problem.discount,
        problem.initial,
        [n_states] * n_moves,
        [np.arange(n_signals)] * n_moves,
    )
    # Each step's shifted rewards must add up to the same unit, so a poorer step is shifted further.
    totals = [float((stage.reward - stage.reward.min()).sum()) for stage in problem.stages]
    unit = max(totals) or 1.0
    shifts = [
        float(stage.reward.min()) - (unit - total) / n_rows
        for stage, total in zip(problem.stages, totals, strict=True)
    ]
    rows = np.arange(n_rows)[:, None]
    row_action, row_state = np.divmod(rows, n_states)

    for step, stage in enumerate(problem.stages):
        if run.should_stop():
            return None
        other_action = formula.actions[step].differs(row_action)
        state = formula.states[step]
        shifted = stage.reward - shifts[step]
        prize = formula.chance(shifted / shifted.sum())
        formula.add(
            *formula.unless_stopping_at(step),
            other_action,
            state.differs(row_state),
            prize.equals(rows),
        )
        if step == n_moves:
            break
        next_state = formula.states[step + 1]
        for table, given, outcome in (
            (stage.transition, state, next_state),
            (stage.observation, next_state, formula.signals[step]),
        ):
            cells = np.vstack([matrix.toarray() for matrix in table])
            draws = formula.chances(np.full(n_rows, outcome.size), cells)
            columns = np.arange(outcome.size)
            formula.add(
                formula.stops[step].differs(CONTINUE),
                other_action,
                given.differs(row_state),
                outcome.differs(columns),
                draws.equals(rows * outcome.size + columns),
            )
    return formula.encoding(unit, shifts)
