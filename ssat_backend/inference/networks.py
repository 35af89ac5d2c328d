"""Bayesian and Markov networks over discrete variables: both are products of tables."""

import copy
import difflib
import warnings
from collections.abc import Hashable, Iterable, Mapping, Sequence
from numbers import Integral
from typing import Any, NamedTuple, Self

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ssat_backend.errors import FormulaError
from ssat_backend.formulas.distributions import LARGEST_GAP, SILENT_GAP

MOST_STATES = 2**24  # of all variables together
MOST_ENTRIES = 2**25  # of all tables in a file
MOST_AXES = 32

Evidence = Mapping[Any, Any]  # a state for each of some variables, both by name


class Factor(NamedTuple):
    """A table with one axis for each variable of its scope. Variables go by their places."""

    scope: tuple[int, ...]
    table: NDArray[np.float64]


class Network:
    """Named variables with named states, and tables whose product weighs each joint state."""

    def __init__(self) -> None:
        self.variables: list[Hashable] = []
        self.states: list[Sequence[Hashable]] = []  # [place]
        self.factors: list[Factor] = []
        self._places: dict[Hashable, int] = {}

    @property
    def sizes(self) -> list[int]:
        return [len(states) for states in self.states]

    def has_variable(self, variable: Hashable) -> bool:
        return isinstance(variable, Hashable) and variable in self._places

    def states_of(self, variable: Hashable) -> Sequence[Hashable]:
        return self.states[self.place_of(variable)]

    def place_of(self, variable: Hashable) -> int:
        """Where a variable stands in `variables`. The text of a name serves as the name."""
        if self.has_variable(variable):
            return self._places[variable]
        is_number = isinstance(variable, str) and variable.isdecimal()
        if is_number and (number := int(str(variable)[:19])) in self._places:
            return self._places[number]
        return _find(variable, self.variables, "the network has no variable")

    def places_of(self, variables: Iterable[Hashable]) -> list[int]:
        """The same for several; a lone name counts as one variable."""
        if isinstance(variables, str) or not isinstance(variables, Iterable):
            return [self.place_of(variables)]
        return [self.place_of(variable) for variable in variables]

    def observations(self, evidence: Evidence | None) -> dict[int, int]:
        """Evidence in terms of places and the numbers of states."""
        if not isinstance(evidence, Mapping | None):
            raise FormulaError(f"evidence must map variables to states, not be {evidence!r:.60}")
        observed: dict[int, int] = {}
        self.observe(observed, (evidence or {}).items())
        return observed

    def observe(self, observed: dict[int, int], pairs: Iterable[tuple[Hashable, Hashable]]) -> None:
        """Add pairs of a variable and its state to some observations."""
        for variable, state in pairs:
            place = self.place_of(variable)
            number = self.number_of(place, state)
            if observed.setdefault(place, number) != number:
                raise FormulaError(f"the evidence gives {variable!r} two different states")

    def named(self, observed: Mapping[int, int]) -> dict[Hashable, Hashable]:
        """The reverse of `observations`."""
        return {self.variables[place]: self.states[place][k] for place, k in observed.items()}

    def number_of(self, place: int, state: Hashable) -> int:
        try:
            return self.states[place].index(state)
        except ValueError:
            complaint = f"the variable {self.variables[place]!r} has no state"
            return _find(state, self.states[place], complaint)

    def declare(self, variable: Hashable, states: Sequence[Hashable]) -> None:
        """Append a variable whose states are known to be sound."""
        if not isinstance(variable, Hashable):
            raise FormulaError(f"{variable!r:.60} cannot name a variable: it is not hashable")
        if variable in self._places:
            raise FormulaError(f"the network already has a variable {variable!r}")
        self._places[variable] = len(self.variables)
        self.variables.append(variable)
        self.states.append(states)

    def copy(self) -> Self:
        """A network that later additions to this one do not reach. The tables are shared."""
        twin = copy.copy(self)
        vars(twin).update({name: copy.copy(part) for name, part in vars(self).items()})
        return twin

    def _scope(self, variables: Iterable[Hashable], owner: str) -> tuple[int, ...]:
        scope = tuple(self.places_of(variables))
        if len(set(scope)) < len(scope):
            raise FormulaError(f"{owner} names a variable twice")
        if len(scope) >= MOST_AXES:
            raise FormulaError(f"{owner} must have fewer than {MOST_AXES} variables")
        return scope

    def __repr__(self) -> str:
        counts = f"{len(self.variables)} variables and {len(self.factors)} tables"
        return f"<{type(self).__name__} of {counts}>"


