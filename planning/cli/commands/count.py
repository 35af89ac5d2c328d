"""`pomdp-prime count`."""

from pathlib import Path
from typing import Annotated

import typer

from planning.cli import options
from planning.cli.exact_numbers import Threshold, printable, with_decimals
from planning.cli.output import exit_if_interrupted, print_record, progress_bar


def command(
    file: Annotated[
        Path, typer.Argument(metavar="FILE", help="Plain, weighted or projected CNF, gzipped too.")
    ],
    method: Annotated[
        str,
        typer.Option(
            metavar="NAME", help="One of prime, mdpll, mdpll-c, pops, inclusion-exclusion."
        ),
    ] = "prime",
    threshold: Threshold = None,
    depth: Annotated[
        int | None,
        typer.Option(
            min=0, metavar="D", help="Inclusion-exclusion: bounds from D clauses at a time."
        ),
    ] = None,
    subsumption: Annotated[bool, typer.Option(help="Prune by subsumption.")] = True,
    time_limit: options.TimeLimit = None,
    memory_limit: options.MemoryLimit = None,
    as_json: options.Json = False,
) -> None:
    """Count the models of a formula."""
    from ssat_backend.counting.count import check_method, count
    from ssat_backend.counting.files import read_counting
    from ssat_backend.solving.options import Options

    check_method(method)
    formula = read_counting(file)
    with progress_bar(method, time_limit) as show:
        result = count(
            formula,
            method,
            Options(subsumption=subsumption),
            depth=depth,
            threshold=threshold,
            time_limit=time_limit,
            memory_limit=memory_limit,
            callback=with_decimals(show),
        )
    lower, upper = map(printable, result.bounds)
    record = {
        "status": result.status,
        "value": lower,
        "log10": result.log10,
        **({"lower": lower, "upper": upper} if as_json or result.status != "optimal" else {}),
        "satisfiable": result.satisfiable,
        "method": result.method,
        "seconds": result.seconds,
    }
    print_record(record | ({"statistics": result.statistics} if as_json else {}), as_json)
    exit_if_interrupted(result.status)
