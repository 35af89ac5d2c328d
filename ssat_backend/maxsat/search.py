"""Branch and bound for the threshold question (Mali 2004, 2), and for its two variants (5).

Each search answers "can the loss be kept within this budget?" by bounds on one side of the budget.
"""

from collections import Counter
from typing import Protocol

from ssat_backend.counting.recursion import Call, StoppedError, unwind
from ssat_backend.maxsat.options import MaxSatOptions
from ssat_backend.maxsat.plans import Branch, Plan, choosing
from ssat_backend.maxsat.problem import WeightedFormula, against
from ssat_backend.maxsat.tree import MOST_CACHE_ENTRIES, ROOT, Loss, Tree
from ssat_backend.solving.run import Run


class Search(Protocol):
    game: WeightedFormula  # what the plan in `loss` plays
    loss: Loss  # the best bounds so far

    def decide(self, budget: int) -> None:
        """Tighten `loss` until it decides the budget, or raise StoppedError."""


class Unstarted:
    """What is known if the run stops before its search is set up."""

    def __init__(self, problem: WeightedFormula) -> None:
        self.game, self.loss = problem, Loss(0, problem.total_units, None)

    def decide(self, budget: int) -> None:
        raise StoppedError


class WorstCase:
    """The adversary sets every universal variable."""

    def __init__(self, problem: WeightedFormula, tree: Tree) -> None:
        self.game, self._tree = problem, tree
        self.loss = tree.greedy()
        self._cache: dict[tuple[int, int], Loss] = {}

    def decide(self, budget: int) -> None:
        tree = self._tree
        if not self.loss.decides(budget):
            call = self._visit(tree.order, tree.all_clauses, budget, ROOT)
            self.loss = self.loss.tightened(unwind(call, tree.run.should_stop))

    def _visit(self, free: list[int], active: int, budget: int, parent_level: int) -> Call[Loss]:
        tree = self._tree
        node = tree.simplify(free, active, budget)
        budget -= node.lost
        key = node.key if tree.options.cache else None
        loss = self._cache.get(key) if key else None
        if loss is None:
            loss = tree.first_bounds(node, budget, parent_level)
            if parent_level == ROOT:  # worth keeping even if the run stops in the search below
                self.loss = self.loss.tightened(node.lift(loss))
        if not loss.decides(budget):
            loss = loss.tightened((yield from self._branch(node.free, node.active, budget)))
        if key:
            if len(self._cache) >= MOST_CACHE_ENTRIES:
                self._cache.clear()
            self._cache[key] = loss
        return node.lift(loss)

    def _branch(self, free: list[int], active: int, budget: int) -> Call[Loss]:
        tree = self._tree
        variable, rest = free[0], free[1:]
        is_universal = tree.is_universal[variable]
        losses: dict[int, Loss] = {}
        for literal in tree.literals(variable, active):
            remaining = active & ~tree.holders[literal]
            loss = yield self._visit(rest, remaining, budget, tree.levels[variable])
            if is_universal and loss.least > budget:
                return Loss(loss.least, tree.weight(active), None)
            if not is_universal and loss.most <= budget:
                return Loss(0, loss.most, choosing((literal,), loss.plan))
            losses[literal] = loss
        false, true = losses[-variable], losses[variable]
        if is_universal:
            plan = Branch(variable, (false.plan, true.plan))
            return Loss(max(false.least, true.least), max(false.most, true.most), plan)
        best = min(losses, key=lambda literal: losses[literal].most)
        least = min(false.least, true.least)
        return Loss(least, losses[best].most, choosing((best,), losses[best].plan))


class SomeCombinations:
    """The state-based variant: keep to the budget for enough combinations of universal values."""

    def __init__(self, problem: WeightedFormula, tree: Tree, needed: int) -> None:
        self.game, self._tree, self._needed = problem, tree, needed
        self.loss = tree.greedy()
        self._all = 1 << len(problem.universals)
        self._cache: dict[tuple[int, int, int], tuple[int, Plan]] = {}

    def decide(self, budget: int) -> None:
        tree = self._tree
        call = self._visit(tree.order, tree.all_clauses, budget, ROOT)
        wins, plan = unwind(call, tree.run.should_stop)
        if wins >= self._needed:
            self.loss = self.loss.tightened(Loss(0, budget, plan))
        else:
            self.loss = self.loss._replace(least=budget + 1)

    def _visit(
        self, free: list[int], active: int, budget: int, parent_level: int
    ) -> Call[tuple[int, Plan]]:
        """The most combinations that can be won, as if all the universals were still to come."""
        tree = self._tree
        node = tree.simplify(free, active, budget)
        budget -= node.lost
        key = (*node.key, budget)
        if (outcome := self._cache.get(key)) is None:
            loss = tree.first_bounds(node, budget, parent_level)
            if loss.decides(budget):
                outcome = (self._all, loss.plan) if loss.most <= budget else (0, None)
            else:
                outcome = yield from self._branch(node.free, node.active, budget)
            if len(self._cache) >= MOST_CACHE_ENTRIES:
                self._cache.clear()
            if tree.options.cache:
                self._cache[key] = outcome
        return outcome[0], choosing(node.chosen, outcome[1])

    def _branch(self, free: list[int], active: int, budget: int) -> Call[tuple[int, Plan]]:
        tree = self._tree
        variable, rest = free[0], free[1:]
        wins: dict[int, int] = {}
        plans: dict[int, Plan] = {}
        for literal in tree.literals(variable, active):
            remaining = active & ~tree.holders[literal]
            call = self._visit(rest, remaining, budget, tree.levels[variable])
            wins[literal], plans[literal] = yield call
            if wins[literal] == self._all and not tree.is_universal[variable]:
                break
        if tree.is_universal[variable]:
            return sum(wins.values()) // 2, Branch(variable, (plans[-variable], plans[variable]))
        best = max(wins, key=wins.__getitem__)
        return wins[best], choosing((best,), plans[best])


class SomeVariables:
    """The variable-based variant: withstand some `count` universal variables, and set the others.

    Each further adversary can only add to the loss, so a set that fails rules out its supersets.
    """

    def __init__(
        self,
        problem: WeightedFormula,
        count: int,
        options: MaxSatOptions,
        run: Run,
        statistics: Counter[str],
    ) -> None:
        self._problem, self._count = problem, count
        self._setting = options, run, statistics
        self._run = run
        first = self._search(tuple(problem.universals[:count]))
        self.game, self.loss = first.game, first.loss

    def decide(self, budget: int) -> None:
        least = unwind(self._extend((), 0, budget), self._run.should_stop)
        self.loss = self.loss._replace(least=max(least, self.loss.least))

    def _search(self, adversaries: tuple[int, ...]) -> WorstCase:
        game = against(self._problem, adversaries)
        return WorstCase(game, Tree(game, *self._setting))

    def _extend(self, adversaries: tuple[int, ...], start: int, budget: int) -> Call[int]:
        """A lower bound on the loss of every completion by universals from `start` on."""
        search = self._search(adversaries)
        search.decide(budget)
        least, missing = search.loss.least, self._count - len(adversaries)
        if not missing and search.loss.most < self.loss.most:
            self.game, self.loss = search.game, search.loss._replace(least=self.loss.least)
        if not missing or least > budget:
            return least
        universals, bounds = self._problem.universals, []
        for index in range(start, len(universals) - missing + 1):
            bounds.append(
                (yield self._extend((*adversaries, universals[index]), index + 1, budget))
            )
            if self.loss.most <= budget:
                return least
        return min(bounds)
