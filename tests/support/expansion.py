"""The optimal value by expanding the whole belief tree, straight from the model's definition."""

import math

import numpy as np


def optimal_value(model, horizon):
    """The best value of `horizon` decisions, or -inf if no policy obeys the restrictions."""
    stages = [
        (
            np.array([matrix.toarray() for matrix in stage.transition]),
            np.array([matrix.toarray() for matrix in stage.observation]),
            stage.reward,
            stage.allowed,
        )
        for stage in model.base_stages
    ]

    def value(weights, t):
        """`weights` is the chance of this history, with each state, of a run that goes on."""
        if t == horizon or not weights.any():
            return weights @ model.terminal_reward
        transition, observation, reward, allowed = stages[min(t, len(stages) - 1)]
        best = -math.inf
        for action in range(model.n_actions):
            if allowed is not None and not allowed[action, weights > 0].all():
                continue
            after = weights @ transition[action]
            future = (after * model.terminal) @ model.terminal_reward
            for likelihood in observation[action].T:
                future += value(after * ~model.terminal * likelihood, t + 1)
            if future > -math.inf:
                best = max(best, weights @ reward[action] + model.discount * future)
        return best

    return float(value(model.initial * ~model.terminal, 0))
