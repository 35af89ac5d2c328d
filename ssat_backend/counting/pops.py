"""POPS: pessimistic and optimistic pruning search (Zawadzki, Platzer and Gordon 2013, Algorithm 2).

Each literal of a counted variable is replaced by a variable of its own. The pessimist denies all
those of the unassigned variables: if there is still a model, every extension has one. The optimist
grants them all: if there is no model, no extension has one. Split variables occur positively only,
so granting one is the same as not denying it.
"""

from ssat_backend.counting.bitsets import members
from ssat_backend.counting.census import Census
from ssat_backend.counting.oracle import Oracle
from ssat_backend.counting.recursion import Call, watched
from ssat_backend.counting.scenario_search import ScenarioSearch
from ssat_backend.solving.run import Run


class Pops(ScenarioSearch):
    def __init__(self, census: Census, oracle: Oracle, run: Run) -> None:
        super().__init__(census, oracle, run)
        # [variable][the values that satisfy a literal]: the assumption that denies that literal.
        self._denials: dict[int, dict[int, int]] = {variable: {} for variable in census.weights}
        self._owners: dict[int, int] = {}  # [denial]: variable

    def root(self) -> Call[int]:
        for clause in watched(self.census.clauses, self.run.should_stop):
            self.oracle.add([literal for entry in clause for literal in self._rewrite(*entry)])
        return (yield from self._visit([], self.census.counted, None))

    def _rewrite(self, variable: int, values: int) -> list[int]:
        if variable not in self._denials:
            return self.oracle.literals(variable, values)
        if values not in self._denials[variable]:
            denial = self._denials[variable][values] = -self.oracle.new_variable()
            self._owners[denial] = variable
        return [-self._denials[variable][values]]

    def _visit(self, denied: list[int], free: int, core: list[int] | None) -> Call[int]:
        """`core` holds denials that are known to defeat the pessimist here, if any are."""
        self.statistics["nodes"] += 1
        if core is None:
            doubts = [denial for v in members(free) for denial in self._denials[v].values()]
            if self.oracle.solve(denied + doubts):
                self.statistics["sat_leaves"] += 1
                return self.census.mass(free)
            core = self.oracle.core()
            self.bump(map(self._owners.__getitem__, core))
        # Only a variable that the refutation used can change the pessimist's mind.
        suspects = [v for v in map(self._owners.__getitem__, core) if free >> v & 1]
        if not (suspects and self.oracle.solve(denied)):
            self.statistics["unsat_leaves"] += 1
            return 0
        variable = max(suspects, key=self.activity.__getitem__)
        denials, rest = self._denials[variable], free ^ 1 << variable
        used = {denial for denial in core if self._owners[denial] == variable}

        def child(value: int) -> Call[int]:
            false = [denial for values, denial in denials.items() if not values >> value & 1]
            return self._visit(denied + false, rest, core if used.issubset(false) else None)

        return (yield from self.sum_over(variable, rest, child))
