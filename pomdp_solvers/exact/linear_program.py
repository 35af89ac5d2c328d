"""The pruning LP in HiGHS: the fallback for the compiled simplex, and the tests' check on it."""

import numpy as np

from pomdp_solvers.arrays import FloatArray

_TIGHTEST = 1e-10  # the least feasibility tolerance that HiGHS accepts
_MOST_SECONDS = 0.5


def best_belief(rows: FloatArray) -> tuple[list[float], list[float]]:
    """The belief at which the least of the rows is greatest, and a multiplier for each row.

    Both are empty if HiGHS fails. The caller checks them, so they need not be accurate.
    """
    from scipy.optimize import linprog

    n_rows, n_states = rows.shape
    solution = linprog(
        c=np.append(np.zeros(n_states), -1.0),
        A_ub=np.hstack([-rows, np.ones((n_rows, 1))]),
        b_ub=np.zeros(n_rows),
        A_eq=[np.append(np.ones(n_states), 0.0)],
        b_eq=[1.0],
        bounds=[(0, None)] * n_states + [(None, None)],
        method="highs-ds",
        options={
            "presolve": False,
            "primal_feasibility_tolerance": _TIGHTEST,
            "dual_feasibility_tolerance": _TIGHTEST,
            "time_limit": _MOST_SECONDS,
        },
    )
    if not solution.success:
        return [], []
    return solution.x[:-1].tolist(), (-solution.ineqlin.marginals).tolist()
