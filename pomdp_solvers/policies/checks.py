"""Whether a policy fits a model, and the errors of a policy that goes wrong while it runs."""

from numbers import Integral

import numpy as np

from pomdp_solvers.arrays import FloatArray, IntArray
from pomdp_solvers.errors import PomdpError
from pomdp_solvers.model.names import quoted
from pomdp_solvers.model.pomdp import POMDP
from pomdp_solvers.policies.policy import NO_NODE, Policy, PolicyGraph, VectorPolicy


class InvalidPolicyError(PomdpError):
    """A policy that does not fit the model, takes a forbidden action or has no next move."""


class TooManyBeliefsError(PomdpError):
    """Exact work on a policy outgrew its cap or was stopped; the policy itself may be sound."""


def check_model(model: object) -> None:
    if not isinstance(model, POMDP):
        raise PomdpError(f"the first argument must be a POMDP, not a {type(model).__name__}")


def check_policy(model: POMDP, policy: Policy) -> None:
    """Refuse a policy whose sizes or indices do not belong to this model."""
    check_model(model)
    if isinstance(policy, PolicyGraph):
        _check_graph(model, policy)
    elif isinstance(policy, VectorPolicy):
        _check_vector_policy(model, policy)
    else:
        hint = "; pass its .policy" if hasattr(policy, "policy") else ""
        raise InvalidPolicyError(f"expected a policy, not {type(policy).__name__}{hint}")


def horizon_of(policy: Policy, horizon: int | None) -> int | None:
    """The number of decisions to take: as asked, or else the policy's own."""
    if horizon is None:
        return policy.horizon
    check_count("the horizon", horizon, least=0)
    if policy.horizon is not None and horizon > policy.horizon:
        raise InvalidPolicyError(f"the policy makes {policy.horizon} decisions, not {horizon}")
    return int(horizon)


def require_discount(model: POMDP) -> None:
    if model.discount >= 1:
        raise PomdpError("an endless policy needs a horizon, or a discount below 1")


def check_count(what: str, count: object, least: int) -> None:
    if isinstance(count, bool) or not isinstance(count, Integral) or int(count) < least:
        raise PomdpError(f"{what} must be a whole number, at least {least}, not {count!r}")


def forbidden_action(model: POMDP, action: int, state: int) -> InvalidPolicyError:
    return InvalidPolicyError(
        f"the policy takes action {quoted(model.actions[action])} when the state may be "
        f"{quoted(model.states[state])}, where it is not allowed"
    )


def missing_edge(model: POMDP, node: int, observation: int) -> InvalidPolicyError:
    return InvalidPolicyError(
        f"node {node} of the policy has no successor for observation "
        f"{quoted(model.observations[observation])}, which can occur there"
    )


def _check_graph(model: POMDP, graph: PolicyGraph) -> None:
    _check_actions(model, graph.actions)
    n_nodes = len(graph.actions)
    if n_nodes == 0 and graph.horizon == 0:
        return
    if not isinstance(graph.successors, np.ndarray):
        raise InvalidPolicyError("the policy's successors must be an array [node, observation]")
    if graph.successors.shape != (n_nodes, model.n_observations):
        raise InvalidPolicyError(
            f"the policy's successors have shape {graph.successors.shape}, but it has {n_nodes} "
            f"nodes and the model has {model.n_observations} observations"
        )
    _check_indices("start node", np.array([graph.start]), 0, n_nodes)
    _check_indices("successor", graph.successors, NO_NODE, n_nodes)
    if graph.vectors is not None:
        _check_vectors(model, graph.vectors)
        if len(graph.vectors) > n_nodes:
            raise InvalidPolicyError("the policy has more vectors than nodes")


def _check_vector_policy(model: POMDP, policy: VectorPolicy) -> None:
    n_sets = max(1, len(policy.vectors)) if policy.horizon is None else policy.horizon
    if not len(policy.vectors) == len(policy.actions) == n_sets:
        raise InvalidPolicyError(
            f"the policy needs {n_sets} sets of vectors and of actions, "
            f"and has {len(policy.vectors)} and {len(policy.actions)}"
        )
    for vectors, actions in zip(policy.vectors, policy.actions, strict=True):
        _check_actions(model, actions)
        _check_vectors(model, vectors)
        if len(vectors) != len(actions) or len(vectors) == 0:
            raise InvalidPolicyError(
                f"the policy has a set of {len(vectors)} vectors with {len(actions)} actions"
            )


def _check_vectors(model: POMDP, vectors: FloatArray) -> None:
    if not isinstance(vectors, np.ndarray) or vectors.shape[1:] != (model.n_states,):
        raise InvalidPolicyError(
            f"the policy's vectors must be an array with a column for each of the model's "
            f"{model.n_states} states; their shape is {np.shape(vectors)}"
        )


def _check_actions(model: POMDP, actions: IntArray) -> None:
    if not isinstance(actions, np.ndarray) or actions.ndim != 1:
        raise InvalidPolicyError("the policy's actions must be a one-dimensional array")
    _check_indices("action", actions, 0, model.n_actions)


def _check_indices(what: str, indices: IntArray, least: int, end: int) -> None:
    if indices.size == 0:
        return
    if not np.issubdtype(indices.dtype, np.integer):
        raise InvalidPolicyError(f"each {what} of a policy must be an index, not {indices.dtype}")
    for index in (indices.min(), indices.max()):
        if not least <= index < end:
            raise InvalidPolicyError(f"the policy has {what} {index}, but the last is {end - 1}")
