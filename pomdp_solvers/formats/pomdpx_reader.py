"""Reads POMDPX (Ong, Png, Hsu and Lee 2009) by multiplying its factors out into flat tables.

A flat state lists the fully observed variables and then the hidden ones, the first varying slowest.
That is the order of SARSOP's policies. The fully observed variables join the observation.
"""

import itertools
import math
import warnings
from collections.abc import Hashable, Iterable, Mapping, Sequence
from functools import cached_property, partial
from graphlib import CycleError, TopologicalSorter
from typing import Any
from xml.etree.ElementTree import Element

import numpy as np
from scipy.sparse import csr_array

from pomdp_solvers.arrays import FloatArray, IntArray
from pomdp_solvers.errors import PomdpError
from pomdp_solvers.formats.cassandra_syntax import Numbers
from pomdp_solvers.formats.pomdpx_syntax import Document, Factor, Variable
from pomdp_solvers.model.limits import check_count, check_entries, check_rows
from pomdp_solvers.model.names import Names, quoted
from pomdp_solvers.model.pomdp import POMDP
from pomdp_solvers.model.tables import RewardByOutcome, compact, entries_of_rows
from pomdp_solvers.model.validation import DistributionChecker, ModelWarning, checked_discount

_SECTIONS = (
    "Description",
    "Discount",
    "Variable",
    "InitialStateBelief",
    "StateTransitionFunction",
    "ObsFunction",
    "RewardFunction",
)


def parse_pomdpx(text: str, source: str) -> POMDP:
    return _Reader(Document(text, source)).read()


class _Group:
    """Variables whose values together make one flat index."""

    def __init__(self, variables: Iterable[Variable]) -> None:
        self.variables = list(variables)
        sizes = [len(variable.values) for variable in self.variables]
        self.size = math.prod(sizes)
        self.strides = {v: math.prod(sizes[i + 1 :]) for i, v in enumerate(self.variables)}

    def value(self, variable: Variable, flat: Any) -> Any:
        return flat // self.strides[variable] % len(variable.values)

    def names(self) -> list[tuple[Hashable, ...]]:
        return list(itertools.product(*(variable.values.values for variable in self.variables)))


def _value(variable: Variable, known: Mapping[_Group, Any]) -> Any:
    return next(g.value(variable, flat) for g, flat in known.items() if variable in g.strides)


def _by_name(*groups: _Group) -> dict[str, Variable]:
    return {variable.name: variable for group in groups for variable in group.variables}


def _plain(names: Iterable[tuple[Hashable, ...]]) -> list[Hashable]:
    return [name[0] if len(name) == 1 else name or "none" for name in names]


class _Conditional:
    """A factor as a sparse matrix, from its parents' values to its children's."""

    def __init__(self, factor: Factor, document: Document) -> None:
        self.parents, self.children = _Group(factor.parents), _Group(factor.children)
        self._cells, self._place = factor.cells, document.place(factor.element)

    @cached_property
    def _matrix(self) -> csr_array:
        try:
            return csr_array(self._cells.matrix().reshape((self.parents.size, self.children.size)))
        except PomdpError as error:
            raise PomdpError(f"{self._place}: {error}") from None

    def outcomes(
        self, rows: IntArray, checker: DistributionChecker
    ) -> tuple[IntArray, IntArray, FloatArray]:
        """Each outcome's place in `rows`, value and chance. Only rows that occur must sum to 1."""
        used, places = np.unique(rows, return_inverse=True)
        matrix = checker.rows(self._matrix[used], partial(self._describe, used))
        count = int(np.diff(matrix.indptr)[places].sum())
        try:
            check_entries("flat", count)
        except PomdpError as error:
            raise PomdpError(f"{self._place}: {error}") from None
        owners, entries = entries_of_rows(matrix, places)
        return owners, matrix.indices[entries].astype(np.int64), matrix.data[entries]

    def _describe(self, used: IntArray, row: int) -> str:
        parents = self.parents
        given = ", ".join(
            f"{v.name} = {v.values.values[parents.value(v, used[row])]}" for v in parents.variables
        )
        where = f"{self._place}: the distribution of {self._cells.name}"
        return f"{where} given {given}" if given else where


