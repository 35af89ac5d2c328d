"""Small random networks with zeros and equal entries, and their joint tables by enumeration."""

import numpy as np
from hypothesis import strategies as st

from ssat_backend import BayesianNetwork, MarkovNetwork


def _table(rng, shape):
    """Dense, or from a few values with many zeros, and often constant along part of an axis."""
    style = rng.integers(4)
    palette = [[0.0, 1.0], [0.0, 0.0, 0.5, 2.0], [1.0, 1.0, 3.0], rng.random(50)][style]
    table = rng.choice(palette, size=shape)
    if len(shape) > 1 and rng.random() < 0.4:
        table[0] = table[0][:1]
    if len(shape) == 2 and shape[0] == shape[1] and rng.random() < 0.5:
        table = rng.permutation(np.diag(rng.uniform(0.5, 2, shape[0])))  # ties two variables
    return table


def bayesian_network(rng, n_variables):
    network = BayesianNetwork()
    for place in range(n_variables):
        parents = rng.permutation(place)[: rng.integers(4)].tolist()
        shape = (*(network.sizes[parent] for parent in parents), rng.choice([1, 2, 2, 2, 3, 4]))
        table = _table(rng, shape)
        table[..., rng.integers(shape[-1])] += table.sum(axis=-1) == 0
        network.add(place, table / table.sum(axis=-1, keepdims=True), parents=parents)
    return network


def markov_network(rng, n_variables):
    sizes = rng.choice([1, 2, 2, 2, 3, 4], size=n_variables).tolist()
    network = MarkovNetwork(dict(enumerate(sizes)))
    for _ in range(rng.integers(2 * n_variables + 1)):
        scope = rng.permutation(n_variables)[: rng.choice([0, 1, 2, 2, 2, 3, 3])].tolist()
        table = _table(rng, [sizes[variable] for variable in scope])
        network.add(scope, np.where(rng.random(table.shape) < 0.3, 0.7, table))
    return network


def grid(side, seed=0):
    """An Ising model, whose width is its side."""
    rng = np.random.default_rng(seed)
    network = MarkovNetwork(dict.fromkeys(range(side * side), 2))
    for cell in range(side * side):
        for other in [cell - 1] * (cell % side > 0) + [cell - side] * (cell >= side):
            network.add([other, cell], rng.uniform(0.2, 2, (2, 2)))
    return network


@st.composite
def queries(draw, most_variables=7):
    """A network whose variables are 0, 1, ..., some evidence, and some variables to ask about."""
    rng = np.random.default_rng(draw(st.integers(0, 2**32)))
    n_variables = most_variables - draw(st.integers(0, most_variables - 1))
    network = draw(st.sampled_from([bayesian_network, markov_network]))(rng, n_variables)
    evidence = random_evidence(rng, network)
    return network, evidence, [v for v in network.variables if rng.random() < 0.4]


def random_evidence(rng, network):
    sizes = enumerate(network.sizes)
    return {variable: int(rng.integers(size)) for variable, size in sizes if rng.random() < 0.2}


def joint(network, *evidence):
    """The weight of every joint state; 0 where it disagrees with any of the evidence."""
    states = np.indices(network.sizes)
    weights = np.ones(network.sizes)
    for scope, table in network.factors:
        weights *= table[tuple(states[variable] for variable in scope)]
    for part in evidence:
        for variable, state in part.items():
            weights *= states[variable] == state
    return weights


def margin(weights, variables):
    return weights.sum(axis=tuple(v for v in range(weights.ndim) if v not in variables))
