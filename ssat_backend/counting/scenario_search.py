"""What mDPLL, mDPLL/C and POPS share: branching on a counted variable, and anytime bounds."""

from abc import ABC, abstractmethod
from collections import Counter
from collections.abc import Callable, Iterable
from typing import NamedTuple

from ssat_backend.counting.census import Census
from ssat_backend.counting.oracle import Oracle
from ssat_backend.counting.recursion import Call, StoppedError, unwind
from ssat_backend.solving.result import Bounds, Result
from ssat_backend.solving.run import Run

_ACTIVITY_GROWTH = 1.05


class Frame(NamedTuple):
    """How an open call's result x, between 0 and `mass`, bounds that of its caller.

    The caller's lies between `done + low * x` and `done + pending + high * x`.
    """

    mass: int
    low: int
    high: int
    done: int = 0
    pending: int = 0


class ScenarioSearch(ABC):
    def __init__(self, census: Census, oracle: Oracle, run: Run) -> None:
        self.census, self.oracle, self.run = census, oracle, run
        self.statistics: Counter[str] = Counter()
        self.activity = dict.fromkeys(census.weights, 0.0)
        self._increment = 1.0
        self._frames = [Frame(census.total, 1, 1)]
        self._steps = self._next_report = 0

    @abstractmethod
    def root(self) -> Call[int]:
        """The mass of the assignments that extend to a model."""

    def count(self, method: str) -> Result:
        try:
            mass = unwind(self.root(), self._should_stop)
            bounds = self.census.bounds(mass, mass)
        except StoppedError:
            bounds = self._bounds()
        statistics = {**self.statistics, "sat_calls": self.oracle.n_calls}
        return self.run.result(method, *bounds, statistics=statistics)

    def within(self, frame: Frame, call: Call[int]) -> Call[int]:
        self._frames.append(frame)
        mass = yield call
        self._frames.pop()
        return mass

    def sum_over(self, variable: int, rest: int, child: Callable[[int], Call[int]]) -> Call[int]:
        """Branch, on the heaviest value first. `rest` is the bit set of variables left below."""
        weights, mass = self.census.weights[variable], self.census.mass(rest)
        done, untried = 0, sum(weights)
        for value in sorted(range(len(weights)), key=lambda value: -weights[value]):
            if weight := weights[value]:
                untried -= weight
                frame = Frame(mass, weight, weight, done, untried * mass)
                done += weight * (yield from self.within(frame, child(value)))
        return done

    def bump(self, variables: Iterable[int]) -> None:
        """Favour the variables of recent refutations, as VSIDS does."""
        for variable in variables:
            self.activity[variable] += self._increment
        self._increment *= _ACTIVITY_GROWTH
        if self._increment > 1e100:
            self.activity = {v: score / self._increment for v, score in self.activity.items()}
            self._increment = 1.0

    def _bounds(self) -> Bounds:
        lower, upper = 0, self._frames[-1].mass
        for frame in reversed(self._frames):
            lower = frame.done + frame.low * lower
            upper = frame.done + frame.pending + frame.high * upper
        return self.census.bounds(lower, upper)

    def _should_stop(self) -> bool:
        self._steps += 1
        if self._steps >= self._next_report:
            self._next_report = self._steps + min(self._steps // 16, 4096)
            bounds = self._bounds()
            self.run.report(*bounds)
            if self.run.is_answered(*bounds):
                return True
        return self.run.should_stop()