class _Reader:
    def __init__(self, document: Document) -> None:
        self._document = document
        self._checker = DistributionChecker()
        if document.root.tag != "pomdpx":
            raise document.error(document.root, f"expected <pomdpx>, not <{document.root.tag}>")
        document.check_children(document.root, _SECTIONS)
        declarations = document.only(document.root, "Variable")
        document.check_children(declarations, ("StateVar", "ObsVar", "ActionVar", "RewardVar"))
        self._declared: set[str] = set()
        states = sorted(declarations.findall("StateVar"), key=lambda e: not self._is_visible(e))
        self._before = self._group(states, "vnamePrev", "state")
        self._after = self._group(states, "vnameCurr", "state")
        self._visible = _Group(self._after.variables[: sum(map(self._is_visible, states))])
        self._action = self._group(declarations.findall("ActionVar"), "vname", "action")
        self._signal = self._group(declarations.findall("ObsVar"), "vname", "observation")
        self._reward = self._group(declarations.findall("RewardVar"), "vname", "reward")
        try:
            if not states or not self._action.variables:
                raise PomdpError("<Variable> needs a <StateVar> and an <ActionVar>")
            check_rows(self._action.size, self._before.size)
        except PomdpError as error:
            raise document.error(declarations, error) from None

    def read(self) -> POMDP:
        discount, initial = self._discount(), self._initial()
        transition = self._matrices("StateTransitionFunction", self._before, self._after)
        signals = self._matrices("ObsFunction", self._after, self._signal)
        observation, observations, signal_of = self._with_visible_part(signals)
        model = POMDP.from_arrays(
            transition,
            observation,
            self._rewards(signal_of),
            discount,
            states=_plain(self._before.names()),
            actions=_plain(self._action.names()),
            observations=observations,
            initial=initial,
        )
        self._checker.warn(stacklevel=5)
        if model.initial.reshape(self._visible.size, -1).any(axis=1).sum() > 1:
            self._warn(
                "starts with its fully observed variables uncertain; they are seen after each "
                "action, so the first action is chosen without them"
            )
        return model

    def _warn(self, message: str) -> None:
        warnings.warn(f"{self._document.source} {message}", ModelWarning, stacklevel=5)

    def _is_visible(self, element: Element) -> bool:
        word = element.get("fullyObs", "false").strip().lower()
        if word not in ("true", "false", "1", "0"):
            raise self._document.error(element, f"fullyObs is {quoted(word)}, not true or false")
        return word in ("true", "1")

    def _group(self, elements: Sequence[Element], attribute: str, kind: str) -> _Group:
        document, variables, size = self._document, [], 1
        for element in elements:
            name = document.attribute(element, attribute)
            if name in self._declared:
                raise document.error(element, f"the variable {quoted(name)} is declared twice")
            self._declared.add(name)
            if kind == "reward":
                variables.append(Variable(name, Names("state", 1)))
                continue
            variables.append(Variable(name, Names(kind, document.values(element, kind))))
            size *= len(variables[-1].values)
            try:
                check_count(kind, size)
            except PomdpError as error:
                raise document.error(element, error) from None
        return _Group(variables)

    def _discount(self) -> float:
        element = self._document.optional(self._document.root, "Discount")
        if element is None:
            self._warn("has no <Discount>, so the discount is 1")
            return 1.0
        text = " ".join(self._document.words(element))
        try:
            return checked_discount(Numbers(are_probabilities=False)[text])
        except PomdpError as error:
            raise self._document.error(element, error) from None

    def _initial(self) -> FloatArray | None:
        if self._document.optional(self._document.root, "InitialStateBelief") is None:
            return None
        names = _by_name(self._before)
        names |= dict(zip(_by_name(self._after), self._before.variables, strict=True))
        factors = self._conditionals("InitialStateBelief", self._before, names, names)
        _, states, chances = self._multiply(factors, {}, 1, self._before)
        return np.bincount(states, chances, self._before.size).astype(np.float64)

    def _matrices(self, section: str, given: _Group, target: _Group) -> list[csr_array]:
        parents = _by_name(self._action, given, target)
        factors = self._conditionals(section, target, _by_name(target), parents)
        matrices, n_entries = [], 0
        for action in range(self._action.size):
            known = {self._action: np.full(given.size, action), given: np.arange(given.size)}
            entries = self._multiply(factors, known, given.size, target)
            n_entries += len(entries[0])
            try:
                check_entries(f"flat <{section}>", n_entries)
            except PomdpError as error:
                raise PomdpError(f"{self._document.source}: {error}") from None
            matrices.append(compact(*entries, (given.size, target.size)))
        return matrices

    def _conditionals(
        self,
        section: str,
        target: _Group,
        children: Mapping[str, Variable],
        parents: Mapping[str, Variable],
    ) -> list[_Conditional]:
        """The factors of a section, parents first."""
        document = self._document
        if not target.variables and document.optional(document.root, section) is None:
            return []
        element = document.only(document.root, section)
        document.check_children(element, ("CondProb",))
        factor_of: dict[Variable, Factor] = {}
        for table in element:
            factor = document.factor(table, children, parents)
            for child in factor.children:
                if factor_of.setdefault(child, factor) is not factor:
                    raise document.error(table, f"{child.name} has a second table")
        for variable in target.variables:
            if variable not in factor_of:
                raise document.error(element, f"<{section}> has no table for {variable.name}")
        needs = {f: [factor_of[p] for p in f.parents if p in factor_of] for f in factor_of.values()}
        try:
            return [_Conditional(f, document) for f in TopologicalSorter(needs).static_order()]
        except CycleError:
            raise document.error(element, "its variables depend on each other in a cycle") from None

    def _multiply(
        self, factors: list[_Conditional], given: dict[_Group, IntArray], n: int, target: _Group
    ) -> tuple[IntArray, IntArray, FloatArray]:
        """The joint distribution of `target` for each of n given cases, as sparse entries."""
        cases, flat, chances = np.arange(n), np.zeros(n, dtype=np.int64), np.ones(n)
        for factor in factors:
            known = {group: values[cases] for group, values in given.items()} | {target: flat}
            rows = np.zeros(len(cases), dtype=np.int64)
            for parent, stride in factor.parents.strides.items():
                rows += _value(parent, known) * stride
            owners, outcomes, shares = factor.outcomes(rows, self._checker)
            cases, flat, chances = cases[owners], flat[owners], chances[owners] * shares
            for child in factor.children.variables:
                flat += factor.children.value(child, outcomes) * target.strides[child]
        return cases, flat, chances

    def _with_visible_part(
        self, signals: list[csr_array]
    ) -> tuple[list[csr_array], list[Hashable], IntArray]:
        """The observation tables, the observations' names, and the signal in each observation."""
        n_signals, n_states = self._signal.size, self._after.size
        if not self._visible.variables:
            return signals, _plain(self._signal.names()), np.arange(n_signals)
        n_hidden = n_states // self._visible.size
        parts = [matrix.tocoo() for matrix in signals]
        codes = [part.row.astype(np.int64) // n_hidden * n_signals + part.col for part in parts]
        possible = np.unique(np.concatenate(codes))
        matrices = [
            compact(part.row, np.searchsorted(possible, code), part.data, (n_states, len(possible)))
            for part, code in zip(parts, codes, strict=True)
        ]
        visible, signal = self._visible.names(), self._signal.names()
        names = _plain(visible[code // n_signals] + signal[code % n_signals] for code in possible)
        return matrices, names, possible % n_signals

    def _rewards(self, signal_of: IntArray) -> FloatArray | RewardByOutcome:
        document = self._document
        section = document.only(document.root, "RewardFunction")
        document.check_children(section, ("Func",))
        groups = (self._action, self._before, self._after, self._signal)
        factors = [document.factor(e, _by_name(self._reward), _by_name(*groups)) for e in section]

        def total(*flats: Any) -> FloatArray:
            known = dict(zip(groups, flats, strict=False))
            paid = np.zeros(len(flats[1]))
            for factor in factors:
                paid += factor.cells.look_up([_value(p, known) for p in factor.parents])
            return paid

        used = {parent for factor in factors for parent in factor.parents}
        if used.isdisjoint(self._after.variables + self._signal.variables):
            states = np.arange(self._before.size)
            return np.array([total(action, states) for action in range(self._action.size)])
        return RewardByOutcome(
            lambda a, s, after, seen: total(a, s, after, 0 if seen is None else signal_of[seen]),
            not used.isdisjoint(self._signal.variables),
        )
