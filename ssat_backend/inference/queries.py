"""The questions that a network answers, each by solving an SSAT formula."""

from collections import Counter
from collections.abc import Callable, Hashable, Iterable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass, field, replace
from decimal import Decimal
from functools import cached_property
from numbers import Real

import numpy as np
from numpy.typing import NDArray

from ssat_backend.errors import FormulaError
from ssat_backend.formulas.formula import Formula
from ssat_backend.inference.compact import Encoding, bytes_to_encode, encode
from ssat_backend.inference.elimination.method import Goal
from ssat_backend.inference.networks import BayesianNetwork, Evidence, Network
from ssat_backend.inference.pruning import product, prune
from ssat_backend.inference.solving import METHODS, Solver
from ssat_backend.inference.thesis import encode_as_in_thesis
from ssat_backend.solving.options import Options
from ssat_backend.solving.result import WIDE, Progress, Result
from ssat_backend.solving.run import Limits, Run, Tolerance

Callback = Callable[[Progress], None]

# The search stops when the gap is this small, so it also limits the error of a finished answer.
_TOLERANCE = Tolerance(relative=1e-13)
_ROUNDED_UP = Decimal("1.000000000001")


class ImpossibleEvidenceError(FormulaError):
    """The evidence has probability 0, so nothing can be conditioned on it."""


@dataclass(frozen=True, eq=False)
class Marginals(Result):
    """The probability of the evidence, and by variable and state the posteriors given it.

    `posteriors` is empty unless the status is "optimal".
    """

    posteriors: dict[Hashable, dict[Hashable, float]] = field(default_factory=dict)


@dataclass(frozen=True, eq=False)
class Explanation(Result):
    """States for some variables. The value is their probability together with the evidence.

    After an early stop it is the best found, and earns at least `lower`; None if there is none.
    """

    assignment: dict[Hashable, Hashable] | None = None


