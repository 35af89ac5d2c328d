"""The game tree of a problem: its nodes, how they simplify, and what the rules say of them.

A node is the unassigned variables, in branching order, and the bit set of unsatisfied clauses.
"""

import math
from collections import Counter
from collections.abc import Iterator
from typing import NamedTuple

from ssat_backend.counting.bitsets import bit_set, clauses_by_literal, members
from ssat_backend.counting.recursion import StoppedError, watched
from ssat_backend.maxsat.options import MaxSatOptions
from ssat_backend.maxsat.ordering import order_variables
from ssat_backend.maxsat.plans import Plan, choosing
from ssat_backend.maxsat.problem import WeightedFormula
from ssat_backend.maxsat.residual import Residual
from ssat_backend.maxsat.rules import RULES
from ssat_backend.solving.run import Run

ROOT = -1  # the level above the first quantifier block
MOST_CACHE_ENTRIES = 1_000_000
# With fewer variables than these left, searching is quicker than applying a rule.
_WORTH_A_RULE = 8
_WORTH_A_SOLVER = 20
_NEGLIGIBLE_BYTES = 1 << 20


class Loss(NamedTuple):
    """Bounds on the weight that is lost under best play; `plan` loses no more than `most`."""

    least: int
    most: int
    plan: Plan

    def decides(self, budget: int) -> bool:
        return not self.least <= budget < self.most

    def tightened(self, other: "Loss") -> "Loss":
        better = other if other.most < self.most else self
        return Loss(max(self.least, other.least), better.most, better.plan)


class Node(NamedTuple):
    free: list[int]
    active: int
    lost: int  # by the clauses that ran out of literals on the way here
    floor: int  # what opposed unit clauses will add to that
    chosen: tuple[int, ...]  # the existential literals that were propagated
    escape: float  # the least that is lost by departing from those that were forced

    @property
    def key(self) -> tuple[int, int]:
        return bit_set(self.free), self.active

    def lift(self, loss: Loss) -> Loss:
        """Turn bounds for the active clauses into bounds for the node before it was simplified."""
        least = int(min(self.lost + loss.least, self.escape))
        return Loss(least, self.lost + loss.most, choosing(self.chosen, loss.plan))


