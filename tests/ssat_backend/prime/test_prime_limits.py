"""The search at the edges: of the cache, of floats, of the stack, of time and of memory."""

import math
import random
import signal
import threading
from dataclasses import replace
from decimal import Decimal
from types import SimpleNamespace

import numpy as np
import pytest

from hard_formulas import random_cnf
from ssat_backend.errors import FormulaError
from ssat_backend.formulas.builder import from_dimacs
from ssat_backend.prime.engine import Engine
from ssat_backend.prime.search import search
from ssat_backend.prime.session import Session
from ssat_backend.solving.options import Options
from ssat_backend.solving.run import Limits, Run, Tolerance
from ssat_backend.strategies.evaluation import evaluate_strategy

BARE = Options(truth_tables="off")
ENDLESS = random_cnf("rer", 300, 700, 4)
ENDLESS_SAT = random_cnf("e", 600, 2560, 3)


class Impatient(Run):
    """Runs out of time at a given poll, whatever the clock says."""

    def __init__(self, n_polls):
        super().__init__(Limits())
        self.n_polls = n_polls

    def should_stop(self, bytes_needed=0):
        self.n_polls -= 1
        self.stop = "time_limit" if self.n_polls <= 0 else None
        return self.stop is not None


def test_a_small_cache_keeps_to_its_limit_and_gives_the_same_value():
    formula = random_cnf("r", 46, 70, 3)
    free, by_bytes, by_count = (
        search(formula, replace(BARE, **limit), Run(Limits()))
        for limit in [
            {"cache": "unrestricted", "cache_megabytes": 1, "cache_entries": 500},
            {"cache": "bytes", "cache_megabytes": 1},
            {"cache": "count", "cache_entries": 500},
        ]
    )
    assert free.statistics["cache_evictions"] == 0
    assert by_bytes.statistics["cache_peak_bytes"] <= 2**20 < free.statistics["cache_peak_bytes"]
    assert by_count.statistics["cache_peak_entries"] == 500
    for limited in by_bytes, by_count:
        assert limited.statistics["cache_evictions"] > 0
        assert limited.value == pytest.approx(free.value, rel=1e-12, abs=0)


def test_a_deep_search_needs_no_stack_and_its_value_does_not_underflow():
    """Each guess must match the coin before it, and no two coins in a row may show tails."""
    n, p = 1500, 0.01
    prefix = [block for i in range(n) for block in [("r", p, [2 * i + 1]), ("e", [2 * i + 2])]]
    clauses = [[2 * i + 1, -(2 * i + 2)] for i in range(n)]
    clauses += [[2 * i + 2, 2 * i + 3] for i in range(n - 1)]
    heads, tails = Decimal(p), Decimal(1 - p)
    for _ in range(n - 1):
        heads, tails = (heads + tails) * Decimal(p), heads * Decimal(1 - p)

    results = []
    formula = from_dimacs(clauses, prefix)
    usual_size = threading.stack_size(128 * 1024)
    try:
        thread = threading.Thread(
            target=lambda: results.append(search(formula, Options(gates=False), Run(Limits())))
        )
        thread.start()
    finally:
        threading.stack_size(usual_size)
    thread.join()
    assert results[0].statistics["peak_depth"] > n // 2
    assert results[0].status == "optimal"
    assert abs(results[0].bounds.lower / (heads + tails) - 1) < 1e-9
    assert results[0].log10 < -1000


@pytest.mark.parametrize("tables", ["always", "off"])
def test_the_best_of_two_tiny_values_is_chosen(tables):
    """Choosing true needs three coins of 1e-200, and choosing false needs four."""
    clauses = [[-1, 2], [-1, 3], [-1, 4], [1, 5], [1, 6], [1, 7], [1, 8]]
    formula = from_dimacs(clauses, [("e", [1]), ("r", 1e-200, range(2, 9))])
    assert search(formula, Options(truth_tables=tables), Run(Limits())).log10 == pytest.approx(-600)


@pytest.mark.parametrize("prefix", ["r", "er", "re", "ere", "rar", "erae"])
def test_bounds_enclose_the_value_wherever_the_search_stops(prefix):
    formula = random_cnf(prefix, 28, 110, 5)
    value = search(formula, Options(truth_tables="always"), Run(Limits())).value
    options = replace(BARE, cache="off", pure_literals=False, branching="prefix")
    early, late = (search(formula, options, Impatient(n_polls)) for n_polls in [2, 4])
    assert early.status == "time_limit"
    assert early.lower <= late.lower <= value * (1 + 1e-9)
    assert early.upper >= late.upper >= value * (1 - 1e-9)
    assert late.upper - late.lower < 1 or prefix == "erae"


