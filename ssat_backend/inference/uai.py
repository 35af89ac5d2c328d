"""The model and evidence files of the UAI inference competitions."""

import math
import re
import warnings
from itertools import islice

import numpy as np
from numpy.typing import NDArray

from ssat_backend.formats.text import LineError
from ssat_backend.formulas.distributions import SILENT_GAP
from ssat_backend.inference.entries import Fault, parse_entries
from ssat_backend.inference.networks import (
    MOST_AXES,
    MOST_ENTRIES,
    MOST_STATES,
    BayesianNetwork,
    Factor,
    MarkovNetwork,
    Network,
    parents_first,
    worst_row,
)

_COMMENT = re.compile(r"#.*")
_MOST_DIGITS = 19


class _Words:
    """A cursor over words. Their lines are worked out only when there is an error to report."""

    def __init__(self, text: str) -> None:
        self.text = _COMMENT.sub("", text)
        self.words = self.text.split()
        self.next = 0

    def error(self, cause: str, place: int | None = None) -> LineError:
        """An error at this word; by default at the last one taken."""
        place = self.next - 1 if place is None else place
        word = next(islice(re.finditer(r"\S+", self.text), max(place, 0), None), None)
        return LineError(self.text, word.start() if word else len(self.text.rstrip()), cause)

    def take(self, count: int, what: str) -> list[str]:
        self.next += count
        if self.next > len(self.words):
            raise self.error(f"expected {what}; is the file cut short?", len(self.words))
        return self.words[self.next - count : self.next]

    def integer(self, what: str, low: int, high: int) -> int:
        (word,) = self.take(1, what)
        if not (word.isdecimal() and len(word) < _MOST_DIGITS):
            raise self.error(f"expected {what}, found {word[:40]!r}")
        if not low <= (number := int(word)) <= high:
            expected = f"{low:,}" if low == high else f"from {low:,} to {high:,}"
            raise self.error(f"{what} must be {expected}, not {word}")
        return number

    def integers(self, count: int, what: str, low: int, high: int) -> list[int]:
        words = self.words[self.next : self.next + count]
        joined = "".join(words)
        if len(words) == count and joined.isdecimal() and max(map(len, words)) < _MOST_DIGITS:
            numbers = list(map(int, words))
            if low <= min(numbers) and max(numbers) <= high:
                self.next += count
                return numbers
        return [self.integer(what, low, high) for _ in range(count)]  # slow, but finds the fault

    def require_end(self, what: str) -> None:
        if self.next < len(self.words):
            raise self.error(f"unexpected {self.words[self.next][:40]!r} after {what}", self.next)


def parse_uai(text: str) -> Network:
    """A BAYES or MARKOV model. Variables and states are named by their numbers, from 0."""
    words = _Words(text)
    (kind,) = words.take(1, "BAYES or MARKOV")
    if kind.upper() not in ("BAYES", "MARKOV"):
        raise words.error(f"expected BAYES or MARKOV, found {kind[:40]!r}")
    n_variables = words.integer("the number of variables", 0, MOST_STATES)
    sizes = words.integers(n_variables, "a number of states", 1, MOST_STATES)
    if sum(sizes) > MOST_STATES:
        raise words.error(f"the variables have more than {MOST_STATES:,} states in all")
    n_tables = words.integer("the number of tables", 0, MOST_ENTRIES)
    scopes = [_read_scope(words, n_variables) for _ in range(n_tables)]
    factors = list(map(Factor, scopes, _read_tables(words, scopes, sizes)))
    words.require_end("the last table")

    network: Network = MarkovNetwork({})
    if kind.upper() == "BAYES":
        if flaw := _why_not_bayesian(factors, n_variables):
            warnings.warn(f"{flaw}, so this BAYES file is read as a Markov network", stacklevel=1)
        else:
            network = BayesianNetwork()
            factors.sort(key=lambda factor: factor.scope[-1])
    for variable, size in enumerate(sizes):
        network.declare(variable, range(size))
    network.factors = factors
    return network


