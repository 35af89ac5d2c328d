"""`pomdp-prime info`."""

from typing import Annotated, Any

import typer

from planning.cli import options
from planning.cli.output import print_json, print_record, print_table


def command(
    source: Annotated[
        str | None,
        typer.Argument(metavar="[SOURCE]", help="A model file, built-in name or formula file."),
    ] = None,
    as_json: options.Json = False,
) -> None:
    """Describe a model or a formula; on its own, list the built-in problems."""
    from pomdp_solvers.formats.files import format_suffix
    from ssat_backend.formats.files import FORMAT_OF_SUFFIX

    if source is None:
        _list_problems(as_json)
    elif format_suffix(source) in FORMAT_OF_SUFFIX:
        print_record(_formula_facts(source), as_json)
    else:
        from planning.sources import find_model
        from pomdp_solvers.model.summary import facts, overview

        model = find_model(source)
        print_record(facts(model) if as_json else overview(model), as_json)


def _list_problems(as_json: bool) -> None:
    from problems.catalogue import listing

    problems = listing()
    if as_json:
        print_json({"problems": problems})
        return
    rows = []
    for problem in problems:
        defaults = (
            name if value is None or "\n" in str(value) else f"{name}={value}"
            for name, value in problem["parameters"].items()
        )
        rows.append((problem["name"], problem["summary"], " ".join(defaults), problem["source"]))
    print_table(("name", "problem", "parameters", "source"), rows)
    print("\nSet parameters after a colon, as in rocksample:n=5,k=5")


def _formula_facts(path: str) -> dict[str, Any]:
    from itertools import groupby

    from ssat_backend.formats.files import read_formula
    from ssat_backend.formulas.formula import Quantifier

    formula = read_formula(path)
    blocks = [
        f"{Quantifier(quantifier).letter}{len(list(run))}"
        for quantifier, run in groupby(formula.quantifiers.tolist())
    ]
    return {
        "variables": formula.n_variables,
        "existential": int((formula.quantifiers == Quantifier.EXISTS).sum()),
        "random": int((formula.quantifiers == Quantifier.RANDOM).sum()),
        "universal": int((formula.quantifiers == Quantifier.FORALL).sum()),
        "largest_domain": int(formula.sizes.max(initial=0)),
        "blocks": len(blocks),
        "prefix": " ".join(blocks if len(blocks) <= 12 else [*blocks[:8], "...", *blocks[-3:]]),
        "clauses": formula.n_clauses,
        "literals": len(formula.literals),
        "scale": None if formula.scale == 1 else str(formula.scale),
    }
