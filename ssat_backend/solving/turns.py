"""Several methods on one core: the search leads, and its rivals work whenever it polls.

A rival is a generator that yields the work that it has done, in units of about a microsecond.
Work is counted, not timed, so the same method wins on every machine.
"""

import math
from collections import Counter
from collections.abc import Generator
from dataclasses import dataclass, replace
from decimal import Decimal
from typing import TypeVar

from ssat_backend.solving.options import Options
from ssat_backend.solving.result import Bounds, Number, Progress, Result
from ssat_backend.solving.run import Run
from ssat_backend.strategies.strategy import Strategy

_Answer = TypeVar("_Answer")
Working = Generator[int, None, _Answer]

_TURN = 4_000  # about what the search does between two polls
_SOLO = 2 * _TURN  # most formulas are solved by then, before any rival has begun


@dataclass(eq=False)
class Rival:
    """A method that ends with the value or bounds on it, or with None if it gives up."""

    name: str
    task: Working[Bounds | Number | None]
    share: float  # the length of its first turns, next to those of the search
    patience: int = 500_000  # the fruitless work after which its turns begin to shrink
    credit: float = 0


class Contest(Run):
    """The leading method's view of a run, which gathers what all the methods find.

    It tells the leader to stop once their bounds together answer the question, or at `pause_at`.
    """

    def __init__(self, run: Run, options: Options, scale: Number, method: str) -> None:
        super().__init__(replace(run.limits, callback=self._hear))
        self.rivals: list[Rival] = []
        self.statistics: Counter[str] = Counter()
        self.work = 0  # of all the methods
        self.pause_at = math.inf
        self._outer = run
        self._bounds = Bounds(type(scale)(0), scale)  # exact counts stay integers
        self._method = method
        # A lower bound counts only together with a strategy that earns it, if one is wanted.
        self._strategy = Strategy.from_nodes([]) if options.strategy else None
        self._earned: Number = Decimal(0)

    @property
    def is_over(self) -> bool:
        return self.is_answered(*self._bounds) or self._outer.should_stop()

    def has_rival(self, name: str) -> bool:
        return any(rival.name == name for rival in self.rivals)

    def should_stop(self, bytes_needed: float = 0) -> bool:
        self.work += _TURN
        for rival in list(self.rivals):
            if self.work > _SOLO and not self.is_over:
                self._give_turn(rival)
        return self._outer.should_stop(bytes_needed) or self.is_over or self.work > self.pause_at

    def accept(self, result: Result) -> None:
        """Take in what the leader has returned."""
        if result.strategy is not None and result.bounds.lower >= self._earned:
            self._strategy, self._earned = result.strategy, result.bounds.lower
        if self.is_answered(*result.bounds):
            self._method, self._bounds = result.method, result.bounds
        dict.update(self.statistics, result.statistics)

    def conclude(self) -> Result:
        self.rivals = []  # a contest refers to itself, so they would otherwise keep their memory
        lower, upper = self._bounds
        if self._strategy is not None:
            lower = min(self._earned, upper)
        return self._outer.result(self._method, lower, upper, self._strategy, dict(self.statistics))

    def _hear(self, progress: Progress) -> None:
        self._tighten(progress.lower, progress.upper)

    def _tighten(self, lower: Number, upper: Number) -> None:
        lower = max(lower, self._bounds.lower)
        upper = max(lower, min(upper, self._bounds.upper))  # they may cross by rounding
        bounds = Bounds(lower, upper)
        if bounds != self._bounds:
            self._bounds = bounds
            self._outer.report(*bounds)

    def _give_turn(self, rival: Rival) -> None:
        counter = f"{rival.name}_work"
        fatigue = math.sqrt(1 + self.statistics[counter] / rival.patience)
        rival.credit += rival.share * _TURN / fatigue
        done = 0
        try:
            while done < rival.credit:
                done += next(rival.task)
        except StopIteration as end:
            self.rivals.remove(rival)
            if end.value is not None:
                lower, upper = end.value if isinstance(end.value, Bounds) else [end.value] * 2
                self._tighten(lower if self._strategy is None else Decimal(0), upper)
                if self.is_answered(*self._bounds):
                    self._method = rival.name
        rival.credit -= done
        self.work += done
        self.statistics[counter] += done


def finish(task: Working[_Answer], run: Run) -> _Answer | None:
    """Let a task lead. None means that the run stopped first."""
    unchecked = 0
    try:
        while True:
            unchecked += next(task)
            if unchecked > _TURN:
                if run.should_stop():
                    return None
                unchecked = 0
    except StopIteration as end:
        return end.value


def first_answer(tasks: list[Working[_Answer | None]]) -> Working[_Answer | None]:
    """Share the work evenly until a task ends with something other than None."""
    done = dict.fromkeys(tasks, 0)
    while done:
        task = min(done, key=done.__getitem__)
        try:
            work = next(task)
        except StopIteration as end:
            if end.value is not None:
                return end.value
            del done[task]
        else:
            done[task] += work
            yield work
    return None
