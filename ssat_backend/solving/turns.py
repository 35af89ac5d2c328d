"""Several methods on one core: the search leads, and its rivals work whenever it polls.

A rival is a generator that yields the work that it has done, in units of about a microsecond.
Work is counted, not timed, so the same method wins on every machine.
"""

from collections import Counter
from collections.abc import Generator
from dataclasses import dataclass, replace
from decimal import Decimal
from typing import TypeVar

from ssat_backend.solving.run import Run

_Answer = TypeVar("_Answer")
Working = Generator[int, None, _Answer]

_TURN = 4_000  # about what the search does between two polls
_PATIENCE = 1_000_000  # the work without an answer after which a rival's turns shrink


@dataclass
class Rival:
    """A method that finds the value, or None if it gives up."""

    name: str
    task: Working[Decimal | None]
    share: float  # the length of its first turns, next to those of the search
    credit: float = 0


class SharedRun(Run):
    """The search's view of a run: it is also told to stop once a rival has the `answer`."""

    def __init__(self, run: Run, rivals: list[Rival], statistics: Counter[str]) -> None:
        super().__init__(replace(run.limits, callback=lambda known: run.report(*known[1:])))
        self.answer: tuple[str, Decimal] | None = None
        self._outer, self._rivals, self._statistics = run, rivals, statistics

    def should_stop(self, bytes_needed: float = 0) -> bool:
        for rival in list(self._rivals):
            if self.answer is None and not self._outer.should_stop():
                self._give_turn(rival)
        return self.answer is not None or self._outer.should_stop(bytes_needed)

    def _give_turn(self, rival: Rival) -> None:
        counter = f"{rival.name}_work"
        rival.credit += rival.share * _TURN / (1 + self._statistics[counter] / _PATIENCE) ** 0.5
        start = rival.credit
        try:
            while rival.credit > 0:
                rival.credit -= next(rival.task)
        except StopIteration as end:
            self._rivals.remove(rival)
            if end.value is not None:
                self.answer = rival.name, end.value
        self._statistics[counter] += round(start - rival.credit)


def finish(task: Working[_Answer], run: Run) -> _Answer | None:
    """Let a task work alone. None means that the run stopped first."""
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
