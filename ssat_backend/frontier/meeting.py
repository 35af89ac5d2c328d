"""Meeting in the middle: vector sets grow backward from the end while a search grows forward.

Neither side can foresee its cost, so they take turns. The search runs whenever the backward
kernel polls, which means that no work on either side is ever thrown away.
"""

from decimal import Decimal

import numpy as np

from ssat_backend.frontier import _kernel
from ssat_backend.frontier.game import Game
from ssat_backend.frontier.strategies import extract_strategy
from ssat_backend.solving.options import Options
from ssat_backend.solving.result import WIDE, Result, from_binary
from ssat_backend.solving.run import Run
from ssat_backend.strategies.strategy import NONE

# Shares of the tolerance; the rest is for the gap that the search leaves.
_PRUNING_SHARE = 0.5
_CACHE_SHARE = 0.1
_MAX_ERROR = 0.01
# Amounts of work, in the kernel's rough nanoseconds.
_POLL_INTERVAL = 4_000_000
_TURN = 20_000_000  # of the search
# Once one stage has cost this much, the next will cost far more, and the search gets longer turns.
_COSTLY_STAGE = 30_000_000
_UNDERFLOW = Decimal("1e-280")  # more than all that can have been lost, relative to the unit


class Meeting:
    def __init__(self, game: Game, unit: Decimal, options: Options, run: Run) -> None:
        self._game, self._unit, self._options, self._run = game, unit, options, run
        self._solver = _kernel.Solver(game, _POLL_INTERVAL)
        self._lower, self._upper = Decimal(0), unit
        self._plan: int | None = NONE  # earns the lower bound; None if the search has it
        self._can_search = True
        self._relaxed_at = self._relaxing_work = 0
        self._is_relaxed = False
        self._search_due = 0.0
        self._backward_seen = self._stage_began = 0

    def solve(self) -> Result:
        self._solve_backward()
        while self._can_search and not self._is_over():
            self._search(self._solver.search_work + _TURN)
        strategy = None
        if self._options.strategy:
            plan = self._solver.search_plan() if self._plan is None else self._plan
            strategy = extract_strategy(self._game, self._solver, plan)
        statistics = {
            "stages": len(self._game.stages),
            "nodes": len(self._game.widths),
            "width": int(self._game.widths.max()),
            "cells": len(self._game.cell_weights),
            "search_work": self._solver.search_work,
            "backward_work": self._solver.backward_work,
            **self._solver.statistics(),
        }
        return self._run.result("frontier", self._lower, self._upper, strategy, statistics)

    def _solve_backward(self) -> None:
        if not self._options.frontier_backward:
            return
        solver, stages = self._solver, self._game.stages
        # A node of one state is a mere number, as soon as all its targets are solved.
        for node in np.flatnonzero(self._game.widths == 1)[::-1].tolist():
            if self._run.stop is None:
                solver.solve_node(node, 0, self._should_stop)
        self._note_solved_root()
        end, slack = len(self._game.widths) - 1, 0.0
        for index in reversed(range(len(stages))):
            nodes = range(stages[index].first_node, end)
            allowance = max(0.0, _PRUNING_SHARE * self._relative_tolerance() - slack) / (index + 1)
            self._stage_began = solver.backward_work
            if self._is_over():
                return
            if not all(solver.solve_node(node, allowance, self._take_turn) for node in nodes):
                return
            end, slack = nodes.start, max(map(solver.slack, nodes))
            self._is_relaxed = False
        self._note_solved_root()

    def _take_turn(self, backward_work: int) -> bool:
        """Let the search catch up with the backward kernel; returns whether all is over."""
        pace = 1 + (backward_work - self._stage_began) / _COSTLY_STAGE
        self._search_due += pace * (backward_work - self._backward_seen)
        self._backward_seen = backward_work
        while self._can_search and not self._is_over():
            if self._solver.search_work >= self._search_due:
                break
            self._search(min(int(self._search_due) + 1, self._solver.search_work + _TURN))
        return self._is_over()

    def _search(self, until: int) -> None:
        solver, options = self._solver, self._options
        began = solver.search_work
        can_afford = began - self._relaxed_at >= 4 * self._relaxing_work
        if not solver.is_searching or (can_afford and not self._is_relaxed):
            if not solver.is_searching and self._plan is None:
                self._plan = solver.search_plan()  # before a new search takes its place
            cache_error = _CACHE_SHARE * self._relative_tolerance() / len(self._game.stages)
            switches = options.frontier_cache, options.frontier_bounds
            if not solver.relax(*switches, cache_error, self._should_stop):
                return
            self._is_relaxed, self._relaxed_at = True, solver.search_work
            self._relaxing_work = solver.search_work - began
        gap = self._run.limits.tolerance.gap(self._lower, self._upper)
        goal = float(WIDE.divide(gap, self._scaled(1.0, solver.search_bounds()[2])))
        # A search that is at its goal already can do nothing about what keeps the gap open.
        can_improve = solver.search(0.99 * goal, until, self._should_stop)
        self._can_search = can_improve and solver.search_work > began
        self._note_bounds(*solver.search_bounds(), plan=None)

    def _note_solved_root(self) -> None:
        if solved := self._solver.solved_root():
            self._note_bounds(*solved)
            self._can_search = False

    def _note_bounds(self, low: float, high: float, exponent: int, plan: int | None) -> None:
        lower, upper = self._scaled(low, exponent), self._scaled(high, exponent)
        if (
            self._game.has_underflowed
            or self._solver.has_backward_underflowed
            or (plan is None and self._solver.has_search_underflowed)
        ):
            upper = WIDE.fma(self._unit, _UNDERFLOW, upper)
        if lower > self._lower or upper < self._upper:
            if lower > self._lower:
                self._lower, self._plan = lower, plan
            self._upper = max(self._lower, min(self._upper, upper))
            self._run.report(self._lower, self._upper)

    def _scaled(self, mantissa: float, exponent: int) -> Decimal:
        return WIDE.multiply(self._unit, from_binary(mantissa, exponent))

    def _relative_tolerance(self) -> float:
        """A relative error that is tolerated wherever between the bounds the value lies."""
        tolerance = self._run.limits.tolerance
        gap = tolerance.gap(self._lower, self._upper)
        relative = float(WIDE.divide(gap, self._upper)) if self._upper else 0.0
        return min(_MAX_ERROR, max(relative, tolerance.relative if tolerance.origin <= 0 else 0))

    def _should_stop(self, _work: int) -> bool:
        return self._run.should_stop()

    def _is_over(self) -> bool:
        return self._run.is_answered(self._lower, self._upper) or self._run.should_stop()
