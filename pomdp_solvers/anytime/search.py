"""Anytime search for an infinite horizon, in the family of HSVI (Smith and Simmons 2005), SARSOP
(Kurniawati et al. 2008) and GapMin (Poupart et al. 2011).

The two bounds improve side by side, in rounds. The upper bound walks where the gap comes from,
steered by the lower bound of the round before; the lower bound backs up vectors along those walks
and along its own policy. Within a round they share nothing, so a second thread can take one of
them. Rounds are measured in counted work, not seconds, so the same seed takes the same steps.
"""

import math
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

NAME = "search"

# Work is counted in rough nanoseconds.
_SHORTEST_ROUND, _LONGEST_ROUND = 2e5, 5e7
_LEAST_SHARE = 0.2  # of a round, for the bound that is gaining less
_RESOLUTION = 0.02  # the share of the gap that gains too small to keep may add up to
_MOST_NEGLIGIBLE_MASS = 1e-3
_ROUNDING = 1e-9  # relative to the values: what one step may lose where beliefs are merged

_PATHS_PER_ROUND = 64
_GUIDED_SHARE = 0.5  # of the lower bound's trials, which begin along a path of the upper bound
_EXPLORATION = 0.1  # how often the others act at random
_DEEPEST_TRIAL = 300
_WORK_PER_CLOSING = 4  # on trials, for each unit spent on closing loops
_GROWTH_BETWEEN_PRUNINGS = 1.5
_RECENT_SHARE = 0.5  # of the work so far: points that it has not used are set aside

Path = list[int]


def infinite_search(problem: Problem, run: Run) -> Result:
    """Narrow the bounds until they are within the precision or a limit is reached."""
    tolerance = run.tolerance(-math.inf, math.inf)
    blind = blind_vectors(problem, run, tolerance / 10)
    lower, policy = best_blind_policy(problem, blind)
    (ceiling,) = fib_vectors(problem, run, tolerance / 10)
    upper = max(lower, float((ceiling @ problem.initial).max()))
    if run.is_closed(lower, upper) or run.should_stop():
        return run.result(NAME, policy, lower, upper)

    blocks = Blocks(problem, run)
    initial = problem.initial[blocks.states[0]].tolist()
    model = Model(problem.n_actions, problem.n_observations, problem.discount, initial)
    for block in range(len(blocks.states)):
        if run.should_stop():
            return run.result(NAME, policy, lower, upper)
        model.add_block(blocks.tables(block, ceiling, blind[0]))

    search = _Search(problem, run, model, float(ceiling.max()), tolerance)
    lower, upper = search.narrow()
    return run.result(
        NAME,
        policy_graph(problem, search.lower, blocks.states),
        lower,
        upper,
        blocks=len(blocks.states),
        vectors=search.lower.n_vectors(),
        points=search.upper.n_points - sum(map(len, blocks.states)),
    )


