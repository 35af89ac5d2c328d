"""Point-based value iteration: keep only the vectors that are best at a sample of beliefs
(Pineau, Gordon and Thrun 2003).

Each vector is the value of a node in a policy graph, so the result is a lower bound that the graph
earns. Both variants start from the blind policies and work with ever more beliefs, so that there
is a policy to return at any time.
"""

from collections.abc import Iterator
from contextlib import suppress
from numbers import Integral

import numpy as np
from scipy.sparse import csr_array

from pomdp_solvers.approximate.blind import best_blind_policy, blind_vectors
from pomdp_solvers.approximate.expansion import Expander, Expansion, GreedyPolicy
from pomdp_solvers.approximate.iteration import StepVectors
from pomdp_solvers.approximate.point_backup import (
    PlanValues,
    PointBackup,
    StoppedError,
    best_vectors,
    heed,
    reachable_part,
)
from pomdp_solvers.arrays import FloatArray, IntArray
from pomdp_solvers.errors import PomdpError
from pomdp_solvers.policies.policy import NO_NODE, PolicyGraph
from pomdp_solvers.solving.problem import Problem
from pomdp_solvers.solving.result import Result
from pomdp_solvers.solving.run import Run

_FEWEST_BELIEFS, _MOST_BELIEFS = 32, 256
_ENTRIES_BY_DEFAULT = 2**19  # beliefs x states
_GROWTH = 4
_SWEEPS_WHILE_GROWING, _LAST_SWEEPS = 5, 40
_MOST_EVALUATION_STEPS = 500
_EVALUATION_ACCURACY = 0.002  # the share of its first change at which an evaluation ends
_SWEEPS_PER_CLOSING = 8
_FEWEST_SAMPLED_STEPS = 30


