"""Random policies, and their values by walking every history."""

import numpy as np

from pomdp_solvers.policies.policy import PolicyGraph, VectorPolicy

# Listen until one side has been heard twice more than the other: optimal for the tiger.
TIGER_GRAPH = PolicyGraph(
    np.array([0, 0, 0, 2, 1]), np.array([[1, 2], [3, 0], [0, 4], [0, 0], [0, 0]])
)
TIGER_VALUE = 19.371368374891


def random_graph(model, seed, n_nodes=4):
    rng = np.random.default_rng(seed)
    successors = rng.integers(n_nodes, size=(n_nodes, model.n_observations))
    return PolicyGraph(rng.integers(model.n_actions, size=n_nodes), successors, seed % n_nodes)


def random_vectors(model, seed, horizon=None):
    rng = np.random.default_rng(seed)
    steps = range(horizon or 1)
    vectors = tuple(rng.normal(size=(4, model.n_states)) for _ in steps)
    return VectorPolicy(
        vectors, tuple(rng.integers(model.n_actions, size=4) for _ in steps), horizon
    )


def value_by_histories(model, policy, horizon):
    """The policy's value from the model's definition, or None if it takes a forbidden action."""
    is_graph = isinstance(policy, PolicyGraph)

    def value(weights, node, t):
        if t == horizon or not weights.any():
            return weights @ model.final_reward
        stage = model.base_stages[min(t, len(model.base_stages) - 1)]
        if is_graph:
            action = policy.actions[node]
        else:
            step = min(t, len(policy.vectors) - 1)
            action = policy.actions[step][np.argmax(policy.vectors[step] @ weights)]
        if stage.allowed is not None and not stage.allowed[action, weights > 0].all():
            return np.nan
        table = stage.transition[action].toarray()
        future = (weights * ~model.terminal) @ table @ (model.terminal * model.terminal_reward)
        for observation, likelihood in enumerate(stage.observation[action].toarray().T):
            following = policy.successors[node, observation] if is_graph else None
            future += value(weights @ table * likelihood, following, t + 1)
        return weights @ stage.reward[action] + model.discount * future

    result = value(model.initial, policy.start if is_graph else None, 0)
    return None if np.isnan(result) else float(result)
