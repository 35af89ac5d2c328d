"""One run of a method: its limits and the bounds that it has reached."""

import math
import signal
import threading
import time
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass
from decimal import Decimal
from numbers import Real

import numpy as np
import psutil

from ssat_backend.errors import FormulaError
from ssat_backend.solving.result import WIDE, Bounds, Number, Progress, Result, Status, Stop
from ssat_backend.strategies.strategy import Strategy


@dataclass(frozen=True)
class Tolerance:
    """The gap that counts as closed: max(absolute, relative * |value - origin|)."""

    relative: float = 1e-10
    absolute: float = 0.0
    origin: float = 0.0

    def gap(self, lower: Number, upper: Number) -> Decimal:
        """The gap that is allowed wherever in this interval the value lies."""
        origin = Decimal(self.origin)
        distance = max(WIDE.subtract(lower, origin), WIDE.subtract(origin, upper))
        return max(Decimal(self.absolute), WIDE.multiply(Decimal(self.relative), distance))


@dataclass(frozen=True)
class Limits:
    """When to stop."""

    time_limit: float | None = None  # seconds
    memory_limit: float | None = None  # MB resident in this process
    threshold: Number | float | None = None  # stop once "is the value at least this?" is decided
    tolerance: Tolerance = Tolerance()
    callback: Callable[[Progress], None] | None = None

    def __post_init__(self) -> None:
        for name in ("time_limit", "memory_limit"):
            limit = getattr(self, name)
            if limit is not None and not (isinstance(limit, Real) and float(limit) >= 0):
                raise FormulaError(f"{name} must be a number, 0 or more, not {limit!r}")
        threshold = self.threshold
        is_number = isinstance(threshold, Decimal | int | float | np.number)
        if threshold is not None and not (is_number and _exact(threshold).is_finite()):
            raise FormulaError(f"threshold must be a finite number, not {threshold!r}")
        if not isinstance(self.tolerance, Tolerance):
            raise FormulaError(f"tolerance must be a Tolerance, not {self.tolerance!r}")


class Run:
    """Methods poll `should_stop`, `report` their bounds as they improve, and end with `result`."""

    def __init__(self, limits: Limits) -> None:
        self.limits = limits
        self.stop: Stop | None = None
        self._history: list[Progress] = []
        self._start = time.monotonic()
        self._deadline = self._start + (
            math.inf if limits.time_limit is None else limits.time_limit
        )
        self._memory_checked = -math.inf
        megabytes = limits.memory_limit
        self._memory = (
            0.8 * psutil.virtual_memory().total if megabytes is None else megabytes * 2**20
        )

    @property
    def seconds(self) -> float:
        return time.monotonic() - self._start

    @property
    def seconds_left(self) -> float:
        return max(0.0, self._deadline - time.monotonic())

    @property
    def bytes_left(self) -> float:
        return self._memory - psutil.Process().memory_info().rss

    def should_stop(self, bytes_needed: float = 0) -> bool:
        """Whether a limit is reached, or would be by allocating `bytes_needed`. Kernels call it."""
        now = time.monotonic()
        if self.stop is not None:
            return True
        if now >= self._deadline:
            self.stop = "time_limit"
        elif bytes_needed or now > self._memory_checked + 0.02:
            self._memory_checked = now
            if self.bytes_left < bytes_needed:
                self.stop = "memory_limit"
        return self.stop is not None

    def is_closed(self, lower: Number, upper: Number) -> bool:
        if isinstance(lower, int) and isinstance(upper, int):
            return lower == upper
        return WIDE.subtract(upper, lower) <= self.limits.tolerance.gap(lower, upper)

    def verdict(self, lower: Number, upper: Number) -> bool | None:
        """The answer to the threshold question, if there is one and these bounds decide it."""
        if self.limits.threshold is None:
            return None
        threshold = _exact(self.limits.threshold)
        if not isinstance(lower, int):
            # Rounding must not turn a value of exactly t into "less than t".
            threshold = WIDE.multiply(threshold, 1 - Decimal("1e-12").copy_sign(threshold))
        if lower >= threshold:
            return True
        return False if upper < threshold or self.is_closed(lower, upper) else None

    def is_answered(self, lower: Number, upper: Number) -> bool:
        return self.is_closed(lower, upper) or self.verdict(lower, upper) is not None

    def report(self, lower: Number, upper: Number) -> None:
        """Note true bounds on the value; the history keeps the tightest so far."""
        if self._history:
            lower, upper = max(lower, self._history[-1].lower), min(upper, self._history[-1].upper)
        self._history.append(Progress(self.seconds, lower, upper))
        if self.limits.callback is not None:
            self.limits.callback(self._history[-1])

    def result(
        self,
        method: str,
        lower: Number,
        upper: Number,
        strategy: Strategy | None = None,
        statistics: Mapping[str, int] | None = None,
    ) -> Result:
        """Conclude. The status follows from the bounds, so "optimal" is never merely claimed."""
        self.report(lower, upper)
        status: Status = "optimal" if self.is_closed(lower, upper) else self.stop or "bound"
        return Result(
            status,
            Bounds(lower, upper),
            method,
            self.seconds,
            strategy,
            self.verdict(lower, upper),
            tuple(self._history),
            statistics or {},
        )

    @contextmanager
    def catching_interrupts(self) -> Iterator[None]:
        """Turn the first Ctrl-C into an orderly stop; a second one raises as usual."""

        def stop_once(*_: object) -> None:
            signal.signal(signal.SIGINT, signal.default_int_handler)
            self.stop = "interrupted"

        is_ours = (
            threading.current_thread() is threading.main_thread()
            and signal.getsignal(signal.SIGINT) is signal.default_int_handler
        )
        if is_ours:
            signal.signal(signal.SIGINT, stop_once)
        try:
            yield
        finally:
            if is_ours:
                signal.signal(signal.SIGINT, signal.default_int_handler)


def _exact(number: Number | float) -> Decimal:
    """A float means the decimal that it prints as; an integer may be too long to print."""
    return Decimal(number if isinstance(number, int) else str(number))
