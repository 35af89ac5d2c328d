"""The process of one run: reads a job from stdin, and writes the outcome to a file."""

import json
import os
import sys
import threading
import warnings
from pathlib import Path
from typing import Any

from planning.solving import solve
from planning.sources import find_model
from pomdp_solvers.errors import PomdpError


def main() -> None:
    request = json.loads(sys.stdin.readline())
    threading.Thread(target=_leave_with_the_parent, daemon=True).start()
    warnings.simplefilter("ignore")
    report = Path(request["report"])
    try:
        outcome = _run(request["source"], request["job"], report)
    except PomdpError as error:
        outcome = {"status": "error", "message": str(error)}
    except MemoryError:
        outcome = {"status": "memory_limit"}
    report.write_text(json.dumps(outcome))


def _run(source: str, job: dict[str, Any], report: Path) -> dict[str, Any]:
    model = find_model(source, job["discount"])
    report.touch()  # the parent starts its clock now
    settings = {key: job[key] for key in ("precision", "time_limit", "memory_limit", "seed")}
    result = solve(model, job["horizon"], job["solver"], **settings)
    return {key: getattr(result, key) for key in ("status", "value", "lower", "upper", "seconds")}


def _leave_with_the_parent() -> None:
    """The pipe closes when the parent dies, however it does."""
    os.read(sys.stdin.fileno(), 1)
    os._exit(1)


if __name__ == "__main__":
    main()
