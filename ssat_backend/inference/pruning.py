"""Cutting a network down to the part that a query depends on, before it is encoded.

Evidence slices the tables, and zeros then rule out further states. A table that no longer varies
with a variable loses it. A variable that is summed over and left in a single table is summed out
of it: that removes barren nodes (Shachter 1986), leaf by leaf, and needs no arrows, so it serves
Markov networks too. Of two variables that determine each other, one stands in for both.
Every step keeps the value exactly.
"""

from collections import Counter
from collections.abc import Collection, Mapping
from dataclasses import dataclass
from decimal import Decimal
from typing import NamedTuple

from ssat_backend.inference.networks import Network
from ssat_backend.inference.tables import Domain, Shelf, Table
from ssat_backend.solving.result import WIDE


class Term(NamedTuple):
    """A table over what is left of its variables' domains."""

    scope: tuple[int, ...]
    table: Table


@dataclass(frozen=True, eq=False)
class Core:
    """What is left of a network: `scale` times the product of the terms, over `variables`."""

    variables: list[int]  # places in the network
    domains: list[Domain]  # [place]
    # For each kept variable that is not forced: the one of `variables` that it is, or is tied to.
    # Their domains then correspond, state by state.
    proxies: dict[int, int]
    terms: list[Term]
    scale: Decimal  # 0 if the evidence is already seen to be impossible

    @property
    def ceiling(self) -> Decimal:
        """What the sum would be if every term were everywhere at its largest."""
        numbers = Counter(table.peak for _, table in self.terms)
        numbers.update(len(self.domains[place]) for place in self.variables)
        return WIDE.multiply(self.scale, product(numbers))


def prune(network: Network, observed: Mapping[int, int], kept: Collection[int]) -> Core:
    """`kept` variables are asked about, and so are never summed out."""
    return _Pruner(network, observed, kept).run()


def product(constants: Counter[float]) -> Decimal:
    """Of each number to the power of its count."""
    result = Decimal(1)
    for number, count in constants.items():
        result = WIDE.multiply(result, WIDE.power(WIDE.create_decimal(number), count))
    return result


class _Pruner:
    def __init__(
        self, network: Network, observed: Mapping[int, int], kept: Collection[int]
    ) -> None:
        self._kept = set(kept)
        self._domains: list[Domain] = [range(size) for size in network.sizes]
        self._constants: Counter[float] = Counter()
        shelf = Shelf()
        self._scopes = [factor.scope for factor in network.factors]
        self._tables = [shelf.table(factor.table) for factor in network.factors]
        self._holders: list[set[int]] = [set() for _ in self._domains]  # [place]: its terms
        for term, scope in enumerate(self._scopes):
            for place in scope:
                self._holders[place].add(term)
        self._changed = dict.fromkeys(range(len(self._scopes)))  # an ordered set of terms
        self._loosened = list(range(len(self._domains)))  # variables that may be leaves now
        self._pairs: list[int] = []  # terms that may tie two variables
        self._summed: set[int] = set()
        self._ties: list[
            tuple[int, int, dict[int, int]]
        ] = []  # gone, heir, its state by the heir's
        for place, state in observed.items():
            self._restrict(place, (state,))

    def run(self) -> Core:
        while self._changed or self._loosened or self._pairs:
            if self._changed:
                if not self._reduce(self._changed.popitem()[0]):
                    return Core([], self._domains, {}, [], Decimal(0))
            elif self._loosened:
                self._sum_out_if_leaf(self._loosened.pop())
            else:
                self._merge_if_tied(self._pairs.pop())
        terms = []
        for scope, table in zip(self._scopes, self._tables, strict=True):
            if scope:
                terms.append(Term(scope, table))
            elif table.peak != 1:
                self._constants[table.peak] += 1
        variables = []
        for place, domain in enumerate(self._domains):
            if len(domain) == 1 or place in self._summed:
                continue
            if self._holders[place] or place in self._kept:
                variables.append(place)
            else:
                self._constants[len(domain)] += 1
        proxies = {place: place for place in variables if place in self._kept}
        for gone, heir, states in reversed(self._ties):
            self._domains[gone] = tuple([states[state] for state in self._domains[heir]])
            if heir in proxies:
                proxies[gone] = proxies[heir]
        return Core(variables, self._domains, proxies, terms, product(self._constants))

    def _restrict(self, place: int, indices: tuple[int, ...]) -> None:
        domain = self._domains[place]
        self._domains[place] = tuple([domain[index] for index in indices])
        for term in self._holders[place]:
            self._tables[term] = self._tables[term].take(self._scopes[term].index(place), indices)
            self._changed[term] = None

    def _reduce(self, term: int) -> bool:
        """False if the term is 0 throughout."""
        table, scope = self._tables[term], self._scopes[term]
        if table.peak == 0:
            return False
        reduced, axes, supports = table.reduction
        for axis, indices in supports:
            self._restrict(scope[axis], indices)
        self._tables[term] = reduced
        self._changed.pop(term, None)
        if len(axes) == 2:
            self._pairs.append(term)
        if len(axes) < len(scope):
            self._scopes[term] = tuple([scope[axis] for axis in axes])
            for axis, place in enumerate(scope):
                if axis not in axes:
                    self._holders[place].discard(term)
                    self._loosened.append(place)
        return True

    def _sum_out_if_leaf(self, place: int) -> None:
        if len(self._holders[place]) != 1 or place in self._kept:
            return
        (term,) = self._holders[place]
        table, scope = self._tables[term], self._scopes[term]
        if table.is_moderate:
            axis = scope.index(place)
            self._tables[term] = table.summed(axis)
            self._scopes[term] = scope[:axis] + scope[axis + 1 :]
            self._holders[place].clear()
            self._summed.add(place)
            self._changed[term] = None

    def _merge_if_tied(self, term: int) -> None:
        scope, pairing = self._scopes[term], self._tables[term].pairing
        if pairing is None:
            return
        axis = int(len(self._holders[scope[1]]) <= len(self._holders[scope[0]]))
        gone, heir = scope[axis], scope[1 - axis]
        if gone in self._kept:
            self._kept.add(heir)
            states = [self._domains[gone][index] for index in pairing[axis]]
            self._ties.append((gone, heir, dict(zip(self._domains[heir], states, strict=True))))
        for holder in sorted(self._holders[gone]):
            scope = self._scopes[holder]
            table = self._tables[holder].take(scope.index(gone), pairing[axis])
            if heir in scope:
                table = table.diagonal(scope.index(gone), scope.index(heir))
                scope = (*(place for place in scope if place not in (gone, heir)), gone)
                self._changed[holder] = None
            self._scopes[holder] = tuple([heir if place == gone else place for place in scope])
            self._tables[holder] = table
        self._holders[heir] |= self._holders[gone]
        self._holders[gone].clear()
        self._summed.add(gone)
