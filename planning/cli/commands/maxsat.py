"""`pomdp-prime maxsat`."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from planning.cli import options
from planning.cli.exact_numbers import Threshold, printable
from planning.cli.output import exit_if_interrupted, print_record, progress_bar

if TYPE_CHECKING:
    from ssat_backend.maxsat.solve import MaxSatResult


def command(
    file: Annotated[
        Path, typer.Argument(metavar="FILE", help="A .qwcnf file, or WCNF, QDIMACS or DIMACS.")
    ],
    threshold: Threshold = None,
    ordering: Annotated[
        str, typer.Option(metavar="NAME", help="One of mmwo-2, mmwo-1, prefix.")
    ] = "mmwo-2",
    rules: Annotated[
        str, typer.Option(metavar="LIST", help="The rules to use: all, none, or as in 1,3,7-9.")
    ] = "all",
    schedule: Annotated[
        str, typer.Option(metavar="NAME", help="Where rules apply: adaptive, root or everywhere.")
    ] = "adaptive",
    propagation: Annotated[bool, typer.Option(help="Assign pure and forced literals.")] = True,
    cache: Annotated[bool, typer.Option(help="Remember residual problems.")] = True,
    adversaries: Annotated[
        int | None,
        typer.Option(min=0, metavar="M", help="Withstand only some M universal variables."),
    ] = None,
    combinations: Annotated[
        int | None,
        typer.Option(min=1, metavar="P", help="Withstand only P combinations of universal values."),
    ] = None,
    strategy: Annotated[bool, typer.Option("--strategy", help="Print the strategy.")] = False,
    time_limit: options.TimeLimit = None,
    memory_limit: options.MemoryLimit = None,
    as_json: options.Json = False,
) -> None:
    """Find the clause weight that can be guaranteed against an adversary."""
    from ssat_backend.maxsat.files import read_qwcnf
    from ssat_backend.maxsat.options import MaxSatOptions
    from ssat_backend.maxsat.rules import RULES
    from ssat_backend.maxsat.solve import solve_maxsat

    settings = MaxSatOptions(
        ordering=ordering,
        rules=tuple(RULES) if rules == "all" else _rule_numbers(rules),
        schedule=schedule,
        propagation=propagation,
        cache=cache,
    )
    problem = read_qwcnf(file)
    with progress_bar("maxsat", time_limit) as callback:
        result = solve_maxsat(
            problem,
            settings,
            threshold=threshold,
            adversaries=adversaries,
            combinations=combinations,
            time_limit=time_limit,
            memory_limit=memory_limit,
            callback=callback,
        )
    lower, upper = map(printable, result.bounds)
    record: dict[str, Any] = {
        "status": result.status,
        "value": lower,
        "lower": lower,
        "upper": upper,
        "total_weight": printable(problem.total_weight),
        "satisfiable": result.satisfiable,
        "adversaries": None if adversaries is None else list(result.adversaries),
        "seconds": result.seconds,
    }
    if as_json:
        record["statistics"] = result.statistics
        record["strategy"] = _steps(result) if strategy else None
    print_record(record, as_json)
    if strategy and not as_json:
        print("strategy (variables that it does not set are false)")
        for number, step in enumerate(_steps(result), start=1):
            print(f"{number:>5}: {_spell(step)}")
    exit_if_interrupted(result.status)


def _rule_numbers(text: str) -> list[int]:
    numbers: list[int] = []
    for part in [] if text == "none" else text.split(","):
        ends = [end.strip() for end in part.split("-", 1)]
        are_numbers = all(end.isdecimal() and len(end) < 3 for end in ends)
        if not are_numbers or int(ends[0]) > int(ends[-1]):
            raise typer.BadParameter(
                f"--rules takes all, none or a list like 1,3,7-9, not {text!r}"
            )
        numbers += range(int(ends[0]), int(ends[-1]) + 1)
    return numbers


def _steps(result: "MaxSatResult") -> list[dict[str, Any]]:
    """The strategy as a program whose steps are numbered from 1; step 0 is the end."""
    from ssat_backend.strategies.strategy import NONE

    strategy, names = result.strategy, result.game.names
    assert strategy is not None
    steps: list[dict[str, Any]] = []
    for node in reversed(range(strategy.n_nodes)):  # the root comes last, children before parents
        name, value = names[strategy.variables[node]], int(strategy.values[node])
        children = strategy.children_of(node).tolist()
        onward = [0 if child == NONE else strategy.n_nodes - child for child in children]
        if value == NONE:
            steps.append({"observe": name, "if_false": onward[0], "if_true": onward[1]})
        else:
            steps.append({"set": name, "to": bool(value), "next": onward[0] if onward else 0})
    return steps


def _spell(step: dict[str, Any]) -> str:
    def go(key: str) -> str:
        return f"go to {step[key]}" if step[key] else "stop"

    if "observe" in step:
        return f"if x{step['observe']} {go('if_true')}, else {go('if_false')}"
    return f"set x{step['set']} {str(step['to']).lower()}, {go('next')}"