def _read_scope(words: _Words, n_variables: int) -> tuple[int, ...]:
    length = words.integer("the size of a scope", 0, MOST_AXES)
    scope = tuple(words.integers(length, "a variable", 0, n_variables - 1))
    if len(set(scope)) < length:
        raise words.error("a scope names a variable twice")
    return scope


def _read_tables(
    words: _Words, scopes: list[tuple[int, ...]], sizes: list[int]
) -> list[NDArray[np.float64]]:
    tables = []
    numbers: dict[str, float] = {}
    # Relational networks repeat a few tables thousands of times.
    known: dict[tuple[tuple[int, ...], str], NDArray[np.float64]] = {}
    total = 0
    for place, scope in enumerate(scopes):
        shape = tuple([sizes[variable] for variable in scope])
        count = math.prod(shape)
        if (total := total + count) > MOST_ENTRIES:
            raise words.error(f"the tables have more than {MOST_ENTRIES:,} entries", words.next)
        key = shape, " ".join(words.words[words.next : words.next + 1 + count])
        if key in known:
            words.next += 1 + count
        else:
            words.integer(f"the number of entries of table {place}", count, count)
            spellings = words.take(count, f"the {count} entries of table {place}")
            entries = parse_entries(spellings, numbers)
            if isinstance(entries, Fault):
                raise words.error(entries.cause, words.next - count + entries.place)
            known[key] = np.array(entries).reshape(shape)
            known[key].flags.writeable = False
        tables.append(known[key])
    return tables


def _why_not_bayesian(factors: list[Factor], n_variables: int) -> str | None:
    """Published BAYES files often have evidence folded into their tables."""
    parents = {scope[-1]: scope[:-1] for scope, _ in factors if scope}
    if not len(parents) == len(factors) == n_variables:
        return "not every variable has exactly one table"
    if len(parents_first(parents)) < n_variables:
        return "the parents form a cycle"
    for scope, table in {id(factor.table): factor for factor in factors}.values():
        gap, row = worst_row(table)
        if gap > SILENT_GAP:
            return f"a row of variable {scope[-1]} sums to {sum(table[row].tolist()):.6g}"
    return None


def parse_uai_evidence(text: str, network: Network) -> list[dict[int, int]]:
    """The samples in either dialect: one record, or a count and then that many records."""
    words = _Words(text)
    if not words.words:
        raise words.error("the file is empty; for no evidence, write 0")
    first = words.integer("a count", 0, MOST_STATES)
    if len(words.words) == 1 + 2 * first:
        try:
            return [_read_record(words, first, network)]
        except LineError:
            if not _holds_records(words.words, first):
                raise
            words.next = 1
    elif not _holds_records(words.words, first):
        for _ in words.words[1:]:
            words.integer("a whole number", 0, MOST_STATES)
        raise words.error(
            f"the count {first} is followed by {len(words.words) - 1} numbers, which are neither "
            "that many pairs of variable and state nor that many samples",
            0,
        )
    return [
        _read_record(words, words.integer("a count", 0, MOST_STATES), network) for _ in range(first)
    ]


def _holds_records(words: list[str], count: int) -> bool:
    place = 1
    for _ in range(count):
        if place >= len(words) or not words[place].isdecimal():
            return False
        place += 1 + 2 * int(words[place][:_MOST_DIGITS])
    return place == len(words)


def _read_record(words: _Words, length: int, network: Network) -> dict[int, int]:
    observed: dict[int, int] = {}
    for _ in range(length):
        place = words.integer("a variable", 0, len(network.variables) - 1)
        state = words.integer(f"the state of variable {place}", 0, len(network.states[place]) - 1)
        if observed.setdefault(place, state) != state:
            raise words.error(f"variable {place} is given two different states")
    return observed
