"""The default encoding: a pruned network as an SSAT formula.

The variables to maximise over are existential and outermost. The other variables are random, and
the formula's scale undoes their weights; so the search may branch on them in any order, and can
report their posteriors. The coins of the tables (see gadgets.py) come last.
"""

from collections import Counter, defaultdict
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from ssat_backend.formulas.formula import Formula, Quantifier
from ssat_backend.inference.gadgets import ABSENT, Gadget, Workshop
from ssat_backend.inference.pruning import Core, product
from ssat_backend.inference.tables import Domain, Table
from ssat_backend.solving.result import WIDE

_SMALLEST_WEIGHT = 1e-140
_BYTES_PER_LITERAL = 32
_FEW_LITERALS = 1000


@dataclass(frozen=True, eq=False)
class Encoding:
    formula: Formula
    places: list[int]  # [variable before the coins]: its place in the network
    variables: dict[int, int]  # [place]: the variable that stands for a kept one, unless forced
    domains: list[Domain]  # [place]: the state that each value of the formula's variable stands for


def bytes_to_encode(core: Core) -> int:
    """About the most that `encode` takes. Only large tables are worth counting."""
    sizes = (table.entries.size * (len(scope) + 1) for scope, table in core.terms)
    return _BYTES_PER_LITERAL * sum(size for size in sizes if size > _FEW_LITERALS)


def encode(core: Core, maximises: bool) -> Encoding:
    """The kept variables are either all maximised over, or summed like the rest."""
    maximised = core.proxies if maximises else {}
    outer = [place for place in core.variables if place in maximised]
    summed = [place for place in core.variables if place not in maximised]
    priors = _Priors(core, summed)
    scopes: defaultdict[Table, list[tuple[int, ...]]] = defaultdict(list)
    for scope, table in core.terms:
        if len(scope) > 1 or not priors.absorb(scope[0], table):
            scopes[table].append(scope)
    workshop = Workshop()
    uses = [(workshop.gadget(table.entries), np.array(group)) for table, group in scopes.items()]
    chances = np.concatenate([[], *(gadget.chances for gadget, group in uses for _ in group)])

    places = outer + summed
    sizes = np.array([len(core.domains[p]) for p in places] + [2] * len(chances), dtype=np.int32)
    quantifiers = np.full(len(sizes), Quantifier.RANDOM, dtype=np.uint8)
    quantifiers[: len(outer)] = Quantifier.EXISTS
    coin_weights = np.column_stack([1 - chances, chances]).ravel()
    weights = np.concatenate([np.ones(sizes[: len(outer)].sum()), priors.normalise(), coin_weights])

    first_codes = 2 * np.concatenate([[0], np.cumsum(sizes, dtype=np.int64)])
    place_codes = np.zeros(len(core.domains), dtype=np.int64)
    place_codes[places] = first_codes[: len(places)]
    starts, literals = _instantiate(uses, place_codes, int(first_codes[len(places)]))

    constants = priors.constants
    for table, group in scopes.items():
        constants[table.peak] += len(group)
    scale = WIDE.multiply(core.scale, product(constants))
    formula = Formula(quantifiers, sizes, weights, starts, literals, scale)
    numbers = {place: number for number, place in enumerate(places)}
    variables = {place: numbers[proxy] for place, proxy in core.proxies.items()}
    return Encoding(formula, places, variables, core.domains)


class _Priors:
    """The weights of the random variables, which take in the tables over one variable."""

    def __init__(self, core: Core, places: list[int]) -> None:
        self._weights = {place: [1.0] * len(core.domains[place]) for place in places}
        self.constants: Counter[float] = Counter()

    def absorb(self, place: int, table: Table) -> bool:
        if place not in self._weights or not table.is_moderate:
            return False
        pairs = zip(self._weights[place], table.entries.tolist(), strict=True)
        weights = [weight * entry for weight, entry in pairs]
        peak = max(weights)
        if min(weights) < _SMALLEST_WEIGHT * peak:  # a state must not be lost to underflow
            return False
        self._weights[place] = [weight / peak for weight in weights]
        self.constants[peak] += 1
        return True

    def normalise(self) -> NDArray[np.float64]:
        """[slot]: the weights, whose sums go to the constants."""
        slots = []
        for weights in self._weights.values():
            total = sum(weights)
            self.constants[total] += 1
            slots += [weight / total for weight in weights]
        return np.array(slots)


def _instantiate(
    uses: list[tuple[Gadget, NDArray[np.int64]]], place_codes: NDArray[np.int64], next_code: int
) -> tuple[NDArray[np.int64], NDArray[np.int32]]:
    """The clauses of each gadget on each of its scopes. The coins' codes start at `next_code`."""
    lengths, literals = [np.zeros(1, dtype=np.int64)], [np.zeros(0, dtype=np.int64)]
    for gadget, scopes in uses:
        stride = 4 * len(gadget.chances)
        first_codes = np.empty((len(scopes), scopes.shape[1] + 1), dtype=np.int64)
        first_codes[:, :-1] = place_codes[scopes]
        first_codes[:, -1] = next_code + stride * np.arange(len(scopes))
        next_code += stride * len(scopes)
        is_present = gadget.literals != ABSENT
        offsets = gadget.literals.copy()
        offsets[:, -1] += 4 * gadget.coins
        literals.append((first_codes[:, is_present.nonzero()[1]] + offsets[is_present]).ravel())
        lengths += [is_present.sum(axis=1)] * len(scopes)
    return np.cumsum(np.concatenate(lengths)), np.concatenate(literals).astype(np.int32)
