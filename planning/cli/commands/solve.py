"""`pomdp-prime solve`."""

from pathlib import Path
from typing import Annotated, Any

import typer

from planning.cli import options
from planning.cli.output import exit_if_interrupted, print_record, progress_bar
from planning.registry import SOLVERS


def command(
    model: options.Model,
    horizon: options.Horizon = None,
    solver: Annotated[
        str, typer.Option(metavar="NAME", help=f"One of {', '.join(SOLVERS)}.")
    ] = "auto",
    discount: options.Discount = None,
    precision: Annotated[
        float | None, typer.Option(metavar="E", help="The gap that counts as optimal.")
    ] = None,
    output: Annotated[
        Path | None,
        typer.Option("--output", "-o", metavar="POLICY", help="Save the policy to this file."),
    ] = None,
    encoding: Annotated[
        str | None, typer.Option(metavar="NAME", help="For the solver ssat: compact or thesis.")
    ] = None,
    method: Annotated[
        str | None,
        typer.Option(metavar="NAME", help="For the solver ssat: auto, frontier or search."),
    ] = None,
    expansion: Annotated[
        str | None, typer.Option(metavar="NAME", help="For the solver pbvi: how it adds beliefs.")
    ] = None,
    beliefs: Annotated[
        int | None, typer.Option(min=1, metavar="N", help="For the solver pbvi: how many at most.")
    ] = None,
    time_limit: options.TimeLimit = None,
    memory_limit: options.MemoryLimit = None,
    threads: Annotated[int, typer.Option(min=1, metavar="N", help="The cores to use.")] = 1,
    seed: options.Seed = 0,
    as_json: options.Json = False,
) -> None:
    """Find a policy and its value."""
    from planning.solving import solve
    from planning.sources import find_model
    from pomdp_solvers.errors import PomdpError
    from pomdp_solvers.formats.policy_files import check_format, save_policy

    pomdp = find_model(model, discount)
    if output is not None:
        options.check_writable(output)
        check_format(output, pomdp, horizon)
    for flag, value, owner in (
        ("--encoding", encoding, "ssat"),
        ("--method", method, "ssat"),
        ("--expansion", expansion, "pbvi"),
        ("--beliefs", beliefs, "pbvi"),
    ):
        if value is not None and solver != owner:
            raise PomdpError(f"{flag} goes with --solver {owner}, not {solver}")
    own: dict[str, Any] = {"encoding": encoding, "expansion": expansion, "beliefs": beliefs}
    if method is not None:
        from ssat_backend.solving.options import Options

        own["ssat_options"] = Options(method=method)
    with progress_bar(solver, time_limit) as callback:
        result = solve(
            pomdp,
            horizon,
            solver,
            precision=precision,
            time_limit=time_limit,
            memory_limit=memory_limit,
            seed=seed,
            threads=threads,
            callback=callback,
            **{name: value for name, value in own.items() if value is not None},
        )
    cost = {"cost": 0.0 - result.value} if pomdp.is_cost and result.value is not None else {}
    record = {
        "status": result.status,
        "value": result.value,
        **cost,
        "lower": result.lower,
        "upper": result.upper,
        "action": result.action,
        "solver": result.solver,
        "seconds": result.seconds,
    }
    if output is not None:
        if result.policy is None:
            raise PomdpError(f"{output}: not written, as {solver} gives no policy for this model")
        save_policy(result.policy, pomdp, output)
    print_record(record | ({"details": result.details} if as_json else {}), as_json)
    exit_if_interrupted(result.status)
