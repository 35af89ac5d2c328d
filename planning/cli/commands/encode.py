"""`pomdp-prime encode`."""

from pathlib import Path
from typing import Annotated

import typer

from planning.cli import options
from planning.cli.output import print_record
from planning.registry import DEFAULT_ENCODING


def command(
    model: options.Model,
    horizon: options.FiniteHorizon,
    output: Annotated[
        Path,
        typer.Option(
            "--output", "-o", metavar="FILE", help="F.ssat (finite domains) or F.sdimacs (Boolean)."
        ),
    ],
    encoding: options.Encoding = DEFAULT_ENCODING,
    discount: options.Discount = None,
    as_json: options.Json = False,
) -> None:
    """Write a POMDP as an SSAT formula.

    The POMDP's value is 10^log10_scale x P + offset, where P is the formula's value.
    """
    from planning.sources import find_model
    from planning.ssat_route.encoding import encode
    from ssat_backend.formats.files import write_formula

    options.check_writable(output)
    encoded = encode(find_model(model, discount), horizon, encoding)
    way_back = f"POMDP value = 10^{encoded.log10_scale!r} * P + {encoded.offset!r}"
    written = write_formula(encoded.formula, output, comment=way_back)
    record = {
        "variables": written.n_variables,
        "clauses": written.n_clauses,
        "log10_scale": encoded.log10_scale,
        "offset": encoded.offset,
    }
    print_record(record, as_json)
