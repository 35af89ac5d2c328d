"""Value iteration by enumeration (Monahan 1982; Salmon 2018, section 2.1.2).

Form every choice of one next vector for each observation, then prune. That is exponential in the
number of observations, which is the reason for incremental pruning.
"""

import itertools
import math

import numpy as np

from pomdp_solvers.exact.induction import solve_by_vectors
from pomdp_solvers.exact.pruning import Pruned, Pruner
from pomdp_solvers.exact.techniques import ALL_TECHNIQUES, Techniques
from pomdp_solvers.solving.problem import Problem
from pomdp_solvers.solving.result import Result
from pomdp_solvers.solving.run import Run

NAME = "value-iteration"
_BATCH_ENTRIES = 2_000_000


def value_iteration(
    problem: Problem,
    run: Run,
    *,
    all_beliefs: bool = False,
    techniques: Techniques = ALL_TECHNIQUES,
) -> Result:
    """The optimum by backward induction, enumerating each action's vectors before pruning them."""
    return solve_by_vectors(NAME, sum_by_enumeration, problem, run, all_beliefs, techniques)


def sum_by_enumeration(
    sets: list[Pruned], tolerance: float, pruner: Pruner, techniques: Techniques
) -> Pruned:
    """Sums come in batches, each pruned with the survivors so far, so memory stays bounded."""
    n_states = sets[0].vectors.shape[1]
    batch, batch_terms = sets[0].vectors, np.arange(len(sets[0].vectors))[:, None]
    rest = sets[1:]
    while rest and len(batch) * rest[0].vectors.size <= _BATCH_ENTRIES:
        vectors = rest.pop(0).vectors
        earlier, latest = np.divmod(np.arange(len(batch) * len(vectors)), len(vectors))
        batch = batch[earlier] + vectors[latest]
        batch_terms = np.column_stack([batch_terms[earlier], latest])

    sizes = [len(part.vectors) for part in rest]
    share = tolerance / min(math.prod(sizes), 10**20)
    nothing = np.empty((0, n_states))
    total = Pruned(nothing, np.empty((0, len(sets)), int), nothing, 0.0)
    for picks in itertools.product(*map(range, sizes)):
        offset = sum(part.vectors[pick] for part, pick in zip(rest, picks, strict=True))
        terms = np.hstack([batch_terms, np.tile(np.array(picks, int), (len(batch), 1))])
        hints = total.witnesses if techniques.reused_witnesses else None
        kept = pruner.prune(np.vstack([total.vectors, batch + offset]), share, hints)
        terms = np.vstack([total.indices, terms])[kept.indices]
        total = kept._replace(indices=terms, loss=total.loss + kept.loss)
    return total
