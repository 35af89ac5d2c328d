"""Anytime search for an infinite horizon, in the family of HSVI (Smith and Simmons 2005), SARSOP
(Kurniawati et al. 2008) and GapMin (Poupart et al. 2011).

The two bounds improve side by side, in rounds. The upper bound walks where the gap comes from,
steered by the lower bound of the round before; the lower bound backs up vectors along those walks
and along its own policy. Within a round they share nothing, so a second thread can take one of
them. Rounds are measured in counted work, not seconds, so the same seed takes the same steps.
"""

import math
import os
import random
from bisect import bisect_right
from concurrent.futures import ThreadPoolExecutor

from pomdp_solvers.anytime._kernel import LowerBound, Model, UpperBound
from pomdp_solvers.anytime.blocks import Blocks
from pomdp_solvers.anytime.controller import policy_graph
from pomdp_solvers.approximate.blind import best_blind_policy, blind_vectors
from pomdp_solvers.approximate.fib import fib_vectors
from pomdp_solvers.solving.problem import Problem
from pomdp_solvers.solving.result import Result
from pomdp_solvers.solving.run import Run


def T(name, d):
    return float(os.environ.get(name, d))


# Work is counted in rough nanoseconds.
_SHORTEST_ROUND, _LONGEST_ROUND = 2e5, 5e7
_LEAST_SHARE = T("LS", 0.2)  # of a round, for the bound that is gaining less
_RESOLUTION = T("RES", 0.02)
_URES = T("URES", 0.02)
_DEEPEST_TRIAL = 300
_EXPLORATION = T("EXP", 0.1)
_PATHS_PER_ROUND = 64
_CAP = T("CAP", math.inf)
_OWN, _CLOSE, _DEPTH, _PG, _KEEP = T("OWN", 0.5), T("CLOSE", 4), T("DEPTH", 1), T("PG", 1.5), T("KEEP", 0.5)


def infinite_search(problem: Problem, run: Run) -> Result:
    """Narrow the bounds until they are within the precision or a limit is reached."""
    tolerance = run.tolerance(-math.inf, math.inf)
    blind = blind_vectors(problem, run, tolerance / 10)
    lower, policy = best_blind_policy(problem, blind)
    run.report(lower=lower)
    (ceiling,) = fib_vectors(problem, run, tolerance / 10)
    upper = float((ceiling @ problem.initial).max())
    run.report(upper=upper)
    if run.is_closed(lower, upper) or run.should_stop():
        return run.result("search", policy, lower, max(lower, upper))

    blocks = Blocks(problem, run)
    initial = problem.initial[blocks.states[0]].tolist()
    model = Model(problem.n_actions, problem.n_observations, problem.discount, initial)
    for block in range(len(blocks.states)):
        if run.should_stop():
            return run.result("search", policy, lower, upper)
        model.add_block(blocks.tables(block, ceiling, blind[0]))

    search = _Search(problem, run, model, float(ceiling.max()), tolerance)
    search.narrow()
    lower, upper = search.lower.value, search.upper.value
    return run.result(
        "search",
        policy_graph(problem, search.lower, blocks.states),
        lower,
        max(lower, upper),
        blocks=len(blocks.states),
        vectors=search.lower.n_vectors(),
        points=search.upper.n_points - sum(map(len, blocks.states)),
        lw=search.lower.work / 1e9,
        uw=search.upper.work / 1e9,
    )