class BayesianNetwork(Network):
    """Each variable has a distribution given its parents: `factors[place]`, itself last."""

    def add(
        self,
        variable: Hashable,
        table: ArrayLike,
        *,
        parents: Iterable[Hashable] = (),
        states: Iterable[Hashable] | None = None,
    ) -> None:
        """Add a variable after its parents.

        `table[u1, ..., uk, x]` is the probability of its state x given its parents' states u.
        States are numbered from 0 unless `states` names them.
        """
        owner = f"the table of {variable!r}"
        scope = self._scope(parents, owner)
        entries = _as_table(table, owner)
        own = as_states(variable, (entries.shape or (1,))[-1] if states is None else states)
        _require_shape(entries, (*(len(self.states[p]) for p in scope), len(own)), owner)
        sums = entries.sum(axis=-1, keepdims=True)
        gap, row = worst_row(entries)
        if gap > LARGEST_GAP:
            raise FormulaError(self.describe_row(variable, scope, row, entries))
        if gap > SILENT_GAP:
            warnings.warn("distributions that sum to nearly 1 were rescaled", stacklevel=1)
        self.declare(variable, own)
        self.factors.append(Factor((*scope, len(self.variables) - 1), entries / sums))

    def parents_of(self, variable: Hashable) -> list[Hashable]:
        return [self.variables[p] for p in self.factors[self.place_of(variable)].scope[:-1]]

    def describe_row(
        self,
        variable: Hashable,
        parents: Sequence[int],
        row: Sequence[int],
        table: NDArray[np.float64],
    ) -> str:
        """The complaint about a row that is no distribution."""
        pairs = zip(parents, row, strict=True)
        given = ", ".join(f"{self.variables[p]}={self.states[p][k]}" for p, k in pairs)
        subject = f"{variable!r} given {given}" if given else repr(variable)
        return f"the probabilities of {subject} sum to {table[tuple(row)].sum():.6g}, not 1"


class MarkovNetwork(Network):
    """Any non-negative tables. `variables` gives each variable's states, or their number."""

    def __init__(self, variables: Mapping[Any, int | Iterable[Hashable]]) -> None:
        super().__init__()
        if not isinstance(variables, Mapping):
            raise FormulaError("a Markov network needs a mapping from variables to their states")
        for variable, states in variables.items():
            self.declare(variable, as_states(variable, states))

    def add(self, variables: Iterable[Hashable], table: ArrayLike) -> None:
        """Multiply by a table that has one axis for each of these variables."""
        scope = self._scope(variables, "a table")
        owner = f"the table over {[self.variables[place] for place in scope]}"
        entries = _as_table(table, owner)
        _require_shape(entries, tuple(len(self.states[place]) for place in scope), owner)
        self.factors.append(Factor(scope, entries))


def as_states(variable: Hashable, states: int | Iterable[Hashable]) -> Sequence[Hashable]:
    """Check a variable's states, given by name or by their number."""
    if isinstance(states, Integral):
        if not 1 <= int(states) <= MOST_STATES:
            raise FormulaError(f"{variable!r} must have 1 to {MOST_STATES:,} states, not {states}")
        return range(int(states))
    if isinstance(states, str | set | frozenset) or not isinstance(states, Iterable):
        raise FormulaError(f"the states of {variable!r} must be a list or a whole number")
    listed = tuple(states)
    if not listed:
        raise FormulaError(f"{variable!r} needs at least one state")
    if not all(isinstance(state, Hashable) for state in listed):
        raise FormulaError(f"the states of {variable!r} must be hashable")
    if len(set(listed)) < len(listed):
        raise FormulaError(f"{variable!r} has two states of the same name")
    return listed


def worst_row(table: NDArray[np.float64]) -> tuple[float, tuple[int, ...]]:
    """How far from 1 a sum over the last axis gets, and where."""
    with np.errstate(over="ignore"):
        gaps = np.abs(table.sum(axis=-1) - 1)
    return float(gaps.max()), tuple(map(int, np.unravel_index(gaps.argmax(), gaps.shape)))


def parents_first(parents: Mapping[int, Sequence[int]]) -> list[int]:
    """The keys in topological order, without those on or below a cycle."""
    children: dict[int, list[int]] = {child: [] for child in parents}
    n_waiting = dict.fromkeys(parents, 0)
    for child, own_parents in parents.items():
        for parent in own_parents:
            if parent in children:
                children[parent].append(child)
                n_waiting[child] += 1
    order = [child for child, count in n_waiting.items() if not count]
    for parent in order:
        for child in children[parent]:
            n_waiting[child] -= 1
            if not n_waiting[child]:
                order.append(child)
    return order


def _as_table(table: ArrayLike, owner: str) -> NDArray[np.float64]:
    try:
        entries = np.array(table, dtype=np.float64)
    except (TypeError, ValueError, OverflowError):
        raise FormulaError(f"{owner} must be a rectangular array of numbers") from None
    for entry in entries[~(np.isfinite(entries) & (entries >= 0))]:
        raise FormulaError(f"{owner} holds {entry}; entries must be finite and not negative")
    return entries


def _require_shape(table: NDArray[np.float64], shape: tuple[int, ...], owner: str) -> None:
    if table.shape != shape:
        raise FormulaError(f"{owner} must have the shape {shape}, not {table.shape}")


def _find(wanted: object, names: Sequence[Hashable], complaint: str) -> int:
    """The place of the name that is spelled like this, or an error with the nearest one."""
    spellings = [str(name) for name in names]
    if str(wanted) in spellings:
        return spellings.index(str(wanted))
    if len(names) <= 12:
        hint = f"; there are {', '.join(spellings)}" if names else ""
    else:
        folded = {spelling.casefold(): spelling for spelling in spellings[:20_000]}
        near = difflib.get_close_matches(str(wanted).casefold()[:80], folded, n=1)
        is_named = isinstance(names[0], str)
        hint = f"; did you mean {folded[near[0]]!r}?" if near and is_named else ""
    raise FormulaError(f"{complaint} {wanted!r:.80}{hint}")
