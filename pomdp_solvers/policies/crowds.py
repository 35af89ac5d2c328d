"""A policy followed in many episodes at once: what each does next, given what each has seen."""

from functools import cache

import numpy as np
from scipy.sparse import csr_array, vstack

from pomdp_solvers.arrays import BoolArray, FloatArray, IntArray
from pomdp_solvers.model.pomdp import POMDP
from pomdp_solvers.model.stage import Stage
from pomdp_solvers.policies.checks import missing_edge
from pomdp_solvers.policies.policy import NO_NODE, PolicyGraph, VectorPolicy
from pomdp_solvers.policies.tracking import VectorChooser, by_action

_DENSE_STATES = 300


class GraphCrowd:
    """Each episode is at a node, and no belief is needed."""

    def __init__(self, model: POMDP, graph: PolicyGraph) -> None:
        self._model = model
        self._graph = graph
        self._nodes: IntArray = np.zeros(0, dtype=np.int64)

    def start(self, n_episodes: int) -> None:
        self._nodes = np.full(n_episodes, self._graph.start)

    def act(self, step: int) -> IntArray:
        return self._graph.actions[self._nodes]

    def observe(self, step: int, observations: IntArray, goes_on: BoolArray) -> None:
        nodes, observations = self._nodes[goes_on], observations[goes_on]
        self._nodes = self._graph.successors[nodes, observations]
        if (lost := self._nodes == NO_NODE).any():
            raise missing_edge(self._model, nodes[lost][0], observations[lost][0])


class BeliefCrowd:
    """Episodes with one history share a belief; beliefs over many states are kept sparse."""

    def __init__(self, model: POMDP, policy: VectorPolicy) -> None:
        self._model = model
        self._choose = VectorChooser(policy)
        self._is_dense = model.n_states <= _DENSE_STATES
        self._likelihoods = cache(self._by_observation)
        self.start(0)

    def start(self, n_episodes: int) -> None:
        first = self._model.initial[None, :]
        self._beliefs = first if self._is_dense else csr_array(first)
        self._rows: IntArray = np.zeros(n_episodes, dtype=np.int64)  # [episode]

    def act(self, step: int) -> IntArray:
        self._actions = self._choose(self._beliefs, step)  # [row]
        return self._actions[self._rows]

    def observe(self, step: int, observations: IntArray, goes_on: BoolArray) -> None:
        stage = self._model.stage(step)
        histories = self._rows[goes_on] * stage.n_observations + observations[goes_on]
        histories, places = np.unique(histories, return_inverse=True)
        parents, seen = np.divmod(histories, stage.n_observations)
        parts, order = [], []
        for action, rows in by_action(self._actions[parents]):
            moved = self._beliefs[parents[rows]] @ stage.transition[action]
            joint = moved * self._likelihoods(stage, action)[seen[rows]]
            parts.append(joint * (1 / joint.sum(axis=1))[:, None])
            order.append(rows)
        self._beliefs = np.vstack(parts) if self._is_dense else vstack(parts, format="csr")
        self._rows = np.argsort(np.concatenate(order))[places]

    def _by_observation(self, stage: Stage, action: int) -> FloatArray | csr_array:
        table = stage.observation[action].T
        return table.toarray(order="C") if self._is_dense else table.tocsr()
