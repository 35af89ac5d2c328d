"""The exact value of a policy on the original model.

It shares no code with any solver, which is what lets the comparator trust it. Solvers work
backwards from the last step; at a finite horizon this pushes probability forwards from the first.
"""

import numpy as np
from scipy.sparse import coo_array, csr_array

from pomdp_solvers.arrays import IntArray
from pomdp_solvers.errors import PomdpError
from pomdp_solvers.model.pomdp import POMDP
from pomdp_solvers.model.stage import Stage
from pomdp_solvers.policies.chain import build_chain, chain_values
from pomdp_solvers.policies.checks import (
    check_policy,
    forbidden_action,
    horizon_of,
    missing_edge,
)
from pomdp_solvers.policies.policy import NO_NODE, Policy, PolicyGraph, VectorPolicy
from pomdp_solvers.policies.tracking import (
    BATCH_ENTRIES,
    ShouldStop,
    action_at,
    batches,
    by_action,
    outcomes,
    poll,
)
from pomdp_solvers.policies.unfolding import MAX_BELIEFS, TOLERANCE, unfold


def evaluate(
    model: POMDP,
    policy: Policy,
    horizon: int | None = None,
    *,
    tolerance: float = TOLERANCE,
    max_beliefs: int = MAX_BELIEFS,
    should_stop: ShouldStop = None,
) -> float:
    """The expected discounted reward of following `policy` from the model's initial belief.

    The horizon defaults to the policy's own. The value is exact, with one exception: an endless
    vector policy whose beliefs do not recur is evaluated to within `tolerance`.

    Raises InvalidPolicyError if the policy can take a forbidden action or run out of edges, and
    TooManyBeliefsError if it reaches more than `max_beliefs` beliefs or `should_stop()` is true.
    """
    check_policy(model, policy)
    horizon = horizon_of(model, policy, horizon)
    if horizon == 0:
        return 0.0 if model.final_reward is None else float(model.initial @ model.final_reward)
    if horizon is None:
        require_discount(model)
    if isinstance(policy, VectorPolicy):
        policy = unfold(model, policy, horizon, tolerance, max_beliefs, should_stop)
    if horizon is not None:
        return _finite_value(model, policy, horizon, should_stop)
    states = np.flatnonzero(model.initial)
    chain = build_chain(model, policy, int(policy.start) * len(model.states) + states, should_stop)
    values = chain_values(chain, model.discount, should_stop)
    return float(model.initial[states] @ values[: len(states)])


def first_action(model: POMDP, policy: Policy) -> int:
    """The index of the action that the policy takes at the initial belief."""
    if policy.horizon == 0:
        raise PomdpError("a policy for horizon 0 takes no action")
    if isinstance(policy, PolicyGraph):
        return int(policy.actions[policy.start])
    return action_at(policy, model.initial, 0)


def require_discount(model: POMDP) -> None:
    if model.discount >= 1:
        raise PomdpError("an endless policy needs a horizon, or a discount below 1")


def _finite_value(model: POMDP, graph: PolicyGraph, horizon: int, should_stop: ShouldStop) -> float:
    nodes: IntArray = np.array([graph.start])
    masses = csr_array(model.initial[None, :])  # [place in `nodes`, state]
    value = 0.0
    for step in range(horizon):
        poll(should_stop)
        stage = model.stage(step)
        is_last = step == horizon - 1
        for action, rows in by_action(graph.actions[nodes]):
            part = masses[rows]
            if stage.allowed is not None and (bad := ~stage.allowed[action, part.indices]).any():
                raise forbidden_action(model, action, part.indices[bad][0])
            reward = stage.reward[action]
            if is_last and model.final_reward is not None:
                reward = reward + model.discount * (stage.transition[action] @ model.final_reward)
            value += model.discount**step * float(np.sum(part.data * reward[part.indices]))
        if not is_last:
            nodes, masses = _advance(model, graph, stage, nodes, masses, should_stop)
    return value


def _advance(
    model: POMDP,
    graph: PolicyGraph,
    stage: Stage,
    nodes: IntArray,
    masses: csr_array,
    should_stop: ShouldStop,
) -> tuple[IntArray, csr_array]:
    """The nodes that have probability one step later, and its spread over their states."""
    shape = (len(graph.actions), stage.n_states)
    parts: list[coo_array] = []
    for action, rows in batches(masses, graph.actions[nodes], stage):
        poll(should_stop)
        after = outcomes(masses[rows], stage, action)
        sources = nodes[rows][after.rows]
        targets = graph.successors[sources, after.observations]
        if (lost := targets == NO_NODE).any():
            raise missing_edge(model, sources[lost][0], after.observations[lost][0])
        parts.append(coo_array((after.masses, (targets, after.states)), shape=shape))
        if sum(part.nnz for part in parts[1:]) > max(parts[0].nnz, 2 * BATCH_ENTRIES):
            nodes_so_far, total = _add_up(parts)
            total = total.tocoo()
            parts = [coo_array((total.data, (nodes_so_far[total.row], total.col)), shape=shape)]
    return _add_up(parts)


def _add_up(parts: list[coo_array]) -> tuple[IntArray, csr_array]:
    """The rows that occur in any part, and the sum of the parts in just those rows."""
    n_rows, n_columns = parts[0].shape
    rows = np.concatenate([part.row for part in parts])
    if len(rows) < n_rows // 16:  # a long, thin graph must not pay for its size at every step
        used, places = np.unique(rows, return_inverse=True)
    else:
        is_used = np.bincount(rows, minlength=n_rows) > 0
        used, places = np.flatnonzero(is_used), (np.cumsum(is_used) - 1)[rows]
    columns = np.concatenate([part.col for part in parts])
    data = np.concatenate([part.data for part in parts])
    return used, csr_array((data, (places, columns)), shape=(len(used), n_columns))
