"""`pomdp-prime clairvoyance`."""

from typing import Annotated

import typer

from planning.cli import options
from planning.cli.output import exit_if_interrupted, print_json, print_table

_MOST_NAMES = 12


def command(
    model: options.Model,
    horizon: options.FiniteHorizon,
    goal: Annotated[
        list[str], typer.Option(metavar="STATE", help="A goal state; repeat it for several.")
    ],
    method: Annotated[str, typer.Option(metavar="NAME", help="The method of `count`.")] = "prime",
    solver: Annotated[str, typer.Option(metavar="NAME", help="The solver of `solve`.")] = "auto",
    time_limit: options.TimeLimit = None,
    memory_limit: options.MemoryLimit = None,
    as_json: options.Json = False,
) -> None:
    """Compare the best policy's chance of reaching a goal with a clairvoyant's."""
    from planning.clairvoyance import clairvoyant_bound
    from planning.sources import find_model
    from pomdp_solvers.model.names import label, suggestion

    pomdp = find_model(model, None)
    states = {label(state): state for state in pomdp.states}
    for name in goal:
        if name not in states:
            some = ", ".join(list(states)[:_MOST_NAMES]) + ", ..." * (len(states) > _MOST_NAMES)
            hint = suggestion(name, states) or f"; the states are {some}"
            raise typer.BadParameter(f"there is no state {name!r}{hint}")
    both = clairvoyant_bound(
        pomdp,
        [states[name] for name in goal],
        horizon,
        method=method,
        solver=solver,
        time_limit=time_limit,
        memory_limit=memory_limit,
    )
    keys = ("status", "value", "lower", "upper", "seconds")
    record = {
        who: {key: getattr(result, key) for key in keys} for who, result in vars(both).items()
    }
    if as_json:
        print_json(record)
    else:
        rows = [[who.replace("_", " "), *row.values()] for who, row in record.items()]
        print_table(["reaches a goal", *keys], rows)
    for row in record.values():
        exit_if_interrupted(row["status"])
