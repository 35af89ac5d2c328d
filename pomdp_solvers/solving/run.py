"""One run of a solver: its settings, its limits and the bounds that it has reached."""

import math
import signal
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass

import psutil

from pomdp_solvers.policies.policy import Policy
from pomdp_solvers.solving.result import Progress, Result, Stop

FINITE_PRECISION = 1e-7  # relative to max(1, |value|)
INFINITE_PRECISION = 1e-3
_MEMORY_CHECK_SECONDS = 0.02
_REPORT_SECONDS = 0.05
_SHARE_OF_MACHINE_MEMORY = 0.8


@dataclass(frozen=True)
class Settings:
    """What the caller asks of a solver."""

    precision: float | None = None  # the absolute gap that counts as optimal
    time_limit: float | None = None  # seconds
    memory_limit: float | None = None  # MB resident in this process
    seed: int = 0
    threads: int = 1
    callback: Callable[[Progress], None] | None = None


class Run:
    """Solvers poll `should_stop`, `report` their bounds as they improve, and end with `result`."""

    def __init__(self, settings: Settings, horizon: int | None) -> None:
        self.settings = settings
        self.stop: Stop | None = None
        self.lower = -math.inf
        self.upper = math.inf
        self._is_finite = horizon is not None
        self._started = time.monotonic()
        self._history: list[Progress] = []
        self._process = psutil.Process()
        self._next_memory_check = 0.0
        self._byte_limit = (
            psutil.virtual_memory().total * _SHARE_OF_MACHINE_MEMORY
            if settings.memory_limit is None
            else settings.memory_limit * 2**20
        )

    @property
    def seconds(self) -> float:
        return time.monotonic() - self._started

    @property
    def seconds_left(self) -> float:
        limit = self.settings.time_limit
        return math.inf if limit is None else max(0.0, limit - self.seconds)

    @property
    def bytes_left(self) -> float:
        return self._byte_limit - self._process.memory_info().rss

    def tolerance(self, lower: float, upper: float) -> float:
        """The gap that counts as optimal for a value that lies in this interval."""
        if self.settings.precision is not None:
            return self.settings.precision
        if not self._is_finite:
            return INFINITE_PRECISION
        return FINITE_PRECISION * max(1.0, lower, -upper)

    def is_closed(self, lower: float, upper: float) -> bool:
        return upper - lower <= self.tolerance(lower, upper)

    def should_stop(self, bytes_needed: float = 0) -> bool:
        """Whether a limit is reached, or would be by allocating `bytes_needed`. Kernels call it."""
        if self.stop is None and self.seconds_left == 0:
            self.stop = "time_limit"
        if self.stop is None and (bytes_needed or self.seconds >= self._next_memory_check):
            self._next_memory_check = self.seconds + _MEMORY_CHECK_SECONDS
            if self.bytes_left < bytes_needed:
                self.stop = "memory_limit"
        return self.stop is not None

    def report(self, lower: float = -math.inf, upper: float = math.inf) -> None:
        """Note true bounds on the optimum; the history keeps the tightest so far."""
        self.lower = max(self.lower, float(lower))
        self.upper = min(self.upper, float(upper))
        is_due = not self._history or self.seconds >= self._history[-1].seconds + min(
            _REPORT_SECONDS, self._history[-1].seconds / 10
        )
        if is_due:
            self._record()

    def result(
        self,
        solver: str,
        policy: Policy | None,
        lower: float | None,
        upper: float | None,
        bound: float | None = None,
        **details: int | float | str,
    ) -> Result:
        """Conclude. A method that only gives a bound passes it as `bound` and is never optimal."""
        self.lower = self.lower if lower is None else float(lower)
        self.upper = self.upper if upper is None else float(upper)
        lower = None if lower is None else self.lower
        upper = None if upper is None else self.upper
        self._record()
        shared = (lower, upper, policy, solver, self.seconds, None, tuple(self._history), details)
        if bound is None and lower is not None and upper is not None:  # noqa: SIM102
            if self.is_closed(lower, upper):
                return Result("optimal", lower, *shared)
        if self.stop is not None:
            return Result(self.stop, lower, *shared)
        return Result("bound", lower if bound is None else float(bound), *shared)

    @contextmanager
    def catching_interrupts(self) -> Iterator[None]:
        """Turn the first Ctrl-C into an orderly stop; a second one raises as usual."""
        is_main_thread = threading.current_thread() is threading.main_thread()
        if not is_main_thread or signal.getsignal(signal.SIGINT) is not signal.default_int_handler:
            yield
            return

        def interrupt(*_: object) -> None:
            self.stop = "interrupted"
            signal.signal(signal.SIGINT, signal.default_int_handler)

        signal.signal(signal.SIGINT, interrupt)
        try:
            yield
        finally:
            signal.signal(signal.SIGINT, signal.default_int_handler)

    def _record(self) -> None:
        lower, upper = (x if math.isfinite(x) else None for x in (self.lower, self.upper))
        self._history.append(Progress(self.seconds, lower, upper))
        if self.settings.callback is not None:
            self.settings.callback(self._history[-1])
