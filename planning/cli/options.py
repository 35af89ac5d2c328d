"""The arguments and options that several commands share."""

import os
from pathlib import Path
from typing import Annotated

import typer


def _positive(number: float | None) -> float | None:
    if number is not None and not number > 0:
        raise typer.BadParameter(f"{number} is not a positive number")
    return number


Model = Annotated[
    str,
    typer.Argument(
        metavar="MODEL",
        help="A model file (.pomdp, .pomdpx, gzipped too) or a built-in name; `info` lists those.",
    ),
]
Horizon = Annotated[
    int | None,
    typer.Option(min=0, metavar="H", help="The number of decisions; infinite if absent."),
]
FiniteHorizon = Annotated[int, typer.Option(min=0, metavar="H", help="The number of decisions.")]
Discount = Annotated[
    float | None, typer.Option(metavar="G", help="Use this discount instead of the model's.")
]
TimeLimit = Annotated[
    float | None,
    typer.Option(metavar="S", callback=_positive, help="Stop with bounds after this many seconds."),
]
MemoryLimit = Annotated[
    float | None,
    typer.Option(metavar="MB", callback=_positive, help="Stop with bounds at this much memory."),
]
Encoding = Annotated[
    str, typer.Option(metavar="NAME", help="The SSAT encoding: compact or thesis.")
]
Seed = Annotated[int, typer.Option(min=0, metavar="N", help="The seed of all random choices.")]
Json = Annotated[bool, typer.Option("--json", help="Print one JSON object and nothing else.")]


def check_writable(path: Path) -> None:
    """Refuse an impossible output before the work that would be lost with it."""
    if path.is_dir():
        raise typer.BadParameter(f"{path} is a folder")
    if not path.parent.is_dir():
        raise typer.BadParameter(f"{path}: the folder {path.parent} does not exist")
    if not os.access(path.parent, os.W_OK):
        raise typer.BadParameter(f"{path}: the folder {path.parent} is not writable")
