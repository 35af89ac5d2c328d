"""`pomdp-prime ssat`."""

import inspect
import json
import math
from dataclasses import Field, fields
from decimal import Decimal
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from planning.cli import options
from planning.cli.exact_numbers import Threshold, printable
from planning.cli.output import exit_if_interrupted, print_note, print_record, progress_bar
from ssat_backend.errors import FormulaError
from ssat_backend.solving.options import Options

if TYPE_CHECKING:
    from ssat_backend.formulas.formula import Formula
    from ssat_backend.solving.result import Result


def command(
    file: Annotated[
        Path,
        typer.Argument(
            metavar="FILE", help="SDIMACS, QDIMACS, DIMACS, Prime's or DC-SSAT's, gzipped too."
        ),
    ],
    via: Annotated[
        str, typer.Option(metavar="ROUTE", help="prime, or pomdp to translate into a POMDP.")
    ] = "prime",
    solver: Annotated[
        str | None, typer.Option(metavar="NAME", help="The POMDP solver for --via pomdp.")
    ] = None,
    threshold: Threshold = None,
    strategy: Annotated[
        Path | None,
        typer.Option("--strategy", "-o", metavar="FILE", help="Save the strategy as JSON."),
    ] = None,
    check: Annotated[
        Path | None,
        typer.Option(metavar="FILE", help="Do not solve: evaluate this saved strategy."),
    ] = None,
    statistics: Annotated[bool, typer.Option("--statistics", help="Print the counters.")] = False,
    time_limit: options.TimeLimit = None,
    memory_limit: options.MemoryLimit = None,
    as_json: options.Json = False,
    **switches: Any,
) -> None:
    """Solve an SSAT, QBF or SAT formula.

    The options after --json switch single techniques. They change the time, never the value.
    """
    from ssat_backend.formats.files import read_formula
    from ssat_backend.strategies.files import write_strategy

    settings = Options(strategy=strategy is not None, **switches)
    _refuse_conflicts(via, solver, Options(**switches) != Options())
    if check and (strategy or threshold is not None or via != "prime"):
        raise FormulaError("--check goes with none of --strategy, --threshold and --via pomdp")
    if strategy:
        options.check_writable(strategy)
        if strategy.exists() and strategy.samefile(file):
            raise FormulaError(f"{strategy}: the strategy would overwrite the formula")
    formula = read_formula(file)
    limits: dict[str, Any] = {"time_limit": time_limit, "memory_limit": memory_limit}
    if check:
        result = _check(formula, check, limits)
    elif via == "pomdp":
        from planning.formula_route.solving import solve_via_pomdp

        limits["threshold"] = threshold
        result = solve_via_pomdp(formula, solver or "auto", **limits)
    else:
        from ssat_backend.solving.solve import solve

        with progress_bar("ssat", time_limit) as callback:
            result = solve(formula, settings, threshold=threshold, callback=callback, **limits)
    _print(result, formula, as_json, statistics)
    if strategy and result.strategy:
        write_strategy(result.strategy, formula, strategy)
    elif strategy:
        print_note(f"warning: no strategy was found, so {strategy} is not written")
    exit_if_interrupted(result.status)


def _refuse_conflicts(via: str, solver: str | None, has_switches: bool) -> None:
    if via not in ("prime", "pomdp"):
        raise FormulaError(f"--via must be prime or pomdp, not {via!r}")
    if via == "prime" and solver is not None:
        raise FormulaError("--solver names a POMDP solver, so it needs --via pomdp")
    if via == "pomdp" and has_switches:
        raise FormulaError("SSAT-Prime's switches have no effect with --via pomdp")


def _check(formula: "Formula", path: Path, limits: dict[str, Any]) -> "Result":
    """What a strategy earns is a lower bound on the value."""
    from ssat_backend.solving.run import Limits, Run
    from ssat_backend.strategies.evaluation import evaluate_strategy_within
    from ssat_backend.strategies.files import read_strategy

    strategy, run = read_strategy(path, formula), Run(Limits(**limits))
    with run.catching_interrupts():
        earned = evaluate_strategy_within(formula, strategy, run.should_stop)
    return run.result("evaluation", earned or Decimal(0), formula.scale)


def _print(result: "Result", formula: "Formula", as_json: bool, statistics: bool) -> None:
    from ssat_backend.formulas.formula import Quantifier

    lower, upper = map(printable, result.bounds)
    is_qbf = Quantifier.RANDOM not in formula.quantifiers and formula.scale > 0
    record: dict[str, Any] = {
        "status": result.status,
        "value": lower,
        "log10": result.log10 if math.isfinite(result.log10) else None,
        **({"lower": lower, "upper": upper} if as_json or result.status != "optimal" else {}),
        "truth": result.bounds.lower > 0 if is_qbf and result.status == "optimal" else None,
        "satisfiable": result.satisfiable,
        "method": result.method,
        "seconds": result.seconds,
    }
    if not as_json:
        print_record(record | (dict(result.statistics) if statistics else {}), as_json)
        return
    # A number beyond the range of a float is still a JSON number, so it goes without quotes.
    record["statistics"] = dict(result.statistics)
    texts = (
        f'"{key}": {entry if key in ("value", "lower", "upper") else json.dumps(entry)}'
        for key, entry in record.items()
    )
    print("{" + ", ".join(texts) + "}")


def _parameter(switch: Field[Any]) -> inspect.Parameter:
    """The command-line option for a line of the `Options` table."""
    text, choices = switch.metadata["help"], switch.metadata.get("choices")
    metavar = "|".join(choices) if choices else "N" if "minimum" in switch.metadata else None
    option = typer.Option(metavar=metavar, help=text)
    return inspect.Parameter(
        switch.name,
        inspect.Parameter.KEYWORD_ONLY,
        default=switch.default,
        annotation=Annotated[type(switch.default), option],
    )


_named = list(inspect.signature(command).parameters.values())[:-1]
_switches = [_parameter(switch) for switch in fields(Options) if switch.name != "strategy"]
command.__signature__ = inspect.Signature(_named + _switches)  # type: ignore[attr-defined]
