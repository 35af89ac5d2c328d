"""Heuristic search from the initial belief to a finite horizon (after Smith and Simmons 2004).

Every step has a lower bound of vectors, started from the blind policies, and an upper bound of
points, started from the fast informed bound. Sweeps of branch and bound (cpp/search.hpp) narrow the
gap at the initial belief, each several times the work of the last, until it closes.

The informed bound assumes that every state is revealed. Searching from known states as well gives
the bound for revealing it only every few steps, which is much tighter when many steps remain.

A sweep reaches late steps only when it is very fine. Probes go there at once, along random paths,
and leave vectors and points that serve every other belief of those steps.
"""

import math
from collections.abc import Generator

import numpy as np
from scipy.sparse import vstack

from pomdp_solvers.approximate.iteration import Expectation, backward_induction
from pomdp_solvers.arrays import FloatArray, IntArray
from pomdp_solvers.exact.finite import StartingBounds, Tail
from pomdp_solvers.exact.plans import Plans
from pomdp_solvers.exact.steps import find_signals, reachable_states
from pomdp_solvers.exact.techniques import ALL_TECHNIQUES, Techniques
from pomdp_solvers.model.stage import Stage
from pomdp_solvers.policies.policy import NO_NODE, PolicyGraph
from pomdp_solvers.search._kernel import Meter, Search
from pomdp_solvers.solving.problem import Problem
from pomdp_solvers.solving.result import Result
from pomdp_solvers.solving.run import Run

NAME = "search"
_GAP_SHARE = 0.95  # of the gap that counts as optimal; the rest absorbs rounding
_REVEALING_SHARE = 0.2  # of the work of sweeps
_PROBING_SHARE = 0.1
_LEAST_TURN = 1e7
_CALL_WORK = 5_000
_ROUNDING = 1e-14


def finite_search(problem: Problem, run: Run, *, techniques: Techniques = ALL_TECHNIQUES) -> Result:
    """The optimum at the initial belief, or bounds on it and a policy if the run is stopped."""
    search = BeliefSearch(problem, run, StartingBounds(problem, run), Plans(), techniques)
    search.advance()
    return search.conclude(NAME)


def _worst_values(problem: Problem, run: Run) -> list[FloatArray]:
    """For each step and state, a value that no plan can fall below."""

    def after_worst_action(stage: Stage) -> Expectation:
        moves = vstack(stage.transition, format="csr")
        return lambda vectors: (moves @ vectors.min(axis=0)).reshape(vectors.shape)

    by_action = backward_induction(problem, run, after_worst_action, "lower")
    return [vectors.min(axis=0) for vectors in by_action]


class _Thresholds:
    """Falls at the pace that makes each round several times the work of the one before."""

    def __init__(self, first: float) -> None:
        self.value = first
        self._halvings = 1.0
        self._last_work = 0.0
        self._work_before = 0.0

    def lower(self, work_so_far: float) -> None:
        work, self._work_before = work_so_far - self._work_before, work_so_far
        if work < 4 * self._last_work:
            self._halvings *= 1.4
        elif work > 9 * self._last_work:
            self._halvings = max(0.5, self._halvings / 1.6)
        self._last_work = work
        self.value *= 0.5**self._halvings


