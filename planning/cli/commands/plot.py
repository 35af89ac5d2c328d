"""`pomdp-prime plot`."""

from enum import StrEnum
from pathlib import Path
from typing import Annotated

import typer

from planning.cli import options
from planning.cli.output import print_record


class Kind(StrEnum):
    VALUE = "value"
    GRAPH = "graph"
    TREE = "tree"
    BELIEFS = "beliefs"
    MAZE = "maze"
    BOUNDS = "bounds"
    HORIZONS = "horizons"
    SEARCH = "search"
    PHASE = "phase"


def command(
    kind: Annotated[Kind, typer.Argument(metavar="KIND", help="One of the kinds above.")],
    source: Annotated[str, typer.Argument(metavar="SOURCE", help="What that kind is drawn from.")],
    output: Annotated[
        Path,
        typer.Option(
            "--output",
            "-o",
            metavar="FILE",
            help=".png, .svg, .pdf; for graphs and trees .dot too.",
        ),
    ],
    policy: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Draw this policy instead of solving.")
    ] = None,
    horizon: options.Horizon = None,
    solver: Annotated[
        list[str] | None, typer.Option(metavar="NAME", help="The solver; for bounds, repeat it.")
    ] = None,
    steps: Annotated[
        int | None,
        typer.Option(min=0, metavar="N", help="Decisions shown: tree 3, beliefs 12, maze 0."),
    ] = None,
    max_nodes: Annotated[
        int | None, typer.Option(min=1, metavar="N", help="The limit on a graph or tree.")
    ] = None,
    samples: Annotated[
        int, typer.Option(min=1, metavar="N", help="For phase: the formulas at each point.")
    ] = 30,
    discount: options.Discount = None,
    time_limit: options.TimeLimit = 10.0,
    memory_limit: options.MemoryLimit = None,
    seed: options.Seed = 0,
    as_json: options.Json = False,
) -> None:
    """Draw a picture of a policy, a run or a search.

    \b
    value MODEL      the value function over two or three states
    graph MODEL      the policy as a graph
    tree MODEL       its first decisions as a tree
    beliefs MODEL    the beliefs along a simulated episode
    maze MODEL       the belief on a maze, after some steps
    bounds SOURCE    the bounds over time, for a model or a formula file
    horizons FOLDER  time against horizon, from a sweep's results
    search FILE      the search tree of a small formula
    phase FAMILY     a phase transition, as in ksat:variables=30,clauses=60..200
    """
    from planning.cli.pictures import Request, fulfil

    options.check_writable(output)
    request = Request(
        kind=kind.value,
        source=source,
        policy=policy,
        horizon=horizon,
        solvers=tuple(solver or ()),
        steps=steps,
        max_nodes=max_nodes,
        samples=samples,
        discount=discount,
        time_limit=time_limit,
        memory_limit=memory_limit,
        seed=seed,
    )
    print_record({"plot": kind.value, "file": str(output), **fulfil(request, output)}, as_json)