class Tree:
    def __init__(
        self,
        problem: WeightedFormula,
        options: MaxSatOptions,
        run: Run,
        statistics: Counter[str],
        *,
        has_adversary: bool = True,
    ) -> None:
        """Without an adversary, every value of a universal variable counts, not just the worst."""
        self.options, self.run, self.statistics = options, run, statistics
        n_variables = problem.formula.n_variables
        stop = run.should_stop
        clauses = watched(problem.each_clause_at_stake(), stop)
        self.clauses = sorted(clauses, key=lambda clause: clause.weight)
        holder_bytes = n_variables * len(self.clauses) / 4
        if holder_bytes > _NEGLIGIBLE_BYTES and stop(holder_bytes):
            raise StoppedError
        self.all_clauses = (1 << len(self.clauses)) - 1
        self.holders = clauses_by_literal(
            (c.literals for c in watched(self.clauses, stop)), n_variables
        )
        self.order = order_variables(problem, options.ordering, options.candidates, run)
        self.levels = [ROOT, *problem.formula.levels.tolist()]
        self.is_universal = [False] * (2 * n_variables + 1)
        for place in problem.universals:
            self.is_universal[place + 1] = self.is_universal[-place - 1] = True
        self._may_be_pure = [
            options.propagation and (has_adversary or not universal)
            for universal in self.is_universal
        ]
        # The clauses whose weight has this bit: a few popcounts weigh any set of clauses.
        weights = [clause.weight for clause in self.clauses]
        self._planes = [
            (bit, bit_set([i for i, w in enumerate(watched(weights, stop)) if w >> bit & 1]))
            for bit in range(max(weights, default=0).bit_length())
        ]
        usable = (n for n in set(options.rules) if has_adversary or not RULES[n].needs_adversary)
        self._rules = sorted(usable, key=lambda number: (RULES[number].calls_solver, number))
        self._misses: Counter[tuple[int, int]] = Counter()  # by rule and level, since it last paid

    def weight(self, clauses: int) -> int:
        if not clauses:
            return 0
        return sum([(clauses & plane).bit_count() << bit for bit, plane in self._planes])

    def greedy(self) -> Loss:
        """A first strategy: each existential variable takes its heavier side, come what may."""
        active, chosen = self.all_clauses, []
        for variable in watched(self.order, self.run.should_stop):
            if not self.is_universal[variable]:
                chosen.append(self.literals(variable, active)[0])
                active &= ~self.holders[chosen[-1]]
        return Loss(0, self.weight(active), choosing(tuple(chosen), None))

    def literals(self, variable: int, active: int) -> tuple[int, int]:
        """A variable's literals, the more promising for its owner first."""
        gain = self.weight(active & self.holders[variable])
        is_heavier = gain > self.weight(active & self.holders[-variable])
        first = variable if is_heavier != self.is_universal[variable] else -variable
        return first, -first

    def simplify(self, free: list[int], active: int, budget: int) -> Node:
        self.statistics["nodes"] += 1
        holders, may_be_pure = self.holders, self._may_be_pure
        chosen: list[int] = []
        lost, escape = 0, math.inf
        while True:
            once = twice = 0  # the clauses with at least this many unassigned literals
            kept, before = [], len(chosen)
            for variable in watched(free, self.run.should_stop):
                positive, negative = holders[variable] & active, holders[-variable] & active
                if not (either := positive | negative):
                    continue
                if (positive and negative) or not may_be_pure[variable]:
                    twice |= once & either
                    once |= either
                    kept.append(variable)
                elif not self.is_universal[variable]:
                    chosen.append(variable if positive else -variable)
                    active ^= either
            free = kept
            lost += self.weight(active & ~once)
            active &= once
            if len(chosen) > before:
                continue
            units = active & ~twice if self.options.propagation else 0
            floor, regrets = self._weigh_units(free, units) if units else (0, {})
            spare = budget - lost - floor
            forced = [literal for literal, regret in regrets.items() if regret > spare >= 0]
            if not forced:
                return Node(free, active, lost, floor, tuple(chosen), escape)
            for literal in watched(forced, self.run.should_stop):
                escape = min(escape, lost + floor + regrets[literal])
                active &= ~holders[literal]
                free.remove(abs(literal))
            chosen += forced

    def _weigh_units(self, free: list[int], units: int) -> tuple[int, dict[int, int]]:
        """What existential unit clauses must lose, and how much more if a literal is denied."""
        floor, regrets = 0, {}
        for variable in watched(free, self.run.should_stop):
            positive, negative = self.holders[variable] & units, self.holders[-variable] & units
            if (positive or negative) and not self.is_universal[variable]:
                gain, loss = self.weight(positive), self.weight(negative)
                floor += min(gain, loss)
                regrets[variable if gain > loss else -variable] = abs(gain - loss)
        return floor, regrets

    def first_bounds(self, node: Node, budget: int, parent_level: int) -> Loss:
        """Bounds on what the node's active clauses lose, from the rules that are due."""
        loss = Loss(node.floor, self.weight(node.active), None)
        if loss.decides(budget):
            return loss
        residual = None
        for number in self._rules_due(node, parent_level):
            if self.run.should_stop():
                break
            residual = residual or self._residual(node, budget)
            least, most, assignment = RULES[number].apply(residual)
            most = loss.most if most is None else most
            loss = loss.tightened(Loss(least, most, choosing(assignment, None)))
            if loss.decides(budget):
                self.statistics[f"rule_{number}"] += 1
                del self._misses[number, self.levels[node.free[0]]]
                break
        return loss

    def _rules_due(self, node: Node, parent_level: int) -> Iterator[int]:
        level, schedule = self.levels[node.free[0]], self.options.schedule
        if parent_level == ROOT or schedule == "everywhere":
            yield from self._rules
        elif schedule == "adaptive" and level != parent_level:
            for number in self._rules:
                if len(node.free) < (
                    _WORTH_A_SOLVER if RULES[number].calls_solver else _WORTH_A_RULE
                ):
                    return
                self._misses[number, level] += 1
                if self._misses[number, level].bit_count() == 1:  # ever rarer while it fails
                    yield number

    def _residual(self, node: Node, budget: int) -> Residual:
        free = set(node.free)
        active = watched(members(node.active), self.run.should_stop)
        clauses = [
            clause._replace(literals=tuple(x for x in clause.literals if abs(x) in free))
            for clause in map(self.clauses.__getitem__, active)
        ]
        return Residual(clauses, self.is_universal, budget, self.run)
