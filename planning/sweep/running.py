"""Run what a sweep still lacks, on local processes or on a Dask cluster."""

import os
import threading
from collections import deque
from collections.abc import Callable, Iterator, Mapping
from concurrent.futures import FIRST_COMPLETED, Future, ThreadPoolExecutor, wait
from contextlib import contextmanager
from dataclasses import asdict
from pathlib import Path
from typing import Any, NamedTuple

from planning.sweep.config import Config, parse_config, read_config
from planning.sweep.deepening import next_job
from planning.sweep.isolation import run_job
from planning.sweep.journal import JOURNAL_NAME, open_journal
from planning.sweep.rows import Job, Row
from pomdp_solvers.errors import PomdpError

_CONNECTION_SECONDS = 10


class _Pool(NamedTuple):
    submit: Callable[[Job, bytes | None], Future[Row]]
    capacity: Callable[[], int]
    crashes: tuple[type[Exception], ...] = ()  # errors that are the job's doing, and so a row


def run_sweep(
    config: str | os.PathLike[str] | Mapping[str, Any],
    output: str | os.PathLike[str],
    *,
    workers: int = 1,
    scheduler: str | None = None,
    callback: Callable[[Row], None] | None = None,
) -> list[Row]:
    """Run a sweep into the folder `output`, or resume it there, and return all of its rows.

    `config` is a TOML file, or a mapping with the same keys. `workers` runs go on at once on this
    machine, unless `scheduler` gives the address of a Dask cluster. `callback` sees each new row.
    """
    if not isinstance(workers, int) or workers < 1:
        raise PomdpError(f"workers must be a whole number of at least 1, not {workers!r}")
    plan = (
        parse_config(config, Path()) if isinstance(config, Mapping) else read_config(Path(config))
    )
    Path(output).mkdir(parents=True, exist_ok=True)
    with (
        open_journal(Path(output) / JOURNAL_NAME) as (earlier, append),
        _local(workers) if scheduler is None else _cluster(scheduler) as pool,
    ):
        rows = {row.job: row for row in earlier}
        for row in _run_missing(plan, rows, pool):
            append(row)
            if callback is not None:
                callback(row)
    return [rows[job] for series in plan.series() for job in series if job in rows]


def _run_missing(plan: Config, rows: dict[Job, Row], pool: _Pool) -> Iterator[Row]:
    """Yield each new row as it comes, and add it to `rows`."""
    # Without `deepest`, every job is a series of its own.
    waiting = deque(plan.series() if plan.deepest else ([j] for s in plan.series() for j in s))
    running: dict[Future[Row], tuple[Job, list[Job]]] = {}
    while waiting or running:
        while waiting and len(running) < pool.capacity():
            series = waiting.popleft()
            while (job := next_job(series, rows)) is None and waiting:
                series = waiting.popleft()
            if job is not None:
                path = plan.folder / job.problem
                content = path.read_bytes() if path.is_file() else None
                running[pool.submit(job, content)] = job, series
        for future in wait(running, return_when=FIRST_COMPLETED).done:
            job, series = running.pop(future)
            try:
                rows[job] = future.result()
            except pool.crashes as error:
                rows[job] = Row(**asdict(job), status="crash", message=type(error).__name__)
            yield rows[job]
            waiting.appendleft(series)


@contextmanager
def _local(workers: int) -> Iterator[_Pool]:
    """Each thread only watches the process of its run."""
    abandon = threading.Event()
    with ThreadPoolExecutor(workers) as threads:
        try:
            yield _Pool(
                lambda job, content: threads.submit(run_job, job, content, abandon), lambda: workers
            )
        finally:
            abandon.set()


@contextmanager
def _cluster(address: str) -> Iterator[_Pool]:
    """Dask gives the runs of a lost worker to another."""
    try:
        from distributed import Client, KilledWorker
    except ImportError:
        raise PomdpError(
            "a scheduler needs Dask: install the extra, pip install '.[cluster]'"
        ) from None
    try:
        client = Client(address, timeout=_CONNECTION_SECONDS, set_as_default=False)
    except (OSError, ValueError) as error:
        raise PomdpError(f"no Dask scheduler answers at {address}: {error}") from None
    with client:
        executor = client.get_executor(pure=False)
        yield _Pool(
            lambda *job: executor.submit(run_job, *job),
            lambda: max(1, sum(client.nthreads().values())),
            (KilledWorker,),
        )
