"""`pomdp-prime generate`."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from planning.cli import options
from planning.cli.output import print_json, print_record, print_table

if TYPE_CHECKING:
    from ssat_backend.formulas.formula import Formula
    from ssat_backend.maxsat.problem import WeightedFormula


def command(
    family: Annotated[
        str | None,
        typer.Argument(metavar="[FAMILY]", help="As in ksat:variables=50,k=4; omit it for a list."),
    ] = None,
    output: Annotated[
        Path | None,
        typer.Option("--output", "-o", metavar="FILE", help="Its suffix chooses the format."),
    ] = None,
    seed: Annotated[
        int | None, typer.Option(min=0, metavar="N", help="The seed; 0 by default.")
    ] = None,
    conflicts: Annotated[
        bool,
        typer.Option("--conflicts", help="Report a smallest c-conflict of a SAT or QBF formula."),
    ] = False,
    as_json: options.Json = False,
) -> None:
    """Write a random or structured formula."""
    from problems.formulas.families import FAMILIES, parse_family, spell
    from ssat_backend.counting.conflicts import find_conflict
    from ssat_backend.maxsat.problem import WeightedFormula

    if family is None:
        _list_families(as_json)
        return
    name, given = parse_family(family)
    chosen = FAMILIES[name]
    if output is None:
        raise typer.BadParameter(f"name the file to write, as in -o {name}{chosen.suffix}")
    options.check_writable(output)
    if seed is not None and "seed" in chosen.defaults and given.setdefault("seed", seed) != seed:
        raise typer.BadParameter("two different seeds are given")
    problem = chosen.builder(**given)
    formula = problem.formula if isinstance(problem, WeightedFormula) else problem
    settings = [f"{k}={spell(v)}" for k, v in (chosen.defaults | given).items() if v is not None]
    recipe = f"{name}:{','.join(settings)}".rstrip(":")
    record: dict[str, Any] = {
        "family": recipe,
        "file": str(output),
        "variables": formula.n_variables,
        "clauses": formula.n_clauses,
    }
    if conflicts:
        found = find_conflict(formula)
        record["has_conflict"] = found is not None
        record["conflict_clauses"] = found and [place + 1 for place in found]
    _write(problem, output, f"pomdp-prime generate {recipe}", is_countable=chosen.suffix == ".cnf")
    print_record(record, as_json)


def _write(
    problem: "Formula | WeightedFormula", path: Path, comment: str, *, is_countable: bool
) -> None:
    from ssat_backend.counting.files import write_counting
    from ssat_backend.formats.files import write_formula
    from ssat_backend.maxsat.files import write_qwcnf
    from ssat_backend.maxsat.problem import WeightedFormula

    suffix = Path(path.name.lower().removesuffix(".gz")).suffix
    if isinstance(problem, WeightedFormula):
        if suffix != ".qwcnf":
            raise typer.BadParameter(f"{path}: only a .qwcnf file can hold the clauses' weights")
        write_qwcnf(problem, path, comment)
    elif suffix == ".qwcnf":
        write_qwcnf(WeightedFormula(problem), path, comment)
    elif suffix == ".cnf" and is_countable:
        write_counting(problem, path, comment)
    else:
        write_formula(problem, path, comment)


def _list_families(as_json: bool) -> None:
    from problems.formulas.families import FAMILIES, spell

    if as_json:
        keys = ("summary", "suffix", "defaults")
        print_json({name: {key: getattr(f, key) for key in keys} for name, f in FAMILIES.items()})
        return
    rows = [
        (name, f.suffix, ", ".join(f"{k}={spell(v)}" for k, v in f.defaults.items()), f.summary)
        for name, f in FAMILIES.items()
    ]
    print_table(["family", "format", "parameters", "what it is"], rows)
