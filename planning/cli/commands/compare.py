"""`pomdp-prime compare`."""

from typing import Annotated

import typer

from planning.cli import options, output
from planning.registry import DEFAULT_COMPARISON_SECONDS, DEFAULT_ENCODING, SOLVERS


def command(
    model: Annotated[
        str,
        typer.Argument(metavar="MODEL", help="A model file, a built-in name or a formula file."),
    ],
    horizon: Annotated[
        int | None,
        typer.Option(min=0, metavar="H", help="The number of decisions; none for a formula."),
    ] = None,
    solvers: Annotated[
        str | None, typer.Option(metavar="A,B,...", help=f"Any of {', '.join(SOLVERS)}.")
    ] = None,
    encoding: options.Encoding = DEFAULT_ENCODING,
    discount: options.Discount = None,
    time_limit: options.TimeLimit = DEFAULT_COMPARISON_SECONDS,
    memory_limit: options.MemoryLimit = None,
    as_json: options.Json = False,
) -> None:
    """Check that the native and SSAT routes agree.

    The limits hold for each solver. Exit status 1 is a disagreement, and 3 is inconclusive.
    """
    from dataclasses import asdict

    from planning.comparison.running import compare
    from planning.sources import find_model_or_formula

    subject = find_model_or_formula(model, discount)
    with output.progress_bar("comparing", None):
        comparison = compare(
            subject,
            horizon,
            solvers,
            encoding=encoding,
            time_limit=time_limit,
            memory_limit=memory_limit,
        )
    if as_json:
        results = [asdict(entry) for entry in comparison.results]
        output.print_json(
            {
                "agree": comparison.agree,
                "results": results,
                "disagreements": comparison.disagreements,
            }
        )
    else:
        output.print_table(comparison.COLUMNS, comparison.rows())
        print()
        for entry in comparison.results:
            if entry.note is not None:
                print(f"{entry.solver}: {entry.note}.")
        best = [entry.value for entry in comparison.results if entry.status == "optimal"]
        if getattr(subject, "is_cost", False) and best and best[0] is not None:
            print(f"Values are negated costs: the least cost is {-best[0] + 0.0:.10g}.")
        print(comparison.verdict())
    output.exit_if_interrupted(comparison.results[-1].status)
    if not comparison.agree:
        raise typer.Exit(output.INCONCLUSIVE if comparison.agree is None else output.DISAGREEMENT)
