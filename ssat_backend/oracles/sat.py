"""A SAT solver that works in slices, so that it can take turns and be stopped."""

from collections import Counter
from collections.abc import Iterable, Sequence

import numpy as np
from numpy.typing import NDArray

from ssat_backend.solving.turns import Working

_PROPAGATIONS_A_SLICE, _CONFLICTS_A_SLICE = 200_000, 2_000  # between two chances to stop
_PROPAGATIONS_A_UNIT = 5
_CONFLICT_WORK = 10
_CALL_WORK = 30
_CLAUSES_A_SLICE = 4_000
_BYTES_A_CLAUSE = 100  # with its watches and its share of the variables


class SatSolver:
    """Glucose, from python-sat: the engine there that takes assumptions and leaves Ctrl-C alone."""

    def __init__(
        self,
        n_variables: int,
        clauses: Iterable[Sequence[int]] = (),
        *,
        statistics: Counter[str] | None = None,
    ) -> None:
        from pysat.solvers import Glucose4

        self.n_variables = n_variables
        self._engine = Glucose4()
        self._unreported = 0
        self._engine_work = 0
        self.n_bytes = 0  # an estimate, without the learned clauses
        self._statistics = Counter() if statistics is None else statistics
        for clause in clauses:
            self.add(clause)

    def new_variable(self) -> int:
        self.n_variables += 1
        return self.n_variables

    def add(self, clause: Sequence[int]) -> None:
        self._unreported += 1
        self.n_bytes += _BYTES_A_CLAUSE + 4 * len(clause)
        self._engine.add_clause(clause)

    def add_all(self, clauses: Sequence[Sequence[int]]) -> Working[None]:
        for start in range(0, len(clauses), _CLAUSES_A_SLICE):
            for clause in clauses[start : start + _CLAUSES_A_SLICE]:
                self.add(clause)
            work, self._unreported = self._unreported, 0
            yield work

    def add_exactly_one(self, literals: Sequence[int]) -> Working[None]:
        from pysat.card import CardEnc

        encoding = CardEnc.equals(list(literals), 1, top_id=self.n_variables)
        self.n_variables = max(self.n_variables, encoding.nv)
        return self.add_all(encoding.clauses)

    def solve(self, assumptions: Sequence[int] = ()) -> Working[bool]:
        """Whether the clauses and these literals can all hold."""
        self._statistics["sat_oracle_calls"] += 1
        while True:
            self._engine.prop_budget(_PROPAGATIONS_A_SLICE)
            self._engine.conf_budget(_CONFLICTS_A_SLICE)
            answer = self._engine.solve_limited(assumptions, expect_interrupt=True)
            counts = self._engine.accum_stats()
            total = counts["propagations"] // _PROPAGATIONS_A_UNIT
            total += counts["conflicts"] * _CONFLICT_WORK
            work = total - self._engine_work + self._unreported
            self._engine_work, self._unreported = total, 0
            yield work + _CALL_WORK + (len(assumptions) + self.n_variables) // 10
            if answer is not None:
                return bool(answer)

    def model(self, n_variables: int) -> NDArray[np.bool_]:
        """The values of the first variables after a success; entry 0 is variable 1."""
        literals = (self._engine.get_model() or [])[:n_variables]
        values = np.zeros(n_variables, dtype=bool)
        values[: len(literals)] = np.array(literals, dtype=np.int32) > 0
        return values

    def core(self) -> list[int]:
        """After a failure, assumptions that suffice for it."""
        return list(self._engine.get_core() or ())
