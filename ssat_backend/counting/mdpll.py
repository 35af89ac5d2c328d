"""mDPLL and mDPLL/C (Zawadzki, Platzer and Gordon 2013, Algorithm 1).

Branch on the counted variables and ask a SAT solver at each node. If there is no model, the node
counts nothing. If the model satisfies every clause without the unassigned counted variables, all
their assignments count. mDPLL/C also splits what remains into components and caches their counts.
"""

from collections import OrderedDict
from collections.abc import Iterator
from functools import reduce
from operator import or_

from ssat_backend.counting.bitsets import bit_set, members
from ssat_backend.counting.census import Census
from ssat_backend.counting.oracle import Oracle
from ssat_backend.counting.recursion import Call, StoppedError, watched
from ssat_backend.counting.scenario_search import Frame, ScenarioSearch
from ssat_backend.solving.options import Options
from ssat_backend.solving.run import Run

_ENTRY_BYTES = 300  # of a cache entry, without the bits of its key


class MDpll(ScenarioSearch):
    """A node is its assumptions and two bit sets: `free` variables and `active` clauses."""

    def __init__(self, census: Census, oracle: Oracle, run: Run) -> None:
        super().__init__(census, oracle, run)
        self._occurrences = dict.fromkeys(census.variables, 0)  # [variable]: clauses
        self._meanings: dict[int, tuple[int, int]] = {}  # [literal]: variable, value
        self._satisfied: list[int] = []  # [literal]: clauses
        self._covered: list[int] = []  # the same, but none for a counted variable

    def root(self) -> Call[int]:
        census = self.census
        if self.run.should_stop(len(census.clauses) * len(census.sizes) / 2):  # the bit sets
            raise StoppedError
        self._load()
        free = bit_set(census.variables)
        return (yield self._visit([], free, (1 << len(census.clauses)) - 1, None))

    def _load(self) -> None:
        census, oracle = self.census, self.oracle
        for clause in watched(census.clauses, self.run.should_stop):
            oracle.add([literal for entry in clause for literal in oracle.literals(*entry)])
        self._satisfied = [0] * (2 * oracle.n_variables + 1)
        for index, clause in enumerate(census.clauses):
            if self.run.should_stop():
                raise StoppedError
            for variable, values in clause:
                self._occurrences[variable] |= 1 << index
                for value in members(values):
                    self._satisfied[oracle.value_literals[variable][value]] |= 1 << index
        self._covered = self._satisfied.copy()
        for variable, literals in oracle.value_literals.items():
            for value, literal in enumerate(literals):
                self._meanings[literal] = variable, value
                if variable in census.weights:
                    self._covered[literal] = 0

    def _visit(
        self, assumptions: list[int], free: int, active: int, model: list[int] | None
    ) -> Call[int]:
        """`model` is one that is known to agree with the assumptions, if any."""
        self.statistics["nodes"] += 1
        weights = self.census.weights
        if model is None:
            if not self.oracle.solve(assumptions):
                self.statistics["unsat_leaves"] += 1
                self.bump(self._meanings[literal][0] for literal in self.oracle.core())
                return 0
            model = self.oracle.model()
        factor = 1
        for literal in (*assumptions[-1:], *self.oracle.implied(assumptions)):
            variable, value = self._meanings.get(literal, (-1, 0))
            if variable >= 0 and free >> variable & 1:
                free ^= 1 << variable
                active &= ~self._satisfied[literal]
                if variable in weights and literal not in assumptions[-1:]:
                    factor *= weights[variable][value]
        uncovered = active & ~reduce(or_, map(self._covered.__getitem__, model))
        if not (uncovered and factor):
            self.statistics["sat_leaves"] += 1
            return factor * self.census.mass(free)
        frame = Frame(self.census.mass(free), factor, factor)
        call = self._expand(assumptions, free, active, model, uncovered)
        return factor * (yield from self.within(frame, call))

    def _expand(
        self, assumptions: list[int], free: int, active: int, model: list[int], uncovered: int
    ) -> Call[int]:
        """Branch on a counted variable that the model needs for an `uncovered` clause."""
        activity, occurrences = self.activity, self._occurrences
        _, _, variable = max(
            (activity[variable], needed.bit_count(), variable)
            for variable in watched(members(free & self.census.counted), self.run.should_stop)
            if (needed := occurrences[variable] & uncovered)
        )

        def child(value: int) -> Call[int]:
            literal = self.oracle.value_literals[variable][value]
            agrees = model[abs(literal) - 1] == literal
            return self._visit([*assumptions, literal], free, active, model if agrees else None)

        return self.sum_over(variable, free ^ 1 << variable, child)


class MDpllWithComponents(MDpll):
    """Every node that gets here has a model, which makes learned clauses safe for the cache."""

    def __init__(self, census: Census, oracle: Oracle, run: Run, options: Options) -> None:
        super().__init__(census, oracle, run)
        self._scopes: list[int] = []  # [clause]: variables
        self._cache: OrderedDict[tuple[int, int], int] = OrderedDict()
        entry_bytes = _ENTRY_BYTES + (len(census.sizes) + len(census.clauses)) // 8
        self._capacity = {
            "bytes": (options.cache_megabytes << 20) // entry_bytes,
            "count": options.cache_entries,
            "unrestricted": float("inf"),
            "off": 0,
        }[options.cache]

    def _load(self) -> None:
        super()._load()
        clauses = watched(self.census.clauses, self.run.should_stop)
        self._scopes = [sum(1 << variable for variable, _ in clause) for clause in clauses]

    def _expand(
        self, assumptions: list[int], free: int, active: int, model: list[int], uncovered: int
    ) -> Call[int]:
        mass = self.census.mass
        parts = list(self._components(free, active, uncovered))
        waiting = sum(variables for variables, _ in parts)
        product = mass(free ^ waiting)  # components that the model covers count in full
        for part in parts:
            variables, clauses = part
            waiting ^= variables
            count = self._cache.pop(part, None)
            if count is None:
                frame = Frame(mass(variables), 0 if waiting else product, product * mass(waiting))
                call = super()._expand(assumptions, variables, clauses, model, uncovered & clauses)
                count = yield from self.within(frame, call)
            else:
                self.statistics["cache_hits"] += 1
            self._cache[part] = count
            if len(self._cache) > self._capacity:
                self._cache.popitem(last=False)
            product *= count
        return product

    def _components(self, free: int, active: int, uncovered: int) -> Iterator[tuple[int, int]]:
        """The variables and the clauses of each component that has an uncovered clause."""
        while uncovered:
            variables, clauses = 0, 0
            reached = uncovered & -uncovered
            while reached:
                if self.run.should_stop():
                    raise StoppedError
                clauses |= reached
                indices = watched(members(reached), self.run.should_stop)
                new = reduce(or_, map(self._scopes.__getitem__, indices))
                new &= free & ~variables
                variables |= new
                reached = reduce(or_, map(self._occurrences.__getitem__, members(new)), 0)
                reached &= active & ~clauses
            uncovered &= ~clauses
            yield variables, clauses
