"""`pomdp-prime sweep`."""

import sys
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from planning.cli import options
from planning.cli.output import print_json, print_note, print_table
from planning.tables import text_of

if TYPE_CHECKING:
    from planning.sweep.rows import Row


def command(
    config: Annotated[Path, typer.Argument(metavar="CONFIG", help="The sweep's TOML file.")],
    output: Annotated[
        Path | None,
        typer.Option(
            "--output", "-o", metavar="FOLDER", help="For the results; by default NAME-results."
        ),
    ] = None,
    workers: Annotated[int, typer.Option(min=1, metavar="N", help="Local runs at once.")] = 1,
    scheduler: Annotated[
        str | None, typer.Option(metavar="ADDRESS", help="Run on this Dask cluster.")
    ] = None,
    as_json: options.Json = False,
) -> None:
    """Run problems x horizons x solvers x seeds.

    Run it again with the same output folder to resume.
    """
    from planning.sweep.report import Summary, summarise, write_report
    from planning.sweep.running import run_sweep

    folder = output or Path(f"{config.stem}-results")
    callback = _announce if sys.stderr.isatty() else None
    rows = run_sweep(config, folder, workers=workers, scheduler=scheduler, callback=callback)
    write_report(rows, folder)
    summary = summarise(rows)
    if as_json:
        print_json({"output": folder, "runs": len(rows), "summary": [s._asdict() for s in summary]})
    else:
        print_table(Summary._fields, summary)
        print(f"\n{len(rows)} runs; results, CSV files and plots are in {folder}")


def _announce(row: "Row") -> None:
    print_note(text_of(f"{row.problem}, {row.solver}, horizon {row.horizon}: {row.status}"))
