"""Close a layer of vectors into a controller that loops for ever (Kaelbling et al. 1998).

Near convergence each vector of the layer before has a near twin in the new one. Sending the edges
to the twins gives a small graph, whose value is then found afresh and so is a true lower bound.
"""

import numpy as np
from scipy.sparse import csr_array, eye_array

from pomdp_solvers.arrays import FloatArray, IntArray
from pomdp_solvers.exact.backup import Layer
from pomdp_solvers.model.stage import Stage
from pomdp_solvers.policies.policy import NO_NODE

_MOST_ENTRIES = 1_000_000  # keeps one evaluation well under a second


def close_loop(
    stage: Stage, discount: float, states: IntArray, layer: Layer, previous_witnesses: FloatArray
) -> tuple[IntArray, FloatArray] | None:
    """The controller's successors and the values that it earns, or None if it is too large."""
    from scipy.sparse.linalg import gmres

    sizes = [np.diff(o.indptr)[t.indices].sum() for t, o in _tables(stage, states)]
    n_comparisons = len(layer.vectors) * len(previous_witnesses)
    if max(np.array(sizes)[layer.actions].sum(), n_comparisons / 20) > _MOST_ENTRIES:
        return None
    twins = (previous_witnesses @ layer.vectors.T).argmax(axis=1)
    successors = np.append(twins, NO_NODE)[layer.followers]
    chain = discount * _chain(stage, states, layer.actions, successors)
    rewards = stage.reward[layer.actions][:, states].ravel()
    system = eye_array(len(rewards), format="csr") - chain
    values, _ = gmres(system, rewards, layer.vectors.ravel(), rtol=1e-13, restart=40, maxiter=3)
    # However rough that solution is, its residual says how far the truth can be below it.
    values = values + (rewards + chain @ values - values).min() / (1 - discount)
    return (successors, values.reshape(layer.vectors.shape)) if np.isfinite(values).all() else None


def _tables(stage: Stage, states: IntArray) -> list[tuple[csr_array, csr_array]]:
    pairs = zip(stage.transition, stage.observation, strict=True)
    return [(moves[states][:, states], seen[states]) for moves, seen in pairs]


def _chain(stage: Stage, states: IntArray, actions: IntArray, successors: IntArray) -> csr_array:
    """The Markov chain on pairs of node and state."""
    rows, columns, chances = [], [], []
    for action, (transition, observation) in enumerate(_tables(stage, states)):
        nodes = np.flatnonzero(actions == action)
        if len(nodes):
            moves = transition.tocoo()
            seen = observation[moves.col].tocoo()
            rows.append((nodes[:, None] * len(states) + moves.row[seen.row]).ravel())
            targets = successors[nodes][:, seen.col] * len(states) + moves.col[seen.row]
            columns.append(targets.ravel())
            chances.append(np.tile(moves.data[seen.row] * seen.data, len(nodes)))
    places = (np.concatenate(rows), np.concatenate(columns))
    return csr_array((np.concatenate(chances), places), (len(actions) * len(states),) * 2)
