"""Beliefs over states and Bayes' rule for them (Åström 1965), by index."""

import numpy as np

from pomdp_solvers.arrays import BoolArray, FloatArray
from pomdp_solvers.errors import ImpossibleObservationError
from pomdp_solvers.model.stage import Stage

NEGLIGIBLE = 1e-150  # what is possible keeps this probability, so that underflow cannot hide it


def observation_probabilities(stage: Stage, belief: FloatArray, action: int) -> FloatArray:
    return belief @ stage.transition[action] @ stage.observation[action]


def update(stage: Stage, belief: FloatArray, action: int, observation: int) -> FloatArray:
    """The belief after taking the action and then seeing the observation."""
    seen = np.zeros(stage.n_observations)
    seen[observation] = 1
    joint = (belief @ stage.transition[action]) * (stage.observation[action] @ seen)
    np.maximum(joint, NEGLIGIBLE, out=joint, where=joint > 0)
    probability = joint.sum()
    if not probability > 0:
        raise ImpossibleObservationError(
            f"observation {observation} cannot follow action {action} under this belief"
        )
    return joint / probability


def allowed_actions(stage: Stage, belief: FloatArray) -> BoolArray:
    """The actions that are allowed in every state which the belief holds possible."""
    if stage.allowed is None:
        return np.ones(stage.n_actions, dtype=bool)
    return np.asarray(stage.allowed[:, belief > 0].all(axis=1))
