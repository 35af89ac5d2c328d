"""Can a policy earn each step's best reward with certainty?

The answer depends only on which states are possible, not on how likely they are. So this search
runs over the supports of beliefs, and is exact however small the probabilities become.
"""

from collections.abc import Callable, Generator

import numpy as np

from pomdp_solvers.arrays import BoolArray
from pomdp_solvers.policies.policy import NO_NODE, PolicyGraph
from pomdp_solvers.solving.problem import Problem

_Position = tuple[int, bytes]  # a step, and the packed support of the belief
_LOST = -2


def earn_every_best_reward(problem: Problem, should_stop: Callable[[], bool]) -> PolicyGraph | None:
    """Such a policy at a finite horizon; None if there is none, or if stopped first."""
    search = _Search(problem)
    start = (0, np.packbits(problem.initial > 0).tobytes())
    # An attempt yields where it would recurse, so the call stack does not limit the horizon.
    stack = [(start, search.attempt(start))]
    while stack:
        if should_stop():
            return None
        position, attempt = stack[-1]
        try:
            wanted = next(attempt)
        except StopIteration as finished:
            search.nodes[position] = finished.value
            stack.pop()
        else:
            stack.append((wanted, search.attempt(wanted)))
    if search.nodes[start] == _LOST:
        return None
    actions, successors = np.array(search.actions), np.array(search.successors)
    return PolicyGraph(actions, successors, search.nodes[start], problem.horizon)


class _Search:
    def __init__(self, problem: Problem) -> None:
        self._problem = problem
        self.nodes: dict[_Position, int] = {}
        self.actions: list[int] = []
        self.successors: list[list[int]] = []
        # [step][action, state]: whether the action could still succeed if the state were visible.
        self._is_safe: list[BoolArray] = []
        is_doomed = np.zeros(problem.n_states, dtype=bool)
        for stage in reversed(problem.stages):
            avoids_doom = np.array([matrix @ is_doomed == 0 for matrix in stage.transition])
            self._is_safe.append(avoids_doom & (stage.reward == stage.reward.max()))
            is_doomed = self._is_safe[-1].sum(axis=0) == 0
        self._is_safe.reverse()

    def attempt(self, position: _Position) -> Generator[_Position, None, int]:
        """Return the position's policy node, yielding each later position that is not known yet."""
        step, packed = position
        support = np.unpackbits(np.frombuffer(packed, np.uint8), count=self._problem.n_states) > 0
        for action in np.flatnonzero(self._is_safe[step][:, support].all(axis=1)).tolist():
            edges = [NO_NODE] * self._problem.n_observations
            for observation, later in self._after(step, support, action):
                if later not in self.nodes:
                    yield later
                edges[observation] = self.nodes[later]
                if edges[observation] == _LOST:
                    break
            else:
                self.actions.append(action)
                self.successors.append(edges)
                return len(self.actions) - 1
        return _LOST

    def _after(self, step: int, support: BoolArray, action: int) -> list[tuple[int, _Position]]:
        if step + 1 == len(self._problem.stages):
            return []
        transition = self._problem.stages[step].transition[action]
        observation = self._problem.stages[step].observation[action]
        is_reached = np.zeros(self._problem.n_states, dtype=bool)
        is_reached[transition.indices[np.repeat(support, np.diff(transition.indptr))]] = True
        states = np.repeat(np.arange(len(is_reached)), np.diff(observation.indptr))
        supports = np.zeros((self._problem.n_observations, len(is_reached)), dtype=bool)
        supports[observation.indices, states] = is_reached[states]
        return [
            (seen, (step + 1, np.packbits(row).tobytes()))
            for seen, row in enumerate(supports)
            if row.any()
        ]
