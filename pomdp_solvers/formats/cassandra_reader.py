"""Reads Cassandra's .pomdp format: all that pomdp-solve reads, and more where intent is plain."""

import warnings
from contextlib import suppress
from functools import partial
from itertools import compress

import numpy as np
from scipy.sparse import csr_array

from pomdp_solvers.arrays import FloatArray, IntArray
from pomdp_solvers.errors import PomdpError
from pomdp_solvers.formats.cassandra_syntax import (
    STARTS,
    TABLES,
    CellRun,
    Indices,
    Numbers,
    Scanner,
    WordError,
    is_count,
    is_number,
    to_count,
)
from pomdp_solvers.formats.overrides import ANY, Overrides
from pomdp_solvers.model.limits import check_rows
from pomdp_solvers.model.names import Names, Spaces, quoted, suggestion
from pomdp_solvers.model.pomdp import POMDP
from pomdp_solvers.model.tables import RewardByOutcome, by_action, describe_row
from pomdp_solvers.model.validation import (
    WARNING_TOLERANCE,
    DistributionChecker,
    ModelWarning,
    checked_discount,
)

_SPACES = ("states", "actions", "observations")
_SHORTHANDS = ("uniform", "identity", "reset")
_WORTH_BATCHING = 32
_MANY_ROWS = 100_000
_VALUES = {"reward": False, "rewards": False, "cost": True, "costs": True}


def parse_cassandra(text: str, source: str) -> POMDP:
    """The model in this text. `source` names the file in messages."""
    return _Reader(text, source).read()


class _Table:
    """One of T, O and R, with what its statements need to be understood."""

    def __init__(self, name: str, *axes: Indices) -> None:
        self.axes = axes
        self.cells = Overrides(name, tuple(len(axis.names) for axis in axes))
        self.numbers = Numbers(are_probabilities=name != "reward")

    def fill_cells(self, run: CellRun, is_own: list[bool]) -> None:
        cells = [
            np.fromiter(map(axis.__getitem__, compress(column, is_own)), np.intc)
            for axis, column in zip(self.axes, run.fields, strict=False)
        ]
        values = self.numbers.array(list(compress(run.values, is_own)))
        self.cells.write_many(cells, values, np.fromiter(compress(run.positions, is_own), np.int64))

    def describe(self, cell: list[int]) -> str:
        parts = [
            f"every {axis.names.kind}" if index == ANY else axis.names.describe(index)
            for axis, index in zip(self.axes, cell, strict=False)
        ]
        return f"the {self.cells.name} table for {', '.join(parts)}"