class Inference:
    """Queries on a network as it is now, given some evidence.

    Successive calls of `probability` and `marginals` share a formula, and with it all that was
    learned in solving it, for as long as they ask about no new variable. Their argument `also` is
    further evidence for that call alone. `method` is "auto", "search" or "elimination", and
    `options` holds the search's switches.
    """

    def __init__(
        self,
        network: Network,
        evidence: Evidence | None = None,
        *,
        method: str = "auto",
        options: Options | None = None,
    ) -> None:
        if not isinstance(network, Network):
            raise FormulaError(f"expected a network, not {type(network).__name__}")
        if method not in METHODS:
            raise FormulaError(f"unknown method {method!r}; there are {', '.join(METHODS)}")
        self._network = network.copy()
        self._observed = network.observations(evidence)
        self._method, self._options = method, options or Options()
        self._kept: set[int] = set()  # the variables that the shared formula can be asked about
        self._shared: tuple[Encoding, Solver] | None = None

    def probability(
        self,
        also: Evidence | None = None,
        *,
        time_limit: float | None = None,
        memory_limit: float | None = None,
        callback: Callback | None = None,
    ) -> Result:
        """The probability of the evidence; in a Markov network, its partition function."""
        with _running(time_limit, memory_limit, callback) as run:
            return self._sum(run, "value", [], self._network.observations(also))[0]

    def marginals(
        self,
        variables: Iterable[Hashable] | None = None,
        *,
        also: Evidence | None = None,
        time_limit: float | None = None,
        memory_limit: float | None = None,
        callback: Callback | None = None,
    ) -> Marginals:
        """The posterior of each of these variables, by default of all, from one solution."""
        network = self._network
        places = self._places(variables)
        with _running(time_limit, memory_limit, callback) as run:
            result, shares = self._sum(run, "posteriors", places, network.observations(also))
        _require_possible(result)
        if shares is None or self._shared is None:
            return Marginals(**vars(replace(result, status=run.stop or "bound")))
        encoding = self._shared[0]
        slots, starts = shares.tolist(), encoding.formula.slot_starts.tolist()
        posteriors = {}
        for place in places:
            states, variable = network.states[place], encoding.variables.get(place)
            own = [1.0] if variable is None else slots[starts[variable] : starts[variable + 1]]
            possible = (states[state] for state in encoding.domains[place])
            posterior = dict.fromkeys(states, 0.0) | dict(zip(possible, own, strict=True))
            posteriors[network.variables[place]] = posterior
        return Marginals(**vars(result), posteriors=posteriors)

    def most_probable(
        self,
        variables: Iterable[Hashable] | None = None,
        *,
        time_limit: float | None = None,
        memory_limit: float | None = None,
        callback: Callback | None = None,
    ) -> Explanation:
        """The likeliest joint states of these variables, the others summed out (marginal MAP).

        By default those of all variables: the most probable explanation.
        """
        network = self._network
        places = self._places(variables)
        with _running(time_limit, memory_limit, callback) as run:
            encoding = self._encode(run, set(places), maximises=True)
            if isinstance(encoding, Result):
                return Explanation(**vars(encoding))
            result, found = self._solver(encoding).solve(run, "choice", (), self._ceiling)
        _require_possible(result)
        if found.choice is None or result.bounds.lower == 0:
            return Explanation(**vars(result))
        assignment = {}
        for place in places:
            value = found.choice[encoding.variables[place]] if place in encoding.variables else 0
            state = encoding.domains[place][value]
            assignment[network.variables[place]] = network.states[place][state]
        return Explanation(**vars(result), assignment=assignment)

    def formula(self, maximise: Iterable[Hashable] = (), *, encoding: str = "compact") -> Formula:
        """The SSAT formula whose value is `probability()`, or `most_probable(maximise)`.

        The "compact" encoding is the one that is solved; "thesis" is Salmon's, unsimplified.
        """
        network = self._network
        places = set(network.places_of(maximise))
        if encoding == "thesis":
            return encode_as_in_thesis(network, self._observed, places)
        if encoding != "compact":
            raise FormulaError(f"unknown encoding {encoding!r}; there are compact, thesis")
        encoded = encode(prune(network, self._observed, places), maximises=True)
        names = []
        for place in encoded.places:
            states, domain = network.states[place], encoded.domains[place]
            left = ",".join(str(states[state]) for state in domain)
            names.append(f"{network.variables[place]}{f'[{left}]' * (len(domain) < len(states))}")
        names += (f"coin{k}" for k in range(encoded.formula.n_variables - len(names)))
        return replace(encoded.formula, names=tuple(names))

    def _places(self, variables: Iterable[Hashable] | None) -> list[int]:
        network = self._network
        return (
            list(range(len(network.variables)))
            if variables is None
            else network.places_of(variables)
        )

    def _encode(self, run: Run, kept: set[int], maximises: bool) -> Encoding | Result:
        """Or the result of a run that cannot afford the formula."""
        core = prune(self._network, self._observed, kept)
        if core.terms and run.should_stop(bytes_to_encode(core)):
            ceiling = WIDE.multiply(core.ceiling, _ROUNDED_UP)
            return run.result("pruning", Decimal(0), min(ceiling, self._ceiling or ceiling))
        return encode(core, maximises)

    def _solver(self, encoding: Encoding) -> Solver:
        return Solver(encoding.formula, len(encoding.places), self._method, self._options)

    def _sum(
        self, run: Run, goal: Goal, places: list[int], also: Mapping[int, int]
    ) -> tuple[Result, NDArray[np.float64] | None]:
        """The value by the shared formula, and for the goal "posteriors" those of its slots."""
        if self._shared is None or not self._kept.issuperset([*places, *also]):
            self._shared = None  # frees the old cache first
            self._kept.update(places, also)
            encoding = self._encode(run, self._kept, maximises=False)
            if isinstance(encoding, Result):
                return encoding, None
            self._shared = encoding, self._solver(encoding)
        encoding, solver = self._shared
        if encoding.formula.scale == 0 or any(
            state not in encoding.domains[place] for place, state in also.items()
        ):
            return run.result("pruning", Decimal(0), Decimal(0)), None
        starts = encoding.formula.slot_starts
        assumptions = [
            2 * (int(starts[encoding.variables[place]]) + encoding.domains[place].index(state))
            for place, state in also.items()
            if place in encoding.variables
        ]
        result, found = solver.solve(run, goal, assumptions, self._ceiling)
        return result, found.posteriors

    @cached_property
    def _ceiling(self) -> Decimal | None:
        """No probability exceeds 1, or the little more that rounded rows may add up to."""
        if not isinstance(self._network, BayesianNetwork):
            return None
        tables = {id(table): table for _, table in self._network.factors}
        peaks: Counter[float] = Counter()
        for key, count in Counter(id(table) for _, table in self._network.factors).items():
            peaks[float(tables[key].sum(axis=-1).max())] += count
        return WIDE.multiply(product(peaks), _ROUNDED_UP)


@contextmanager
def _running(
    time_limit: float | None, memory_limit: float | None, callback: Callback | None
) -> Iterator[Run]:
    for name, limit in ("time_limit", time_limit), ("memory_limit", memory_limit):
        if not (limit is None or (isinstance(limit, Real) and limit >= 0)):
            raise FormulaError(f"{name} must be a number, 0 or more, not {limit!r}")
    run = Run(Limits(time_limit, memory_limit, None, _TOLERANCE, callback))
    with run.catching_interrupts():
        yield run


def _require_possible(result: Result) -> None:
    if result.bounds.upper == 0:
        raise ImpossibleEvidenceError(
            "the evidence is impossible: its probability is 0, so nothing follows from it"
        )
