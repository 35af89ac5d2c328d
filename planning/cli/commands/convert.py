"""`pomdp-prime convert`."""

from pathlib import Path
from typing import Annotated

import typer

from planning.cli import options
from planning.cli.output import print_record


def command(
    source: Annotated[str, typer.Argument(help="A model file, built-in name or formula file.")],
    target: Annotated[
        Path | None,
        typer.Argument(
            help="The file to write: .pomdp or .json for a model; .ssat, .sdimacs, .qdimacs, "
            ".cnf or .dcssat for a formula. Add .gz to pack it."
        ),
    ] = None,
    output: Annotated[
        Path | None,
        typer.Option("--output", "-o", metavar="TARGET", help="The same, as an option."),
    ] = None,
    discount: options.Discount = None,
    as_json: options.Json = False,
) -> None:
    """Write a model or a formula in another format."""
    from planning.sources import find_model
    from pomdp_solvers.errors import PomdpError
    from pomdp_solvers.formats.files import format_suffix, save
    from problems.catalogue import is_builtin
    from ssat_backend.formats.files import FORMAT_OF_SUFFIX

    path = target or output
    if path is None or (target and output):
        raise typer.BadParameter("name one file to write")
    options.check_writable(path)
    if (
        format_suffix(path) not in FORMAT_OF_SUFFIX
        and format_suffix(source) not in FORMAT_OF_SUFFIX
    ):
        save(find_model(source, discount), path)
    elif is_builtin(source) or format_suffix(source) in (".pomdp", ".pomdpx", ".json"):
        raise PomdpError("a model becomes a formula only at a horizon: use `pomdp-prime encode`")
    elif discount is not None:
        raise typer.BadParameter("a formula has no discount")
    else:
        _convert_formula(source, path, FORMAT_OF_SUFFIX.get(format_suffix(path)) == "dimacs")
    print_record({"written": str(path), "bytes": path.stat().st_size}, as_json)


def _convert_formula(source: str, target: Path, is_to_dimacs: bool) -> None:
    from ssat_backend.counting.files import has_counting_directives, parse_counting, write_counting
    from ssat_backend.formats.files import parse_formula, write_formula
    from ssat_backend.formats.text import parse_file
    from ssat_backend.formulas.formula import Formula

    def parse(text: str) -> tuple[Formula, bool]:
        is_counting = has_counting_directives(text)
        return (parse_counting if is_counting else parse_formula)(text), is_counting

    formula, is_counting = parse_file(source, parse)
    if is_counting and is_to_dimacs:
        write_counting(formula, target)
    else:
        write_formula(formula, target)
