"""A policy in use: it acts, is told what was observed, and tracks the belief."""

from collections.abc import Hashable
from typing import Any

import numpy as np

from pomdp_solvers.arrays import FloatArray
from pomdp_solvers.errors import PomdpError
from pomdp_solvers.model.names import quoted
from pomdp_solvers.model.pomdp import POMDP
from pomdp_solvers.policies.checks import check_policy, forbidden_action, missing_edge
from pomdp_solvers.policies.policy import NO_NODE, Policy, PolicyGraph
from pomdp_solvers.policies.tracking import action_at, first_best

_PLANNED: Any = object()  # None could be an action's name


class Agent:
    """Runs a policy in the model's own names. A call that raises leaves the agent as it was."""

    def __init__(self, model: POMDP, policy: Policy) -> None:
        check_policy(model, policy)
        self.model = model
        self.policy = policy
        self.reset()

    def reset(self, belief: Any = None) -> None:
        """Start again from the initial belief, or from one given as a model's `initial` is."""
        start = self.model.initial if belief is None else self.model.with_initial(belief).initial
        self._node = self._start_node(start)
        self._belief = start
        self._step = 0

    @property
    def step(self) -> int:
        """The number of decisions made since the start."""
        return self._step

    @property
    def is_done(self) -> bool:
        """Whether the policy's horizon is reached, or the state is certainly terminal."""
        return self._step == self.policy.horizon or bool(
            self.model.terminal[self._belief > 0].all()
        )

    @property
    def belief(self) -> dict[Hashable, float]:
        """The probability of each state."""
        return dict(zip(self.model.states, self._belief.tolist(), strict=True))

    @property
    def belief_vector(self) -> FloatArray:
        """The belief in the order of the model's states."""
        return self._belief.copy()

    def act(self) -> Hashable:
        """The action to take now. It stays the same until `observe` is called."""
        if self._step == self.policy.horizon:
            raise PomdpError(f"all {self._step} decisions of the policy are made; call reset()")
        if isinstance(self.policy, PolicyGraph):
            action = int(self.policy.actions[self._node])
        else:
            action = action_at(self.policy, self._belief, self._step)
        allowed = self.model.stage(self._step).allowed
        if allowed is not None and (bad := (self._belief > 0) & ~allowed[action]).any():
            raise forbidden_action(self.model, action, int(np.argmax(bad)))
        return self.model.actions[action]

    def observe(self, observation: Hashable, *, action: Hashable = _PLANNED) -> None:
        """Take in what followed the action; name `action` if another one was taken instead."""
        if action is _PLANNED or self._step == self.policy.horizon:
            action = self.act()
        belief = self.model.update_belief(self._belief, action, observation, self._step)
        if isinstance(self.policy, PolicyGraph) and self._step + 1 != self.policy.horizon:
            self._node = self._next_node(self.policy, action, observation, belief)
        self._belief = belief
        self._step += 1

    def _start_node(self, belief: FloatArray) -> int:
        if not isinstance(self.policy, PolicyGraph):
            return NO_NODE
        if np.allclose(belief, self.model.initial, rtol=1e-12, atol=0):
            return self.policy.start
        return self._best_node(self.policy, belief, "start from another belief")

    def _next_node(
        self, graph: PolicyGraph, action: Hashable, observation: Hashable, belief: FloatArray
    ) -> int:
        if self.model.action_index(action) != graph.actions[self._node]:
            return self._best_node(graph, belief, f"go on after action {quoted(action)}")
        index = self.model.observation_index(observation)
        node = int(graph.successors[self._node, index])
        if node == NO_NODE:
            raise missing_edge(self.model, self._node, index)
        return node

    @staticmethod
    def _best_node(graph: PolicyGraph, belief: FloatArray, aim: str) -> int:
        if graph.vectors is None or graph.horizon is not None:
            raise PomdpError(
                f"this policy is a graph planned from the initial belief, and cannot {aim}; "
                "solve model.with_initial(belief)"
            )
        return int(first_best(graph.vectors @ belief))
