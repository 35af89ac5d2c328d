"""Run one job in a process of its own, so that a crash or an overrun is only a row."""

import contextlib
import json
import os
import subprocess
import sys
import tempfile
import threading
import time
from dataclasses import asdict
from pathlib import Path
from typing import Any

import psutil

from planning.sweep.rows import Job, Row

# -P keeps the working folder off the path, where it could hide the installed packages.
CHILD = [sys.executable, "-P", "-m", "planning.sweep.child"]

# Solvers stop themselves at their limits. These margins are for one that fails to.
_LOADING_SECONDS = 300.0
_GRACE_SECONDS = 5.0
_MEMORY_MARGIN = 1.25
_POLL_SECONDS = 0.02


def run_job(job: Job, content: bytes | None, abandon: threading.Event | None = None) -> Row:
    """`content` is the problem's file, if it has one: a remote worker needs no copy of its own."""
    with tempfile.TemporaryDirectory(prefix="pomdp-prime-") as name:
        folder = Path(name)
        source = job.problem.replace("{seed}", str(job.seed))
        if content is not None:
            (folder / "model").mkdir()
            source = str(folder / "model" / Path(job.problem).name)
            Path(source).write_bytes(content)
        report, log = folder / "report.json", folder / "stderr.txt"
        request = {"job": asdict(job), "source": source, "report": str(report)}
        one_core = os.environ | {"OPENBLAS_NUM_THREADS": "1", "OMP_NUM_THREADS": "1"}
        with (
            log.open("wb") as stderr,
            subprocess.Popen(
                CHILD,
                bufsize=0,
                stdin=subprocess.PIPE,
                stdout=subprocess.DEVNULL,
                stderr=stderr,
                env=one_core,
                start_new_session=True,  # Ctrl-C is for the sweep, and must not become a row
            ) as process,
        ):
            assert process.stdin is not None
            with contextlib.suppress(BrokenPipeError):
                process.stdin.write(json.dumps(request).encode() + b"\n")
            outcome = _watch(process, job, report, abandon)
        if "status" not in outcome and process.returncode == 0:
            outcome |= json.loads(report.read_text())
        elif "status" not in outcome:
            last_words = log.read_text(errors="replace").strip().rpartition("\n")[2]
            outcome |= {"status": "crash", "message": f"exit {process.returncode} {last_words}"}
    outcome["message"] = outcome.get("message", "").replace(source, job.problem).strip()
    return Row(**asdict(job), **outcome)


def _watch(
    process: subprocess.Popen[bytes], job: Job, report: Path, abandon: threading.Event | None
) -> dict[str, Any]:
    """Wait for the process; return its peak memory, and a status if it had to be killed."""
    watched, peak = psutil.Process(process.pid), 0.0
    deadline, is_loading = time.monotonic() + _LOADING_SECONDS, True
    while process.poll() is None:
        with contextlib.suppress(psutil.Error):
            peak = max(peak, watched.memory_info().rss / 2**20)
        if is_loading and report.exists():
            deadline, is_loading = time.monotonic() + 1.1 * job.time_limit + _GRACE_SECONDS, False
        overruns = {
            "time_limit": time.monotonic() > deadline,
            "memory_limit": peak > _MEMORY_MARGIN * job.memory_limit,
            "interrupted": abandon is not None and abandon.is_set(),
        }
        for status, has_happened in overruns.items():
            if has_happened:
                process.kill()
                return {"peak_mb": round(peak, 1), "status": status, "message": "killed"}
        time.sleep(_POLL_SECONDS)
    return {"peak_mb": round(peak, 1)}
