"""`pomdp-prime infer`."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from planning.cli import options
from planning.cli.exact_numbers import printable
from planning.cli.output import exit_if_interrupted, print_record, print_table, progress_bar

if TYPE_CHECKING:
    from ssat_backend.inference.networks import Network
    from ssat_backend.solving.result import Result


def command(
    file: Annotated[
        Path, typer.Argument(metavar="NET", help="A network in UAI or BIF format, gzipped too.")
    ],
    evidence: Annotated[
        list[str] | None,
        typer.Option(
            metavar="FILE|name=value,...",
            help="A UAI evidence file, or pairs here or in a file. May be repeated.",
        ),
    ] = None,
    sample: Annotated[
        int | None,
        typer.Option(min=0, metavar="N", help="Which sample of the evidence file, from 0."),
    ] = None,
    marginals: Annotated[
        bool, typer.Option("--marginals", help="The posterior of every variable.")
    ] = False,
    posterior: Annotated[
        list[str] | None, typer.Option(metavar="A,B,...", help="The posteriors of these variables.")
    ] = None,
    mpe: Annotated[bool, typer.Option("--mpe", help="The most probable explanation.")] = False,
    marginal_map: Annotated[
        list[str] | None,
        typer.Option(
            "--map", metavar="A,B,...", help="Marginal MAP: the likeliest states of these."
        ),
    ] = None,
    method: Annotated[
        str, typer.Option(metavar="NAME", help="One of auto, search, elimination.")
    ] = "auto",
    output: Annotated[
        Path | None,
        typer.Option(
            "--output",
            "-o",
            metavar="FILE",
            help="Write the query's formula to F.ssat or F.sdimacs instead of solving it.",
        ),
    ] = None,
    encoding: Annotated[
        str | None, typer.Option(metavar="NAME", help="With --output: compact or thesis.")
    ] = None,
    time_limit: options.TimeLimit = None,
    memory_limit: options.MemoryLimit = None,
    as_json: options.Json = False,
) -> None:
    """Query a Bayesian or Markov network.

    Without one of --marginals, --posterior, --mpe and --map, the answer is the probability of the
    evidence (for a Markov network, the partition function).
    """
    from ssat_backend.inference.files import read_network
    from ssat_backend.inference.queries import Inference

    if sum(map(bool, (marginals, posterior, mpe, marginal_map))) > 1:
        raise typer.BadParameter("give only one of --marginals, --posterior, --mpe and --map")
    if output is not None:
        options.check_writable(output)
        if marginals or posterior:
            raise typer.BadParameter("a formula has one value, so --output cannot hold posteriors")
    elif encoding is not None:
        raise typer.BadParameter("--encoding goes with --output")
    network = read_network(file)
    inference = Inference(network, _evidence(evidence or [], sample, network), method=method)
    lists = posterior or marginal_map
    named = [name for text in lists for name in _names(text, network)] if lists else None

    if output is not None:
        from ssat_backend.formats.files import write_formula

        maximised = network.variables if mpe else named or ()
        written = write_formula(
            inference.formula(maximised, encoding=encoding or "compact"), output
        )
        sizes = {"variables": written.n_variables, "clauses": written.n_clauses}
        print_record(sizes | {"scale": printable(written.scale)}, as_json)
        return
    with progress_bar("infer", time_limit) as show:
        limits: dict = {"time_limit": time_limit, "memory_limit": memory_limit, "callback": show}
        result: Result
        if marginals or posterior:
            result = inference.marginals(named, **limits)
        elif mpe or marginal_map:
            result = inference.most_probable(named, **limits)
        else:
            result = inference.probability(**limits)
    _print(result, as_json)
    exit_if_interrupted(result.status)


def _evidence(sources: list[str], sample: int | None, network: "Network") -> dict:
    from ssat_backend.inference.files import parse_pairs, read_evidence

    if sample is not None and not any(map(_is_file, sources)):
        raise typer.BadParameter("--sample goes with an evidence file")
    observed: dict[int, int] = {}
    for source in sources:
        if _is_file(source):
            network.observe(observed, read_evidence(source, network, sample).items())
        elif source:
            network.observe(observed, parse_pairs(source))
    return network.named(observed)


def _is_file(source: str) -> bool:
    try:
        return bool(source) and ("=" not in source or Path(source).exists())
    except OSError:  # too long for a file name
        return False


def _names(text: str, network: "Network") -> list[str]:
    return [text] if network.has_variable(text) else [name.strip() for name in text.split(",")]


def _print(result: "Result", as_json: bool) -> None:
    from ssat_backend.inference.queries import Explanation, Marginals

    lower, upper = map(printable, result.bounds)
    record: dict[str, Any] = {
        "status": result.status,
        "value": lower,
        "log10": result.log10,
        **({"lower": lower, "upper": upper} if as_json or result.status != "optimal" else {}),
        "method": result.method,
        "seconds": result.seconds,
    }
    rows: list[tuple] = []
    if isinstance(result, Marginals):
        answer: dict[str, Any] = {"posteriors": result.posteriors or None}
        rows = [(v, *pair) for v, shares in result.posteriors.items() for pair in shares.items()]
    elif isinstance(result, Explanation):
        answer = {"assignment": result.assignment}
        rows = list((result.assignment or {}).items())
    else:
        answer = {}
    print_record(
        record | answer | {"statistics": result.statistics} if as_json else record, as_json
    )
    if rows and not as_json:
        print()
        print_table(["variable", "state", "posterior"][: len(rows[0])], rows)
