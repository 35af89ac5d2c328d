"""A sweep's rows as a summary, CSV files and plots."""

import csv
import io
import re
from collections import defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import astuple, fields
from pathlib import Path
from typing import Any, NamedTuple

from planning.sweep.rows import Row
from pomdp_solvers.formats.text import write_atomically

_STARTS_A_FORMULA = ("=", "+", "-", "@", "\t", "\r")


class Summary(NamedTuple):
    """How one solver fared on one problem, over all horizons and seeds."""

    problem: str
    solver: str
    runs: int
    finished: int
    failed: int  # errors and crashes
    deepest: int | str | None  # the deepest horizon that it finished
    value: float | None  # there, as the mean over seeds
    seconds: float | None  # likewise


def summarise(rows: Iterable[Row]) -> list[Summary]:
    groups = defaultdict(list)
    for row in rows:
        groups[row.problem, row.solver].append(row)
    return [_summary(group) for group in groups.values()]


def write_report(rows: Sequence[Row], folder: Path) -> None:
    """Write results.csv, summary.csv and, for each problem, its plot of time against horizon."""
    from matplotlib.figure import Figure

    from planning.plots.effort import time_against_horizon
    from planning.plots.files import save_figure

    columns = [field.name for field in fields(Row)]
    write_atomically(folder / "results.csv", _csv_text(columns, map(astuple, rows)))
    write_atomically(folder / "summary.csv", _csv_text(Summary._fields, summarise(rows)))
    (folder / "plots").mkdir(exist_ok=True)
    for number, problem in enumerate(dict.fromkeys(row.problem for row in rows), start=1):
        timed = [
            r for r in rows if r.problem == problem and r.is_finished and r.horizon is not None
        ]
        if timed:
            figure = Figure(layout="constrained")
            time_against_horizon(timed, ax=figure.add_subplot())
            name = re.sub(r"[^\w.-]+", "_", Path(problem).name)[:80]
            save_figure(figure, folder / "plots" / f"{number}-{name}.png")


def _summary(group: list[Row]) -> Summary:
    finished = [row for row in group if row.is_finished]
    n_failed = sum(row.status in ("error", "crash") for row in group)
    counts = (group[0].problem, group[0].solver, len(group), len(finished), n_failed)
    if not finished:
        return Summary(*counts, None, None, None)
    horizon = max((row.horizon for row in finished), key=lambda h: (h is None, h or 0))
    there = [row for row in finished if row.horizon == horizon]
    value = sum(row.value or 0.0 for row in there) / len(there)
    seconds = sum(row.seconds or 0.0 for row in there) / len(there)
    return Summary(*counts, "inf" if horizon is None else horizon, value, round(seconds, 3))


def _csv_text(columns: Sequence[str], records: Iterable[Sequence[Any]]) -> str:
    text = io.StringIO()
    writer = csv.writer(text)
    writer.writerow(columns)
    writer.writerows(map(_inert, record) for record in records)
    return text.getvalue()


def _inert(cell: Any) -> Any:
    """A leading apostrophe makes a spreadsheet show text that it would otherwise run."""
    return f"'{cell}" if isinstance(cell, str) and cell.startswith(_STARTS_A_FORMULA) else cell