class _Search:
    """The two bounds, and the schedule of what is done to them."""

    def __init__(
        self, problem: Problem, run: Run, model: Model, highest: float, tolerance: float
    ) -> None:
        self._run = run
        self._random = random.Random(int(run.settings.seed))
        self._leak = 1 - problem.discount  # an error made at every step grows by 1 / leak
        floor = float(problem.stages[0].reward.min()) / self._leak
        self._magnitude = abs(highest) + abs(floor)
        self._span = max(highest - floor, math.ulp(self._magnitude))
        negligible = self._negligible_mass(tolerance * self._leak / 10)
        self.lower = LowerBound(model, self._random.getrandbits(64), run.should_stop)
        self.upper = UpperBound(
            model, floor, negligible, self._random.getrandbits(64), run.should_stop
        )
        self._lower_gains, self._upper_gains = _Gains(), _Gains()
        self._vectors_to_prune = 0.0
        self._next_closing = self._last_closing = 0.0
        self._next_upper_pruning = _LONGEST_ROUND

    def narrow(self) -> tuple[float, float]:
        """Run rounds for as long as there is a point, and return the bounds."""
        run = self._run
        paths: list[Path] = []
        with ThreadPoolExecutor(max_workers=1) as pool:
            while True:
                lower = self.lower.value
                upper = max(lower, self.upper.value)
                run.report(lower, upper)
                self._lower_gains.note(self.lower.work, lower)
                self._upper_gains.note(self.upper.work, -upper)
                if (
                    run.is_closed(lower, upper)
                    or self._is_stuck(upper - lower)
                    or run.should_stop()
                ):
                    return lower, upper
                lower_until, upper_until = self._plan_round(upper - lower)
                if run.settings.threads > 1:
                    walks = pool.submit(self._improve_upper, upper_until)
                    self._improve_lower(lower_until, paths)
                    paths = walks.result() or paths
                else:
                    self._improve_lower(lower_until, paths)
                    paths = self._improve_upper(upper_until) or paths

    def _is_stuck(self, gap: float) -> bool:
        """Whether the precision asked for seems finer than floating point allows."""
        return (
            gap * self._leak <= _ROUNDING * self._magnitude
            and self.lower.work + self.upper.work > _LONGEST_ROUND
            and self._lower_gains.recent + self._upper_gains.recent <= gap / 1000
        )

    def _negligible_mass(self, error: float) -> float:
        return min(_MOST_NEGLIGIBLE_MASS, error / self._span)

    def _plan_round(self, gap: float) -> tuple[float, float]:
        """Set what counts as a gain, and share out the round by what each bound has gained."""
        self.lower.resolution = self.upper.resolution = _RESOLUTION * gap * self._leak
        self.lower.negligible = self._negligible_mass(self.lower.resolution)
        self.upper.steer_by(self.lower)
        rising, falling = self._lower_gains.rate, self._upper_gains.rate
        share = rising / (rising + falling) if rising + falling > 0 else 0.5
        share = min(max(share, _LEAST_SHARE), 1 - _LEAST_SHARE)
        work = (self.lower.work + self.upper.work) / 10
        work = min(max(work, _SHORTEST_ROUND), _LONGEST_ROUND)
        self._lower_gains.allowance += share * work
        self._upper_gains.allowance += (1 - share) * work
        return self._lower_gains.allowance, self._upper_gains.allowance

    def _improve_upper(self, until: float) -> list[Path]:
        if self.upper.work >= self._next_upper_pruning:
            self.upper.prune(self.upper.work * (1 - _RECENT_SHARE))
            self._next_upper_pruning = 1.3 * self.upper.work
        return self.upper.explore(until, _PATHS_PER_ROUND)

    def _improve_lower(self, until: float, paths: list[Path]) -> None:
        lower = self.lower
        while lower.work < until and not self._run.should_stop():
            is_guided = paths and self._random.random() < _GUIDED_SHARE
            guide = self._random.choice(paths) if is_guided else []
            depth = len(guide) + 1 + self._random.expovariate(self._leak)
            lower.trial(guide, int(min(depth, _DEEPEST_TRIAL)), _EXPLORATION)
            if lower.n_vectors() >= self._vectors_to_prune:
                self._prune_lower()
            if lower.work >= self._next_closing:
                started = lower.work
                lower.close_loops(max(started - self._last_closing, _SHORTEST_ROUND))
                self._prune_lower()
                self._last_closing = lower.work
                self._next_closing = lower.work + _WORK_PER_CLOSING * (lower.work - started)

    def _prune_lower(self) -> None:
        self.lower.prune()
        self._vectors_to_prune = _GROWTH_BETWEEN_PRUNINGS * self.lower.n_vectors() + 20


class _Gains:
    """How one bound has improved over the later half of the work spent on it."""

    def __init__(self) -> None:
        self.allowance = 0.0  # the work that it may have done by the end of this round
        self.recent = self.rate = 0.0
        self._work: list[float] = []
        self._values: list[float] = []

    def note(self, work: float, value: float) -> None:
        self._work.append(work)
        self._values.append(value)
        half = max(0, bisect_right(self._work, work / 2) - 1)
        self.recent = max(0.0, value - self._values[half])
        self.rate = self.recent / (work - self._work[half] + 1)
