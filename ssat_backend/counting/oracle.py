"""One incremental SAT solver for a whole count, so that what it learns serves every question."""

from collections.abc import Sequence
from types import TracebackType

import pysolvers  # type: ignore[import-not-found]
from pysat.card import CardEnc, EncType
from pysat.solvers import Glucose4

from ssat_backend.counting.bitsets import members
from ssat_backend.counting.census import Census
from ssat_backend.counting.recursion import StoppedError
from ssat_backend.solving.run import Run

_SLICE = 1000  # conflicts between two looks at the limits
_SWITCH = 1  # see `implied`


class Oracle:
    def __init__(self, census: Census, run: Run) -> None:
        self._census, self._run = census, run
        self._solver = Glucose4()
        self._solver.add_clause([_SWITCH, 2])  # a variable must be seen before it is assumed
        self.n_variables = 2
        self.n_calls = 0
        self.value_literals: dict[int, list[int]] = {}  # [variable][value]

    def __enter__(self) -> "Oracle":
        return self

    def __exit__(self, *_: type[BaseException] | BaseException | TracebackType | None) -> None:
        self._solver.delete()

    def new_variable(self) -> int:
        self.n_variables += 1
        return self.n_variables

    def literals(self, variable: int, values: int) -> list[int]:
        """Literals of which one holds exactly if the variable has a value in this bit set."""
        if variable not in self.value_literals:
            self.value_literals[variable] = self._encode(self._census.sizes[variable])
        literals = self.value_literals[variable]
        others = self._census.all_values(variable) ^ values
        if others.bit_count() == 1:
            return [-literals[others.bit_length() - 1]]
        return [literals[value] for value in members(values)]

    def add(self, clause: list[int]) -> None:
        self._solver.add_clause(clause if len(clause) > 1 else [*clause, -_SWITCH])

    def solve(self, assumptions: Sequence[int]) -> bool:
        self.n_calls += 1
        while True:
            self._solver.conf_budget(_SLICE)
            # Expecting an interrupt keeps python-sat's own handler away from Ctrl-C.
            answer = self._solver.solve_limited([_SWITCH, *assumptions], expect_interrupt=True)
            if answer is not None:
                return answer
            if self._run.should_stop():
                raise StoppedError

    def model(self) -> list[int]:
        return self._solver.get_model()

    def core(self) -> list[int]:
        """The assumptions that the last refutation used."""
        return [literal for literal in self._solver.get_core() or () if literal != _SWITCH]

    def implied(self, assumptions: Sequence[int]) -> list[int]:
        """These satisfiable assumptions, and what unit propagation adds to them.

        The solver does not list what holds without assumptions, so unit clauses hang on a switch
        that is assumed first. Its `propagate` method would leave C++ by a long jump on Ctrl-C.
        """
        solver = self._solver.glucose
        return pysolvers.glucose41_propagate(solver, [_SWITCH, *assumptions], 0, 0)[1]

    def _encode(self, size: int) -> list[int]:
        if size == 2:
            variable = self.new_variable()
            return [-variable, variable]
        literals = [self.new_variable() for _ in range(size)]
        encoding = EncType.pairwise if size <= 8 else EncType.seqcounter
        at_most_one = CardEnc.atmost(literals, top_id=self.n_variables, encoding=encoding)
        self.n_variables = max(self.n_variables, at_most_one.nv)
        for clause in [literals, *at_most_one.clauses]:
            self.add(clause)
        return literals
