"""The entry point: gathers the commands, and turns bad input into a message and exit status 2."""

import importlib
import pkgutil
import sys
import warnings
from typing import Annotated

import typer

from planning.cli import commands
from planning.cli.output import BAD_INPUT, INTERRUPTED, print_note
from pomdp_solvers.errors import PomdpError
from ssat_backend.errors import FormulaError

# Plain help is several times quicker to print than the decorated kind.
app = typer.Typer(
    no_args_is_help=True,
    add_completion=False,
    rich_markup_mode=None,
    pretty_exceptions_enable=False,
    context_settings={"help_option_names": ["-h", "--help"]},
)
for _module in pkgutil.iter_modules(commands.__path__):
    app.command(_module.name)(
        importlib.import_module(f"{commands.__name__}.{_module.name}").command
    )


def _print_version(wanted: bool) -> None:
    if wanted:
        from importlib.metadata import version

        print(version("pomdp-prime"))
        raise typer.Exit


@app.callback()
def _overview(
    version: Annotated[
        bool, typer.Option("--version", callback=_print_version, help="Print the version.")
    ] = False,
) -> None:
    """Plan in POMDPs, natively or by compilation to stochastic SAT."""


def main(arguments: list[str] | None = None) -> None:
    """Run one command and exit with its status."""
    with warnings.catch_warnings():
        warnings.showwarning = lambda message, *_, **__: print_note(f"warning: {message}")
        try:
            app(arguments, prog_name="pomdp-prime")
        except (PomdpError, FormulaError) as error:
            print_note(f"error: {error}")
            sys.exit(BAD_INPUT)
        except OSError as error:
            cause = f"{error.filename}: {error.strerror}" if error.filename else error
            print_note(f"error: {cause}")
            sys.exit(BAD_INPUT)
        except KeyboardInterrupt:
            sys.exit(INTERRUPTED)
