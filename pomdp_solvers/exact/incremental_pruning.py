"""Incremental pruning (Cassandra, Littman and Zhang 1997).

A sum is useful only if its partial sums are, so the cross-sum takes in one observation at a time
and prunes after each. The sets stay near the size of the answer.
"""

import numpy as np

from pomdp_solvers.exact.induction import solve_by_vectors
from pomdp_solvers.exact.pruning import Pruned, Pruner
from pomdp_solvers.exact.techniques import ALL_TECHNIQUES, Techniques
from pomdp_solvers.solving.problem import Problem
from pomdp_solvers.solving.result import Result
from pomdp_solvers.solving.run import Run

NAME = "incremental-pruning"


def incremental_pruning(
    problem: Problem,
    run: Run,
    *,
    all_beliefs: bool = False,
    techniques: Techniques = ALL_TECHNIQUES,
) -> Result:
    """The optimum by backward induction, pruning after each observation's cross-sum."""
    return solve_by_vectors(NAME, sum_incrementally, problem, run, all_beliefs, techniques)


def sum_incrementally(
    sets: list[Pruned], tolerance: float, pruner: Pruner, techniques: Techniques
) -> Pruned:
    order = np.argsort([len(part.vectors) for part in sets], kind="stable")
    share = tolerance / max(1, sum(len(part.vectors) > 1 for part in sets) - 1)
    total, loss = sets[order[0]], 0.0
    terms = np.arange(len(total.vectors))[:, None]
    for part in (sets[k] for k in order[1:]):
        if techniques.restricted_regions:
            total = pruner.cross_sum(total, part, share)
        else:
            pruner.check(bytes_needed=48 * len(total.vectors) * part.vectors.size)
            sums = total.vectors[:, None] + part.vectors
            total = pruner.prune(sums.reshape(-1, sums.shape[2]), share)
        earlier, latest = np.divmod(total.indices, len(part.vectors))
        terms = np.column_stack([terms[earlier], latest])
        loss += total.loss
    return total._replace(indices=terms[:, np.argsort(order)], loss=loss)