def pbvi(
    problem: Problem, run: Run, *, beliefs: int | None = None, expansion: Expansion = "mixed"
) -> Result:
    """A lower bound from at most `beliefs` beliefs (for each step, at a finite horizon)."""
    if beliefs is None:
        beliefs = min(max(_ENTRIES_BY_DEFAULT // problem.n_states, _FEWEST_BELIEFS), _MOST_BELIEFS)
    if isinstance(beliefs, bool) or not isinstance(beliefs, Integral) or beliefs < 1:
        raise PomdpError(f"beliefs must be a whole number, at least 1, not {beliefs!r}")
    expander = Expander(expansion, problem, run)
    blind = blind_vectors(problem, run)
    lower, policy = best_blind_policy(problem, blind)
    run.report(lower=lower)
    variant = _endless if problem.horizon is None else _by_step
    n_beliefs = 0
    with suppress(StoppedError):
        for graph, count in variant(problem, run, blind, expander, beliefs):
            assert graph.vectors is not None
            value, n_beliefs = float(graph.vectors[graph.start] @ problem.initial), count
            if value > lower:
                lower, policy = value, graph
                run.report(lower=lower)
    return run.result("pbvi", policy, lower, None, lower, beliefs=n_beliefs)


def _sizes(most: int) -> list[int]:
    return [most] if most <= 2 * _GROWTH else [*_sizes(most // _GROWTH), most]


def _heed_memory(problem: Problem, run: Run, n_beliefs: int) -> None:
    sights = max(sensor.nnz for sensor in problem.stages[0].observation)
    heed(run, 8 * n_beliefs * (6 * problem.n_states + 2 * sights))


def _by_step(
    problem: Problem, run: Run, blind: StepVectors, expander: Expander, most: int
) -> Iterator[tuple[PolicyGraph, int]]:
    """Passes that sample each step's beliefs from the step before, then back up from the last."""
    every_action = np.arange(problem.n_actions)
    policies: list[GreedyPolicy] = [(vectors, every_action) for vectors in blind]
    layers = [csr_array((0, problem.n_states))] * len(problem.stages)
    layers[0] = csr_array(problem.initial[None, :])
    n_beliefs = 0
    for size in _sizes(most):
        for step, stage in enumerate(problem.stages[:-1]):
            # By now every state has had time to be reached, and a fresh sample would add little.
            is_mixed = step >= max(_FEWEST_SAMPLED_STEPS, problem.n_states)
            if is_mixed and stage is problem.stages[step - 1]:
                layers[step + 1] = layers[step]
            else:
                layers[step + 1] = expander.grow(
                    layers[step + 1], size, policies[step], step, parents=layers[step]
                )
        if n_beliefs == (n_beliefs := sum(layer.shape[0] for layer in layers)):
            return
        _heed_memory(problem, run, max(layer.shape[0] for layer in layers))

        actions, successors = [], []
        vectors, first, n_nodes = np.zeros((1, problem.n_states)), NO_NODE, 0
        blind_links = np.zeros((problem.n_actions, problem.n_observations), dtype=int)
        prepared = None
        for step, stage in reversed(list(enumerate(problem.stages))):
            if prepared != (prepared := (stage, id(layers[step]))):
                backup = PointBackup(stage, problem.discount, layers[step], run)
            chosen, links = backup.best_plans(vectors)
            planned = PlanValues(stage, problem.discount, chosen, links)(vectors)
            # The blind policies stay on offer for beliefs that the sample does not resemble.
            vectors = np.concatenate([blind[step], planned])
            actions.append(np.concatenate([every_action, chosen]))
            successors.append(first + np.concatenate([blind_links, links]))
            first, n_nodes = n_nodes, n_nodes + len(vectors)
            blind_links[:] = every_action[:, None]
            if expander.consults_policy:
                policies[step] = vectors, actions[-1]
        start = np.array([(vectors @ problem.initial).argmax()])
        graph = reachable_part(np.concatenate(actions), np.concatenate(successors), first + start)
        yield PolicyGraph(*graph, 0, problem.horizon, vectors[start]), n_beliefs


def _endless(
    problem: Problem, run: Run, blind: StepVectors, expander: Expander, most: int
) -> Iterator[tuple[PolicyGraph, int]]:
    """Sweeps over a growing set of beliefs. Now and then the best vectors are linked to one another
    and that controller is evaluated (Ji et al. 2007), which is worth many sweeps."""
    stage, discount = problem.stages[0], problem.discount
    least_gain = run.tolerance(-np.inf, np.inf) * (1 - discount)
    every_action = np.arange(problem.n_actions)
    loops = np.repeat(every_action[:, None], problem.n_observations, axis=1)
    graph = _Graph(every_action, loops, blind[0])
    beliefs = csr_array(problem.initial[None, :])
    for size in _sizes(most):
        beliefs = expander.grow(beliefs, size, (graph.vectors, graph.actions))
        _heed_memory(problem, run, beliefs.shape[0])
        backup = PointBackup(stage, discount, beliefs, run)
        values = best_vectors(beliefs, graph.vectors)[1]
        n_sweeps = _LAST_SWEEPS if size == most else _SWEEPS_WHILE_GROWING
        gain = np.inf
        for sweeps_left in reversed(range(n_sweeps)):
            actions, links = backup.best_plans(graph.vectors)
            vectors = PlanValues(stage, discount, actions, links)(graph.vectors)
            if is_closing := sweeps_left % _SWEEPS_PER_CLOSING == 0 or gain <= least_gain:
                relinked = graph.heirs(beliefs, best_vectors(beliefs, vectors)[0])[links]
            graph.add(actions, links + len(actions), vectors)
            if is_closing:
                # In front, so that ties go to it and the old nodes can be dropped.
                step = PlanValues(stage, discount, actions, relinked)
                graph.add(actions, relinked, _evaluate(step, vectors, discount, least_gain, run))
            before, values = values, graph.keep_best(beliefs)
            yield graph.policy(problem.initial), beliefs.shape[0]
            gain = (values - before).max()
            if is_closing and gain <= least_gain:
                break


def _evaluate(
    step: PlanValues, vectors: FloatArray, discount: float, least_gain: float, run: Run
) -> FloatArray:
    """Lower bounds on the values of a closed controller, by the shift of MacQueen (1966)."""
    for count in range(_MOST_EVALUATION_STEPS):
        heed(run)
        previous, vectors = vectors, step(vectors)
        change = vectors - previous
        if count == 0:
            least_gain = max(least_gain, _EVALUATION_ACCURACY * np.ptp(change))
        if np.ptp(change) <= least_gain:
            break
    return vectors + change.min() * discount / (1 - discount)


class _Graph:
    """A policy graph whose first nodes have vectors; the others are kept as their successors."""

    def __init__(self, actions: IntArray, successors: IntArray, vectors: FloatArray) -> None:
        self.actions, self.successors, self.vectors = actions, successors, vectors

    def heirs(self, beliefs: csr_array, owners: IntArray) -> IntArray:
        """For each vector, the new plan at the first belief where that vector is best."""
        heirs = np.zeros(len(self.vectors), dtype=int)
        served, witnesses = np.unique(best_vectors(beliefs, self.vectors)[0], return_index=True)
        heirs[served] = owners[witnesses]
        return heirs

    def add(self, actions: IntArray, successors: IntArray, vectors: FloatArray) -> None:
        """Put new nodes in front of the old ones; `successors` uses the numbering that results."""
        self.actions = np.concatenate([actions, self.actions])
        self.successors = np.concatenate([successors, self.successors + len(actions)])
        self.vectors = np.concatenate([vectors, self.vectors])

    def keep_best(self, beliefs: csr_array) -> FloatArray:
        """Drop the vectors that are best at no belief, and return the values at the beliefs."""
        best, values = best_vectors(beliefs, self.vectors)
        kept = np.unique(best)
        self.actions, self.successors = reachable_part(self.actions, self.successors, kept)
        self.vectors = self.vectors[kept]
        return values

    def policy(self, initial: FloatArray) -> PolicyGraph:
        start = int((self.vectors @ initial).argmax())
        return PolicyGraph(self.actions, self.successors, start, None, self.vectors)