def test_a_search_that_is_cut_short_leaves_a_strategy_that_earns_its_lower_bound():
    formula = random_cnf("er", 36, 70, 4)
    result = search(formula, replace(BARE, strategy=True), Impatient(3))
    assert result.status == "time_limit"
    assert 0 < result.lower <= evaluate_strategy(formula, result.strategy) * (1 + 1e-9)


def test_a_wide_tolerance_ends_the_search_early():
    formula = random_cnf("r", 60, 25, 8)
    result = search(formula, BARE, Run(Limits(tolerance=Tolerance(absolute=0.5))))
    assert result.status == "optimal"
    assert 0 < result.upper - result.lower <= 0.5


@pytest.mark.parametrize("formula", [ENDLESS, ENDLESS_SAT])
@pytest.mark.parametrize("limit", ["time_limit", "memory_limit"])
def test_limits(formula, limit):
    result = search(formula, Options(), Run(Limits(**{limit: 0.05})))
    assert result.status == limit
    assert 0 <= result.lower < result.upper <= 1


@pytest.mark.parametrize("formula", [ENDLESS, ENDLESS_SAT])
def test_ctrl_c_stops_the_search_with_its_bounds(formula):
    run = Run(Limits())
    with run.catching_interrupts():
        threading.Timer(0.05, signal.raise_signal, [signal.SIGINT]).start()
        result = search(formula, Options(), run)
    assert result.status == "interrupted"
    assert result.lower < result.upper


def test_a_session_survives_an_exception_in_the_middle_of_a_query():
    class Failing(Impatient):
        def should_stop(self, bytes_needed=0):
            if super().should_stop():
                raise KeyboardInterrupt

    formula = random_cnf("re", 30, 110, 4)
    session = Session(formula, BARE)
    with pytest.raises(KeyboardInterrupt):
        session.solve(Failing(3))
    expected = search(formula, Options(truth_tables="always"), Run(Limits())).value
    assert session.solve(Run(Limits())).value == pytest.approx(expected)


def test_an_allocation_that_fails_is_a_memory_limit():
    def fail_after_a_poll(_assumptions, _floor, poll):
        poll((0.5, -1), (0.5, 0))
        raise MemoryError

    run = Run(Limits())
    engine = Engine(ENDLESS, Options(), run, "value")
    engine.kernel = SimpleNamespace(solve=fail_after_a_poll)
    outcome = engine.solve(run)
    assert (run.stop, outcome.bounds, outcome.is_finished) == ("memory_limit", (0.25, 0.5), False)


def test_the_same_formula_gives_the_same_search():
    formula = random_cnf("ere", 36, 110, 4)
    first, second = (search(formula, Options(), Run(Limits())) for _ in range(2))
    assert (first.bounds, first.statistics) == (second.bounds, second.statistics)


@pytest.mark.parametrize(
    "damage",
    [
        {"literals": np.array([0, 99], np.int32)},
        {"clause_starts": np.array([0, 5])},
        {"sizes": np.array([0, 4], np.int32)},
        {"weights": np.array([1, 1, 1, math.nan])},
        {"quantifiers": np.array([0, 3], np.uint8)},
    ],
    ids=lambda damage: next(iter(damage)),
)
def test_damaged_arrays_never_reach_the_kernel(damage):
    with pytest.raises(FormulaError, match="a formula needs"):
        search(replace(from_dimacs([[1, 2]]), **damage), Options(), Run(Limits()))


def test_the_search_polls_while_it_decomposes_a_wide_formula():
    """The search polls once for 500,000 literals scanned; further polls are the decomposition's."""
    result = search(random_cnf("r", 3000, 9000, 3), BARE, Impatient(20))
    assert result.status == "time_limit"
    assert result.statistics["scanned_literals"] < 16 * 500_000


def test_a_hard_branch_too_unlikely_to_change_a_float_is_not_searched():
    rng = random.Random(0)
    hard = [[-1, *(rng.choice([-v, v]) for v in rng.sample(range(2, 302), 4))] for _ in range(700)]
    formula = from_dimacs(hard, [("r", 1e-30, [1]), ("r", 0.5, range(2, 302))])
    result = search(formula, Options(branching="prefix"), Impatient(20))
    assert (result.status, result.value) == ("optimal", 1)
    assert result.statistics["scanned_literals"] < 2 * 500_000
