"""One run of a sweep: what was asked, and what came of it."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Job:
    """Everything that decides a run's outcome. A finished job is never run again."""

    problem: str  # a built-in name, or a file's path from the config's folder
    horizon: int | None
    solver: str
    seed: int
    time_limit: float
    memory_limit: float
    discount: float | None = None
    precision: float | None = None


@dataclass(frozen=True, kw_only=True)
class Row(Job):
    """A job with its outcome. The status is a solver's, or "error" (bad input) or "crash"."""

    status: str
    value: float | None = None
    lower: float | None = None
    upper: float | None = None
    seconds: float | None = None  # solving only
    peak_mb: float | None = None
    message: str = ""

    @property
    def job(self) -> Job:
        return Job(**{name: getattr(self, name) for name in Job.__annotations__})

    @property
    def is_finished(self) -> bool:
        """Whether the solver came to its own end, inside the time limit."""
        return self.status in ("optimal", "bound") and (self.seconds or 0) <= self.time_limit
