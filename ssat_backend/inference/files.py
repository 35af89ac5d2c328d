"""Network and evidence files, told apart by their content."""

import re
from collections.abc import Hashable, Iterator
from contextlib import contextmanager

from ssat_backend.errors import FormulaError
from ssat_backend.formats.text import LineError, PathLike, read_text
from ssat_backend.inference.bif import parse_bif
from ssat_backend.inference.networks import Network
from ssat_backend.inference.uai import parse_uai, parse_uai_evidence

MOST_CHARACTERS = 2**28  # as words, a text takes some twenty times its size in memory
_FIRST_WORD = re.compile(r"(?:\s++|#.*+)*+(/[/*]|[^\s{]{1,40}|\{)")


def read_network(path: PathLike) -> Network:
    """Read a Bayesian or Markov network from a UAI or BIF file, gzipped or not."""
    with _reading(path) as text:
        return parse_network(text)


def parse_network(text: str) -> Network:
    first = _FIRST_WORD.match(text)
    if first is None:
        raise LineError(text, 0, "the file is empty")
    if first[1].upper() in ("BAYES", "MARKOV"):
        return parse_uai(text)
    if first[1].lower().startswith(("network", "variable", "probability", "//", "/*")):
        return parse_bif(text[: first.start(1)].count("\n") * "\n" + text[first.start(1) :])
    cause = f"expected BAYES or MARKOV (UAI), or network (BIF), found {first[1]!r}"
    raise LineError(text, first.start(1), cause)


def read_evidence(
    path: PathLike, network: Network, sample: int | None = None
) -> dict[Hashable, Hashable]:
    """Read UAI evidence in either dialect, or `name=state` pairs.

    `sample`, counted from 0, chooses among the several that a UAI file may hold.
    """
    with _reading(path) as text:
        if re.search(r"^[^#=\n]*+=", text, re.MULTILINE):
            samples = [_parse_lines(text, network)]
        else:
            samples = parse_uai_evidence(text, network)
    if sample is None and len(samples) > 1:
        raise FormulaError(f"{path} holds {len(samples)} samples: choose one, counting from 0")
    if sample is not None and sample not in range(len(samples)):
        raise FormulaError(f"{path} has no sample {sample}: it holds {len(samples)}, from 0")
    return network.named(samples[sample or 0])


def parse_pairs(text: str) -> list[tuple[str, str]]:
    """Split `name=state,name=state`; semicolons serve too. A state may be `>=7.5` or `1,5`."""
    pairs = []
    for piece in re.split(r"[,;](?=[^,;=]*+=)", text.strip().strip(",;")):
        name, equals, state = (part.strip() for part in piece.partition("="))
        if not (name and equals and state):
            raise FormulaError(f"expected name=state, found {piece.strip()[:80]!r}")
        pairs.append((name.strip('"'), state.strip('"')))
    return pairs


def _parse_lines(text: str, network: Network) -> dict[int, int]:
    observed: dict[int, int] = {}
    for line in re.finditer(r"^[^\S\n]*+[^#\s].*", text, re.MULTILINE):
        try:
            network.observe(observed, parse_pairs(line[0]))
        except FormulaError as error:
            raise LineError(text, line.start(), error) from None
    return observed


@contextmanager
def _reading(path: PathLike) -> Iterator[str]:
    text = read_text(path)
    if len(text) > MOST_CHARACTERS:
        raise FormulaError(f"{path}: its text is over the limit of {MOST_CHARACTERS >> 20} MB")
    try:
        yield text
    except LineError as error:
        raise FormulaError(f"{path}, {error}") from None
