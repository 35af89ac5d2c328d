"""Backward induction on vectors over a finite horizon, with the pruning error carried along."""

import math

import numpy as np

from pomdp_solvers.approximate.blind import best_blind_policy, blind_vectors
from pomdp_solvers.approximate.fib import fib_vectors
from pomdp_solvers.arrays import FloatArray, IntArray
from pomdp_solvers.exact.backup import SMALL_STATES, Backups, CrossSum, Layer
from pomdp_solvers.exact.plans import Plans
from pomdp_solvers.exact.pruning import Pruner, StoppedError
from pomdp_solvers.exact.steps import reachable_states
from pomdp_solvers.exact.techniques import Techniques
from pomdp_solvers.policies.policy import NO_NODE, PolicyGraph
from pomdp_solvers.solving.problem import Problem
from pomdp_solvers.solving.result import Result
from pomdp_solvers.solving.run import Run

_PRUNING_SHARE = 0.5  # of the gap that counts as optimal
_DRAWABLE_STATES = 3  # up to here, the first step's vectors are found at any cost
_FIRST_STEP_BUDGET = 3e7
_MOST_PREFIX_WORK = 1e8
_STEADY_GROWTH = 1.5


class StartingBounds:
    """The blind and the informed vectors of every step, and what they say of the optimum."""

    def __init__(self, problem: Problem, run: Run) -> None:
        self.blind = blind_vectors(problem, run)
        self.lower, self.policy = best_blind_policy(problem, self.blind)
        run.report(lower=self.lower)
        self.informed = fib_vectors(problem, run)
        self.upper = max(self.lower, float((self.informed[0] @ problem.initial).max()))
        run.report(upper=self.upper)