class _Reader:
    def __init__(self, text: str, source: str) -> None:
        self._source = source
        self._scanner = Scanner(text)
        self._checker = DistributionChecker()
        self._declared: dict[str, int] = {}  # where each declaration is
        self._names: dict[str, Names] = {}
        self._tables: dict[str, _Table] = {}
        self._discount = 1.0
        self._is_cost = False
        self._start: FloatArray | None = None
        self._has_reset = False

    def read(self) -> POMDP:
        scanner = self._scanner
        try:
            for statement in scanner:
                if isinstance(statement, CellRun):
                    self._fill_cells(statement)
                elif statement[0] in TABLES:
                    self._fill(*statement)
                else:
                    self._declare(statement[0], statement[2])
            self._open_tables("the end of the file")
        except PomdpError as error:
            line = scanner.line_of_word(error.word if isinstance(error, WordError) else "")
            raise PomdpError(f"{self._source}, line {line}: {error}") from None
        return self._model()

    def _declare(self, keyword: str, words: list[str]) -> None:
        subject = "start" if keyword in STARTS else keyword
        if subject in self._declared:
            first = self._scanner.line(self._declared[subject])
            raise PomdpError(f"`{subject}:` was already given on line {first}")
        self._declared[subject] = self._scanner.position
        if not words:
            raise PomdpError(f"`{keyword}:` is followed by nothing")
        if subject == "start":
            self._start = self._start_belief(keyword, words)
        elif keyword in _SPACES:
            self._names[keyword] = _declared_names(keyword.removesuffix("s"), words)
        elif len(words) > 1:
            raise WordError(
                f"`{keyword}:` takes one word, but {quoted(words[1])} follows", words[1]
            )
        elif keyword == "discount":
            self._discount = checked_discount(Numbers(are_probabilities=False)[words[0]])
        elif words[0].lower() in _VALUES:
            self._is_cost = _VALUES[words[0].lower()]
        else:
            hint = suggestion(words[0], ("reward", "cost"))
            raise PomdpError(f"`values:` must be reward or cost, not {quoted(words[0])}{hint}")

    def _start_belief(self, keyword: str, words: list[str]) -> FloatArray:
        if "states" not in self._names:
            raise PomdpError("`states:` must come before `start:`")
        if self._has_reset:
            raise PomdpError("`start:` must come before the rows that `reset` to it")
        states = self._names["states"]
        if keyword == "start":
            if len(words) == 1 and words[0].lower() == "uniform" and words[0] not in states:
                words = ["*"]
            elif _is_vector(words, states):
                vector = Numbers(are_probabilities=True).array(words)
                if len(vector) != len(states):
                    raise PomdpError(
                        f"the start belief has {len(vector)} numbers for {len(states)} states; "
                        "to list states by index, write `start include:`"
                    )
                return vector
        listed = [*map(Indices(states).__getitem__, words)]
        mask = np.isin(np.arange(len(states)), listed) | (ANY in listed)
        if keyword == "start exclude":
            mask = ~mask
        if not mask.any():
            raise PomdpError("`start exclude:` leaves no state")
        return mask / mask.sum()

    def _open_tables(self, before: str) -> None:
        if self._tables:
            return
        for keyword in _SPACES:
            if keyword not in self._names:
                hint = "; without it this is an MDP" if keyword == "observations" else ""
                raise PomdpError(f"`{keyword}:` must come before {before}{hint}")
        states, actions, observations = (Indices(self._names[keyword]) for keyword in _SPACES)
        check_rows(len(actions.names), len(states.names))
        self._tables = {
            "T": _Table("transition", actions, states, states),
            "O": _Table("observation", actions, states, observations),
            "R": _Table("reward", actions, states, states, observations),
        }

    def _fill_cells(self, run: CellRun) -> None:
        if len(run.keywords) >= _WORTH_BATCHING:
            with suppress(PomdpError):  # one at a time, the error will come with its line
                self._open_tables("the tables")
                for keyword, table in self._tables.items():
                    table.fill_cells(run, [word == keyword for word in run.keywords])
                return
        for i, keyword in enumerate(run.keywords):
            self._scanner.position = run.positions[i]
            fields = [column[i] for column in run.fields[: 4 if keyword == "R" else 3]]
            self._fill(keyword, fields, [run.values[i]])

    def _fill(self, keyword: str, fields: list[str], words: list[str]) -> None:
        if not self._tables:
            self._open_tables(f"`{keyword}:`")
        table = self._tables[keyword]
        n_open = len(table.axes) - len(fields)
        if not 0 <= n_open <= 2:
            raise PomdpError(
                f"`{keyword}:` takes {len(table.axes) - 2} to {len(table.axes)} fields between "
                f"colons, not {len(fields)}; no colon comes before the numbers"
            )
        cell = [*map(Indices.__getitem__, table.axes, fields)]
        if len(words) > 1 and words[0].lower() in _SHORTHANDS:
            message = f"expected a keyword and a colon after `{words[0]}`, not {quoted(words[1])}"
            raise WordError(message, words[1])
        try:
            if n_open == 0 and len(words) == 1:
                table.cells.write(cell, table.numbers[words[0]], self._scanner.position)
            elif not (n_open and len(words) == 1 and self._fill_by_word(keyword, cell, words[0])):
                self._fill_by_numbers(table, cell, words)
        except WordError as error:
            raise WordError(
                f"{self._describe(table, cell, words, error)}: {error}", error.word
            ) from None

    def _describe(self, table: _Table, cell: list[int], words: list[str], error: WordError) -> str:
        """The part of a table that holds a bad word, down to its row of a matrix."""
        shape = table.cells.shape[len(cell) :]
        if len(shape) == 2 and len(words) > 1:
            return table.describe([*cell, min(words.index(error.word) // shape[1], shape[0] - 1)])
        return table.describe(cell)

    def _fill_by_word(self, keyword: str, cell: list[int], word: str) -> bool:
        cells, position = self._tables[keyword].cells, self._scanner.position
        everything = cell + [ANY] * (len(cells.shape) - len(cell))
        word = word.lower()
        if keyword == "R" or word not in _SHORTHANDS:
            return False
        n_states, width = cells.shape[1:]
        if word == "uniform":
            cells.write(everything, 1 / width, position)
        elif word == "identity" and n_states == width:
            rows = np.arange(n_states) if everything[1] == ANY else np.array(cell[1:])
            cells.write(everything, 0.0, position)
            cells.write_many((cell[0], rows, rows), np.ones(len(rows)), position)
        elif word == "reset" and keyword == "T":
            self._has_reset = True
            cells.write(everything, 1 / width if self._start is None else 0.0, position)
            if self._start is not None:
                support = np.flatnonzero(self._start)
                cells.write_many((*everything[:2], support), self._start[support], position)
        else:
            raise PomdpError(f"`{word}` does not fit {self._tables[keyword].describe(cell)}")
        return True

    def _fill_by_numbers(self, table: _Table, cell: list[int], words: list[str]) -> None:
        scanner = self._scanner
        shape = table.cells.shape[len(cell) :]
        values = table.numbers.array(words)
        if len(values) != np.prod(shape):
            raise self._wrong_length(table, cell, len(values))
        table.cells.write(cell + [ANY] * len(shape), 0.0, scanner.position)
        places = np.nonzero(values.reshape(shape))
        origins: int | IntArray = scanner.position
        if len(shape) == 2:
            origins = np.array(scanner.row_positions(shape[1], shape[0]))[places[0]]
        table.cells.write_many((*cell, *places), values[values != 0], origins)

    def _wrong_length(self, table: _Table, cell: list[int], count: int) -> PomdpError:
        shape = table.cells.shape[len(cell) :]
        needed = " x ".join(map(str, shape)) or "1"
        message = f"{table.describe(cell)} has {count} numbers, but needs {needed}"
        uneven = self._scanner.first_uneven_line(shape[1], count) if len(shape) == 2 else None
        if uneven is not None and uneven[0] < shape[0]:
            row, position, length = uneven
            state = table.axes[len(cell)].names.describe(row)
            found = (
                f"has {length}, on line {self._scanner.line(position)}" if length else "is missing"
            )
            message += f": the row for {state} {found}"
        elif len(shape) == 2 and count < shape[0] * shape[1]:
            state = table.axes[len(cell)].names.describe(count // shape[1])
            message += f": the row for {state} is missing"
        return PomdpError(message)

    def _model(self) -> POMDP:
        spaces = Spaces(*(self._names[keyword] for keyword in _SPACES))
        if self._start is not None:
            where = self._place(self._declared["start"])
            self._start = self._checker.vector(self._start, f"{where}: the start belief")
        if len(spaces.actions) * len(spaces.states) > _MANY_ROWS:
            for keyword in "TO":
                self._refuse_empty_row(keyword, spaces)
        transition, observation = (self._distributions(keyword, spaces) for keyword in "TO")
        model = POMDP.from_arrays(
            transition,
            observation,
            _rewards(self._tables["R"].cells),
            self._discount,
            states=spaces.states.values,
            actions=spaces.actions.values,
            observations=spaces.observations.values,
            initial=self._start,
            is_cost=self._is_cost,
        )
        self._checker.warn(stacklevel=6)
        if "discount" not in self._declared:
            message = f"{self._source} has no `discount:`, so the discount is 1"
            warnings.warn(message, ModelWarning, stacklevel=5)
        return model

    def _refuse_empty_row(self, keyword: str, spaces: Spaces) -> None:
        """A short file must not cost the memory of the tables that its header announces."""
        cells = self._tables[keyword].cells
        if (row := cells.first_empty_row()) is not None:
            self._checker.vector(np.zeros(1), self._describe_row(cells, spaces, *row))

    def _describe_row(self, cells: Overrides, spaces: Spaces, action: int, state: int) -> str:
        where = self._place(cells.origin_of_row(action, state))
        return f"{where}: {describe_row(cells.name, spaces, action, state)}"

    def _distributions(self, keyword: str, spaces: Spaces) -> list[csr_array]:
        cells = self._tables[keyword].cells
        describe = partial(self._describe_row, cells, spaces)
        try:
            matrices = by_action(cells.matrix(), len(spaces.states))
        except PomdpError as error:
            raise PomdpError(f"{self._source}: {error}") from None
        return [self._checker.rows(m, partial(describe, a)) for a, m in enumerate(matrices)]

    def _place(self, position: int | None) -> str:
        if position is None:
            return f"{self._source}, by its last line {self._scanner.last_line}"
        return f"{self._source}, line {self._scanner.line(position)}"


def _declared_names(kind: str, words: list[str]) -> Names:
    if len(words) == 1 and is_count(words[0]):
        return Names(kind, to_count(words[0]))
    if len(words) == 1 and is_number(words[0].replace(",", "")):
        raise PomdpError(f"the number of {kind}s must be in plain digits, not {quoted(words[0])}")
    if "*" in words:
        raise PomdpError(f"`*` stands for every {kind} and cannot name one")
    return Names(kind, words)


def _is_vector(words: list[str], states: Names) -> bool:
    """Whether the words after `start:` are probabilities and not a list of states."""
    if not all(is_number(word.replace(",", ".")) for word in words):
        return len(words) == len(states) and is_number(words[0]) and words[0] not in states
    if len(set(words)) < len(words) or not all(is_count(w) or w in states for w in words):
        return True
    sums_to_one = abs(sum(float(word.replace(",", ".")) for word in words) - 1) <= WARNING_TOLERANCE
    if len(words) == len(states):
        return sums_to_one
    return sums_to_one and len(words) > 1 and words[0] not in states


def _rewards(cells: Overrides) -> FloatArray | RewardByOutcome:
    if not cells.depends_on(2) and not cells.depends_on(3):
        return cells.look_up((np.arange(cells.shape[0])[:, None], np.arange(cells.shape[1])))

    def look_up(
        action: int, states: IntArray, after: IntArray, seen: IntArray | None
    ) -> FloatArray:
        return cells.look_up((action, states, after, 0 if seen is None else seen))

    return RewardByOutcome(look_up, cells.depends_on(3))