class _Search:
    """The two bounds, and the schedule of what is done to them."""

    def __init__(
        self, problem: Problem, run: Run, model: Model, highest: float, tolerance: float
    ) -> None:
        self._run = run
        self._random = random.Random(run.settings.seed)
        self._leak = 1 - problem.discount  # an error made at every step grows by 1 / leak
        floor = float(problem.stages[0].reward.min()) / self._leak
        self._span = highest - floor
        negligible = min(1e-3, T("NEG", 0.1) * tolerance * self._leak / self._span)
        self.lower = LowerBound(model, self._random.getrandbits(64), run.should_stop)
        self.upper = UpperBound(
            model, floor, negligible, self._random.getrandbits(64), run.should_stop
        )
        self._lower_gains, self._upper_gains = _Gains(), _Gains()
        self._vectors_to_prune = 0.0
        self._next_closing = self._last_closing = 0.0
        self._next_upper_pruning = _LONGEST_ROUND

    def narrow(self) -> None:
        run, paths = self._run, []
        with ThreadPoolExecutor(max_workers=1) as pool:
            while True:
                lower, upper = self.lower.value, self.upper.value
                run.report(lower, max(lower, upper))
                if run.is_closed(lower, upper) or run.should_stop():
                    return
                if self.lower.work + self.upper.work > _CAP * 1e9:
                    return
                lower_until, upper_until = self._plan_round(lower, upper)
                if run.settings.threads > 1:
                    walks = pool.submit(self._improve_upper, upper_until)
                    self._improve_lower(lower_until, paths)
                    paths = walks.result() or paths
                else:
                    self._improve_lower(lower_until, paths)
                    paths = self._improve_upper(upper_until) or paths

    def _plan_round(self, lower: float, upper: float) -> tuple[float, float]:
        """Set what counts as a gain, and share out the round by what each bound has gained."""
        self.lower.resolution = _RESOLUTION * (upper - lower) * self._leak
        self.upper.resolution = _URES * (upper - lower) * self._leak
        self.lower.negligible = min(1e-3, self.lower.resolution / self._span)
        self.upper.steer_by(self.lower)
        rising = self._lower_gains.rate(self.lower.work, lower)
        falling = self._upper_gains.rate(self.upper.work, -upper)
        share = rising / (rising + falling) if rising + falling > 0 else 0.5
        share = min(max(share, _LEAST_SHARE), 1 - _LEAST_SHARE)
        work = (self.lower.work + self.upper.work) / 10
        work = min(max(work, _SHORTEST_ROUND), _LONGEST_ROUND)
        self._lower_gains.allowance += share * work
        self._upper_gains.allowance += (1 - share) * work
        return self._lower_gains.allowance, self._upper_gains.allowance

    def _improve_upper(self, until: float) -> list[list[int]]:
        if self.upper.work >= self._next_upper_pruning:
            self.upper.prune(self.upper.work * _KEEP)
            self._next_upper_pruning = 1.3 * self.upper.work
        return self.upper.explore(until, _PATHS_PER_ROUND)

    def _improve_lower(self, until: float, paths: list[list[int]]) -> None:
        lower = self.lower
        while lower.work < until and not self._run.should_stop():
            is_guided = paths and self._random.random() >= _OWN
            guide = self._random.choice(paths) if is_guided else []
            depth = len(guide) + self._random.expovariate(self._leak / _DEPTH)
            lower.trial(guide, int(min(depth, _DEEPEST_TRIAL)), _EXPLORATION)
            if lower.n_vectors() >= self._vectors_to_prune:
                self._prune_lower()
            if lower.work >= self._next_closing:
                started = lower.work
                lower.close_loops(max(started - self._last_closing, _SHORTEST_ROUND))
                self._prune_lower()
                self._last_closing = lower.work
                self._next_closing = lower.work + _CLOSE * (lower.work - started)

    def _prune_lower(self) -> None:
        self.lower.prune()
        self._vectors_to_prune = _PG * self.lower.n_vectors() + 20


class _Gains:
    """How fast one bound has improved over the later half of the work spent on it."""

    def __init__(self) -> None:
        self.allowance = 0.0
        self._work: list[float] = []
        self._values: list[float] = []

    def rate(self, work: float, value: float) -> float:
        self._work.append(work)
        self._values.append(value)
        half = max(0, bisect_right(self._work, work / 2) - 1)
        return max(0.0, value - self._values[half]) / (work - self._work[half] + 1)