class Tail:
    """The vectors for the steps from `step` on: the optimum there is at most `error` above them."""

    def __init__(
        self, problem: Problem, run: Run, cross_sum: CrossSum, techniques: Techniques
    ) -> None:
        self.start = StartingBounds(problem, run)
        self.plans = Plans()
        self.backups = Backups(run, problem.discount, cross_sum, techniques)
        self._problem, self._run, self._techniques = problem, run, techniques
        self._is_small = problem.n_states <= SMALL_STATES
        everything = np.arange(problem.n_states)
        if techniques.reachable_states:
            first = everything if self._is_small else np.flatnonzero(problem.initial)
            self._states = reachable_states(problem.stages, first, run.should_stop)
        else:
            self._states = [everything] * (len(problem.stages) + 1)
        self.step = len(problem.stages)
        self.error = 0.0
        self.is_steady = False  # whether the latest step left the number of vectors much as it was
        self.roots: IntArray = np.array([NO_NODE])  # the plan that earns each vector
        self._vectors = np.zeros((1, len(self._states[-1])))

    @property
    def vectors(self) -> FloatArray:
        """Over all states, with zeros for those that cannot occur at this step."""
        vectors = np.zeros((len(self._vectors), self._problem.n_states))
        vectors[:, self._states[self.step]] = self._vectors
        return vectors

    def extend(self, budget: float = math.inf) -> bool:
        """Cover one more step, unless the run stops or that takes more work than `budget`."""
        if self._run.should_stop():
            return False
        step, pruner = self.step - 1, self.backups.pruner(budget)
        try:
            layer = self._back_up(step, pruner)
        except StoppedError:
            return False
        self.roots = self.plans.add(layer.actions, layer.successors(self.roots))
        self.error = layer.loss + self._problem.discount * self.error
        growth = len(layer.vectors) / len(self._vectors)
        self.is_steady = step + 2 < len(self._problem.stages) and growth <= _STEADY_GROWTH
        self.step, self._vectors = step, layer.vectors
        return True

    def conclude(self, solver: str) -> Result:
        """Cover all remaining steps, or as many as the run allows."""
        while self.step > 1 and self.extend():
            pass
        if self.step == 1:
            if not self._techniques.first_step_lookahead or (
                self._problem.n_states <= _DRAWABLE_STATES
            ):
                self.extend()
            elif self._is_small:
                self.extend(_FIRST_STEP_BUDGET)
        upper = self.start.upper
        if self.step == 0:
            lower, policy = self._best_vector()
            upper = min(upper, lower + self.error)
        elif self.step == 1 and (found := self._look_ahead()):
            lower, policy = found
            upper = min(upper, lower + self._problem.discount * self.error)
        else:
            lower, policy = self._repeat_until_tail()
        if self._run.stop is not None and self.start.lower > lower:
            lower, policy = self.start.lower, self.start.policy
        steps = len(self._problem.stages) - self.step
        details = {**self.backups.details, "vector_steps": steps, "pruning_error": self.error}
        return self._run.result(solver, policy, lower, max(lower, upper), None, **details)

    def _back_up(self, step: int, pruner: Pruner) -> Layer:
        problem, states = self._problem, self._states
        # Every step may cost the initial belief the same, so late ones can be coarse.
        allowed = _PRUNING_SHARE * self._run.tolerance(self._run.lower, self._run.upper)
        tolerance = allowed / (len(problem.stages) * max(problem.discount**step, 1e-30))
        stage = problem.stages[step]
        if step + 1 < len(problem.stages):
            choices = self.backups.choices(stage, states[step], states[step + 1], pruner)
            return self.backups.back_up(choices, self._vectors, tolerance, pruner)
        kept = pruner.prune(stage.reward[:, states[step]], tolerance)
        followers = np.full((len(kept.vectors), problem.n_observations), NO_NODE)
        return Layer(kept.vectors, kept.indices, followers, kept.witnesses, kept.loss)

    def _best_vector(self) -> tuple[float, PolicyGraph]:
        vectors = self.vectors
        values = vectors @ self._problem.initial
        is_whole = len(self._states[0]) == self._problem.n_states
        best, horizon = int(values.argmax()), self._problem.horizon
        if is_whole:
            return values[best], self.plans.graph(self.roots, best, horizon, vectors)
        return values[best], self.plans.graph(self.roots[[best]], 0, horizon)

    def _look_ahead(self) -> tuple[float, PolicyGraph] | None:
        """The first step needs no LP: only the initial belief matters there."""
        problem, states = self._problem, self._states
        belief = problem.initial[states[0]]
        pruner = self.backups.pruner()
        try:
            choices = self.backups.choices(problem.stages[0], states[0], states[1], pruner)
        except StoppedError:
            return None
        followers = [choice.best_followers(belief, self._vectors) for choice in choices]
        values = [
            belief @ (choice.reward + problem.discount * choice.expectation(self._vectors, chosen))
            for choice, chosen in zip(choices, followers, strict=True)
        ]
        action = int(np.argmax(values))
        by_signal = np.append(self.roots[followers[action]], NO_NODE)
        successors = by_signal[choices[action].signals.of_observation]
        root = self.plans.add(np.array([action]), successors[None])
        return float(values[action]), self.plans.graph(root, 0, problem.horizon)

    def _repeat_until_tail(self) -> tuple[float, PolicyGraph]:
        """After a stop: the best plan that repeats one action until the vectors take over."""
        problem = self._problem
        work = self.step * sum(10 * moves.nnz + 1e5 for moves in problem.stages[0].transition)
        if self.step == len(problem.stages) or work > _MOST_PREFIX_WORK:
            return self.start.lower, self.start.policy
        beliefs, earned = np.tile(problem.initial, (problem.n_actions, 1)), np.zeros(1)
        for stage in problem.stages[: self.step]:
            earned = earned + (beliefs * stage.reward).sum(axis=1)
            moved = [b @ moves for b, moves in zip(beliefs, stage.transition, strict=True)]
            beliefs = problem.discount * np.array(moved)
        values = earned[:, None] + beliefs[:, self._states[self.step]] @ self._vectors.T
        action, vector = map(int, np.unravel_index(values.argmax(), values.shape))
        then = int(self.roots[vector])
        root = self.plans.add_repetition(action, self.step, then, problem.n_observations)
        return values[action, vector], self.plans.graph(np.array([root]), 0, problem.horizon)
