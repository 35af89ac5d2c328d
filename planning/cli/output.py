"""How commands print: JSON or aligned text on stdout, progress and notes on stderr."""

import json
import math
import sys
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from typing import Any

import typer

from planning.tables import text_of

DISAGREEMENT, BAD_INPUT, INCONCLUSIVE, INTERRUPTED = 1, 2, 3, 130


def print_note(message: str) -> None:
    print(f"pomdp-prime: {message}", file=sys.stderr)


def print_json(record: Mapping[str, Any]) -> None:
    """Print strict JSON: infinities become null, and values of other types their text."""
    sys.set_int_max_str_digits(0)  # exact counts can have any length
    print(json.dumps(_jsonable(record), default=str))


def print_record(record: Mapping[str, Any], as_json: bool) -> None:
    """Print a result as JSON, or as one line for each key that has a value."""
    if as_json:
        print_json(record)
        return
    sys.set_int_max_str_digits(0)
    shown = {key.replace("_", " "): value for key, value in record.items() if value is not None}
    width = max(map(len, shown), default=0)
    for key, value in shown.items():
        print(f"{key:<{width}}  {f'{value:.3f}' if key == 'seconds' else text_of(value)}")


def print_table(columns: Sequence[str], rows: Iterable[Sequence[Any]]) -> None:
    """Print a table. Cells stay text: nothing in them is read as markup."""
    from rich import box
    from rich.console import Console
    from rich.table import Table
    from rich.text import Text

    table = Table(*columns, box=box.SIMPLE_HEAD, show_edge=False, pad_edge=False)
    for row in rows:
        table.add_row(*(Text(text_of(cell)) for cell in row))
    for column in table.columns:
        column.overflow = "fold"
    Console(width=None if sys.stdout.isatty() else 200).print(table)


def exit_if_interrupted(status: str) -> None:
    """Call after printing a result."""
    if status == "interrupted":
        raise typer.Exit(INTERRUPTED)


@contextmanager
def progress_bar(label: str, time_limit: float | None) -> Iterator[Callable[[Any], None] | None]:
    """Yield a solver callback that shows the gap and the time, or None away from a terminal."""
    if not sys.stderr.isatty():
        yield None
        return
    from rich.console import Console
    from rich.progress import BarColumn, Progress, TextColumn, TimeElapsedColumn

    columns = TextColumn("{task.description}", markup=False), BarColumn(), TimeElapsedColumn()
    with Progress(*columns, console=Console(stderr=True), transient=True) as bar:
        task = bar.add_task(label, total=time_limit)

        def show(progress: Any) -> None:
            seconds, lower, upper = progress
            known = lower is not None and upper is not None
            bounds = f"  gap {upper - lower:.3g}  [{lower:.6g}, {upper:.6g}]" if known else ""
            bar.update(task, description=label + bounds, completed=seconds)

        yield show


def _jsonable(value: Any) -> Any:
    if isinstance(value, Mapping):
        return {str(key): _jsonable(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [_jsonable(item) for item in value]
    if hasattr(value, "tolist"):
        return _jsonable(value.tolist())
    if isinstance(value, float) and not math.isfinite(value):
        return None
    return value
