"""From a policy for the product to a graph that obeys the restrictions and earns no less.

A graph is run beside the automaton. Vectors span the product's states, so they are first turned
into a graph: exactly if they reach few beliefs, or else by merging similar beliefs that choose the
same vector (after Grześ, Poupart and Hoey 2013) and checking what the result earns.
"""

from collections import deque
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from pomdp_solvers.arrays import FloatArray, IntArray
from pomdp_solvers.model.beliefs import NEGLIGIBLE
from pomdp_solvers.model.pomdp import POMDP
from pomdp_solvers.model.stage import Stage
from pomdp_solvers.model.tables import entries_of_rows
from pomdp_solvers.policies.evaluation import evaluate
from pomdp_solvers.policies.policy import NO_NODE, Policy, PolicyGraph, VectorPolicy
from pomdp_solvers.policies.tracking import first_best
from pomdp_solvers.restrictions.automaton import Automaton
from pomdp_solvers.solving.problem import Problem

MAX_NODES = 20_000
_EXACT = 2**40
# The grids on which beliefs are merged, in the order tried, with the most nodes for each.
_ATTEMPTS = ((_EXACT, 500), *((grid, MAX_NODES) for grid in (0, 8, 64, 512, 2**14, _EXACT)))
_SLACK = 1e-9  # relative: what rounding may cost the evaluated value

_Belief = tuple[IntArray, FloatArray]  # its support, and the probabilities there


@dataclass(frozen=True, eq=False)
class Lifter:
    model: POMDP
    product: Problem
    automaton: Automaton

    def __call__(self, policy: Policy, lower: float | None) -> PolicyGraph | None:
        if isinstance(policy, PolicyGraph):
            return self._obeying(policy)
        for grid, most in _ATTEMPTS:
            graph = _merged_graph(self.product, policy, grid, most)
            if graph is None:
                if most == MAX_NODES:
                    break
                continue
            graph = self._obeying(graph)
            if lower is None or evaluate(self.model, graph) >= lower - _SLACK * max(1, abs(lower)):
                return graph
        return None

    def _obeying(self, graph: PolicyGraph) -> PolicyGraph:
        """Follow the graph until it would enter the trap; from there anything allowed is better."""
        automaton, horizon = self.automaton, self.product.horizon
        first = (int(graph.start), automaton.start, horizon or np.inf)
        numbers, keys = {first: 0}, [first]
        actions, successors = [], []
        for node, place, decisions_left in keys:  # which grows
            is_usable = automaton.endurance[place] >= decisions_left
            is_followed = node != NO_NODE and is_usable[graph.actions[node]]
            action = int(graph.actions[node] if is_followed else is_usable.argmax())
            edges = [NO_NODE] * self.product.n_observations
            places = automaton.successors[place, action].tolist() if decisions_left > 1 else []
            for observation, next_place in enumerate(places):
                target = int(graph.successors[node, observation]) if is_followed else NO_NODE
                if is_followed and target == NO_NODE:
                    continue
                key = (target, next_place, decisions_left - 1)
                if key not in numbers:
                    numbers[key] = len(keys)
                    keys.append(key)
                edges[observation] = numbers[key]
            actions.append(action)
            successors.append(edges)
        return PolicyGraph(
            np.array(actions, dtype=np.int32), np.array(successors, dtype=np.int32), 0, horizon
        )


def _merged_graph(
    problem: Problem, policy: VectorPolicy, grid: int, most: int
) -> PolicyGraph | None:
    """A node for each step, support, best vector and grid cell; None if there are too many."""
    numbers: dict[tuple[int, int, bytes, bytes], int] = {}
    waiting: deque[tuple[int, _Belief]] = deque()
    actions: list[int] = []

    def node_for(step: int, belief: _Belief) -> int:
        support, chances = belief
        best = int(first_best(policy.vectors[step][:, support] @ chances))
        key = (step, best, support.tobytes(), np.rint(chances * grid).tobytes())
        if key not in numbers:
            numbers[key] = len(actions)
            actions.append(int(policy.actions[step][best]))
            waiting.append((step, belief))
        return numbers[key]

    support = np.flatnonzero(problem.initial).astype(np.int32)
    node_for(0, (support, problem.initial[support]))
    successors: list[IntArray] = []
    while waiting:
        if len(actions) > most:
            return None
        step, belief = waiting.popleft()
        edges = np.full(problem.n_observations, NO_NODE, dtype=np.int32)
        if step + 1 != problem.horizon:
            for seen, child in _children(problem.stages[step], belief, actions[len(successors)]):
                edges[seen] = node_for(0 if problem.horizon is None else step + 1, child)
        successors.append(edges)
    return PolicyGraph(np.array(actions), np.array(successors), 0, problem.horizon)


def _children(stage: Stage, belief: _Belief, action: int) -> Iterator[tuple[int, _Belief]]:
    moves, sensor = stage.transition[action], stage.observation[action]
    owners, entries = entries_of_rows(moves, belief[0])
    after, places = np.unique(moves.indices[entries], return_inverse=True)
    masses = np.bincount(places, belief[1][owners] * moves.data[entries])
    owners, entries = entries_of_rows(sensor, after)
    seen, joint = sensor.indices[entries], masses[owners] * sensor.data[entries]
    for observation in np.unique(seen).tolist():
        chances = np.maximum(joint[seen == observation], NEGLIGIBLE)
        yield observation, (after[owners[seen == observation]], chances / chances.sum())