class BeliefSearch:
    """A search that can be paused, and given exact vectors for its last steps."""

    def __init__(
        self,
        problem: Problem,
        run: Run,
        start: StartingBounds,
        plans: Plans,
        techniques: Techniques,
    ) -> None:
        self._problem, self._run, self._start, self._plans = problem, run, start, plans
        self._techniques = techniques
        self._tail_step = len(problem.stages) - 1
        self._sweep_work = self._revealing_work = self._probing_work = 0.0
        self._thresholds = _Thresholds((start.upper - start.lower) / 2)
        self._is_exhausted = False
        support = np.flatnonzero(problem.initial)
        self._kernel = Search(
            problem.n_states,
            problem.n_actions,
            problem.discount,
            support,
            problem.initial[support],
            techniques.merged_beliefs,
            techniques.interpolation,
            techniques.learned_vectors,
        )
        self._revelations = self._reveal_states(support)
        self._revealing_limit = 0.0
        if not self.is_done:
            self._load()

    @property
    def work(self) -> float:
        return self._sweep_work + self._revealing_work + self._probing_work

    @property
    def is_done(self) -> bool:
        run = self._run
        return self._is_exhausted or run.is_closed(run.lower, run.upper) or run.should_stop()

    def use_tail(self, tail: Tail) -> None:
        self._tail_step = tail.step
        self._kernel.set_tail(tail.step, tail.vectors, tail.roots, tail.error)

    def advance(self, until_work: float = math.inf) -> None:
        """Search until the gap closes, the run stops, or the work so far reaches `until_work`."""
        try:
            while not self.is_done and self.work < until_work:
                self._sweep(min(until_work - self.work, _LEAST_TURN + self.work / 8))
                self._revealing_limit = _REVEALING_SHARE * self._sweep_work
                if self._techniques.revealed_states and not self.is_done:
                    next(self._revelations, None)
                if self._techniques.probes and not self.is_done:
                    self._probe()
        except MemoryError:
            self._run.stop = "memory_limit"

    def close(self) -> None:
        """The paused generator refers to this search, which would otherwise keep its memory."""
        self._revelations.close()

    def conclude(self, solver: str, **details: float) -> Result:
        self.close()
        lower, policy = self._start.lower, self._start.policy
        if self._kernel.lower > lower:
            lower, policy = self._kernel.lower, self._policy()
        upper = max(lower, min(self._run.upper, self._kernel.upper))
        beliefs = self._kernel.n_beliefs
        return self._run.result(
            solver, policy, lower, upper, None, beliefs=beliefs, work=self.work, **details
        )

    def _load(self) -> None:
        problem, start = self._problem, self._start
        n_steps, n_actions = len(problem.stages), problem.n_actions
        entries = n_steps * (n_actions + 8) * (problem.n_states + problem.n_observations + 8)
        if self._run.should_stop(bytes_needed=20 * entries):
            return
        blind_plans = [
            self._plans.add_repetition(action, n_steps, NO_NODE, problem.n_observations)
            for action in range(n_actions)
        ]
        worst = _worst_values(problem, self._run)
        first_actions: dict[Stage, int] = {}
        for step, stage in enumerate(problem.stages):
            if stage not in first_actions:
                first_actions[stage] = len(first_actions) * n_actions
                self._load_stage(stage)
            if self._run.should_stop():
                return
            plans = np.add(blind_plans, step, dtype=np.int32)
            informed, blind = start.informed[step], start.blind[step]
            is_settled = informed.max(axis=0) - worst[step] <= _ROUNDING * np.abs(worst[step])
            is_settled &= self._techniques.settled_states
            self._kernel.add_step(
                first_actions[stage], informed, blind, plans, worst[step], is_settled
            )

    def _load_stage(self, stage: Stage) -> None:
        for action, moves in enumerate(stage.transition):
            if self._run.should_stop():
                return
            possible = np.bincount(moves.indices, minlength=stage.n_states) > 0
            of_observation, likelihood = find_signals(
                stage.observation[action], possible, self._techniques.merged_observations
            )
            self._kernel.add_action(
                action,
                stage.reward[action],
                moves,
                likelihood.tocsr(),
                likelihood.indptr,
                of_observation,
            )

    def _meter(self, budget: float) -> Meter:
        run = self._run
        return Meter(lambda _: run.should_stop(), budget)

    def _tolerance(self) -> float:
        return _GAP_SHARE * self._run.tolerance(self._run.lower, self._run.upper)

    def _sweep(self, budget: float) -> None:
        """A sweep that runs out of budget is taken up again where it left off."""
        meter = self._meter(budget)
        is_finished = self._kernel.sweep(self._thresholds.value, self._tolerance(), meter)
        self._sweep_work += meter.work + _CALL_WORK
        self._run.report(self._kernel.lower, max(self._kernel.lower, self._kernel.upper))
        if is_finished:
            self._is_exhausted = self._thresholds.value == 0
            self._thresholds.lower(self._sweep_work)

    def _probe(self) -> None:
        budget = _PROBING_SHARE * self._sweep_work - self._probing_work
        if budget > 0:
            meter = self._meter(math.inf)
            self._kernel.probe(budget, self._tolerance(), meter)
            self._probing_work += max(budget, meter.work)

    def _reveal_states(self, support: IntArray) -> Generator[None, None, None]:
        """Search from every state, last step first, ever finer; pause when over the limit."""
        states = reachable_states(self._problem.stages, support, self._run.should_stop)
        thresholds = _Thresholds((self._start.upper - self._start.lower) / 4)
        while self._tail_step > 1 and thresholds.value > 0:
            for step in range(self._tail_step - 1, 0, -1):
                done = 0
                while self._run.should_stop() or done < len(states[step]):
                    while self._revealing_work >= self._revealing_limit or self._run.stop:
                        yield
                    meter = self._meter(self._revealing_limit - self._revealing_work)
                    done = self._kernel.reveal(
                        step, states[step], done, thresholds.value, self._tolerance(), meter
                    )
                    self._revealing_work += meter.work + _CALL_WORK
            thresholds.lower(self._revealing_work)

    def _policy(self) -> PolicyGraph:
        root = self._kernel.plan
        rows = np.frombuffer(self._kernel.export_plans(self._plans.size), np.int32)
        if rows.size:
            rows = rows.reshape(-1, 1 + self._problem.n_observations)
            root = self._plans.add(rows[:, 0], rows[:, 1:])[0]
        return self._plans.graph(np.array([root]), 0, self._problem.horizon)
