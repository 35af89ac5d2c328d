"""The exact value of a policy on the original model.

It shares no code with any solver, which is what lets the comparator trust it. Solvers work
backwards from the last step; at a finite horizon this pushes probability forwards from the first.
"""

from pomdp_solvers.errors import PomdpError
from pomdp_solvers.model.pomdp import POMDP
from pomdp_solvers.policies.chain import build_chain, chain_values
from pomdp_solvers.policies.checks import check_policy, horizon_of, require_discount
from pomdp_solvers.policies.occupancy import advance, at_start, expected_reward
from pomdp_solvers.policies.policy import Policy, PolicyGraph, VectorPolicy
from pomdp_solvers.policies.tracking import ShouldStop, action_at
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
    horizon = horizon_of(policy, horizon)
    if horizon == 0:
        return float(model.initial @ model.final_reward)
    if horizon is None:
        require_discount(model)
    if isinstance(policy, VectorPolicy):
        policy = unfold(model, policy, horizon, tolerance, max_beliefs, should_stop)

    value, now = 0.0, at_start(model, policy)
    for step in range(len(model.stages) - 1 if horizon is None else horizon):
        is_last = step + 1 == horizon
        value += model.discount**step * expected_reward(model, policy, now, is_last)
        if is_last:
            return value
        now = advance(model, policy, now, should_stop)
    # From here on the model no longer changes, and the rest is a linear system.
    chain = build_chain(model, policy, now.keys, should_stop)
    values = chain_values(chain, model.discount, should_stop)[: now.masses.nnz]
    return value + model.discount**now.step * float(now.masses.data @ values)


def first_action(model: POMDP, policy: Policy) -> int:
    """The index of the action that the policy takes at the initial belief."""
    if policy.horizon == 0:
        raise PomdpError("a policy for horizon 0 takes no action")
    if isinstance(policy, PolicyGraph):
        return int(policy.actions[policy.start])
    return action_at(policy, model.initial, 0)
