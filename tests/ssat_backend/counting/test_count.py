import math
import random
import signal
from decimal import Decimal
from itertools import combinations

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import problems
from benchmark_data import DATA, needs_data, table
from exhaustive_counts import count_by_enumeration, random_clauses, random_then_existential
from ssat_backend.counting import inclusion_exclusion
from ssat_backend.counting.cnf import counting_formula
from ssat_backend.counting.count import METHODS, count
from ssat_backend.counting.files import read_counting
from ssat_backend.counting.recursion import unwind
from ssat_backend.errors import FormulaError
from ssat_backend.formulas.builder import from_dimacs
from ssat_backend.reference import solve_by_definition
from ssat_backend.solving.options import Options

every_method = pytest.mark.parametrize("method", METHODS)
seeds = st.integers(0, 2**32)


def instance(seed, *, weighted=False, projected=True):
    rng = random.Random(seed)
    n = rng.randint(1, 9)
    clauses = random_clauses(rng, n, rng.randint(0, 2 * n))
    projection = rng.sample(range(1, n + 1), rng.randint(0, n)) if projected and seed % 3 else None
    counted = range(1, n + 1) if projection is None else projection
    choices = ["0", "0.3", "1", "2.5", "1/3", "1e-30"]
    weights = {s * v: rng.choice(choices) for v in counted for s in (1, -1) if weighted}
    formula = counting_formula(clauses, n, projection=projection, weights=weights)
    return formula, count_by_enumeration(clauses, n, projection, weights)


@every_method
@given(seeds)
def test_unweighted_counts_are_exact_integers(method, seed):
    formula, expected = instance(seed)
    result = count(formula, method)
    assert (result.status, result.value, type(result.value)) == ("optimal", expected, int)
    assert all(step.lower <= expected <= step.upper for step in result.history)


@every_method
@given(seeds)
def test_weighted_counts(method, seed):
    formula, expected = instance(seed, weighted=True)
    result = count(formula, method)
    assert result.status == "optimal"
    assert result.value == pytest.approx(float(expected), rel=1e-9, abs=0)


@every_method
@given(seeds)
def test_finite_domains(method, seed):
    formula = random_then_existential(seed)
    assert count(formula, method).value == pytest.approx(solve_by_definition(formula), abs=1e-12)


@every_method
@given(seeds, st.sampled_from([0, 0.1, 0.9, 1, 1.1, 3]), st.sampled_from([0, 1]))
def test_threshold(method, seed, factor, extra):
    formula, expected = instance(seed)
    threshold = int(expected * factor) + extra
    result = count(formula, method, threshold=threshold)
    assert result.satisfiable == (expected >= threshold)
    assert result.lower <= expected <= result.upper


@every_method
def test_the_example_of_the_paper(method):
    assert count(counting_formula([[1, 2], [-1, 2]], projection=[1]), method).value == 2


def test_pops_prunes_that_example_at_the_root():
    result = count(counting_formula([[1, 2], [-1, 2]], projection=[1]), "pops")
    assert result.statistics == {"nodes": 1, "sat_leaves": 1, "sat_calls": 1}


@every_method
def test_counts_of_any_size(method):
    formula = counting_formula([[1, 2], [3, 4, 5]], 20_000)
    expected = 21 << 19_995
    assert count(formula, method).value == expected
    assert count(formula, method, threshold=expected).satisfiable
    assert count(formula, method, threshold=expected + 1).satisfiable is False


@every_method
def test_weighted_counts_beyond_floats(method):
    weights = {s * v: "1e-200" for v in (1, 2, 3) for s in (1, -1)}
    result = count(counting_formula([[1, 2]], weights=weights), method)
    assert result.log10 == pytest.approx(math.log10(6) - 600)


def test_searches_may_go_deeper_than_the_recursion_limit():
    def triangle(n):
        return n + (yield triangle(n - 1)) if n else 0

    assert unwind(triangle(10_000), lambda: False) == 50_005_000


@pytest.mark.parametrize("cache", ["bytes", "count", "unrestricted", "off"])
def test_components_and_their_cache(cache):
    n = 16
    path = counting_formula([[v, v + 1] for v in range(1, n)])
    result = count(path, "mdpll-c", Options(cache=cache, cache_entries=3))
    assert result.value == 2584  # a Fibonacci number
    assert ("cache_hits" in result.statistics) == (cache != "off")
    assert all(step.lower <= 2584 <= step.upper for step in result.history)


@pytest.mark.parametrize("seed", range(6))
def test_the_methods_agree_where_the_solver_learns_clauses(seed):
    formula = problems.random_projected(50, 0.2, 3.7, seed)
    results = [count(formula, method) for method in ("prime", "mdpll", "mdpll-c", "pops")]
    assert len({result.bounds for result in results}) == 1


@pytest.mark.parametrize("method", METHODS[1:])
def test_ctrl_c_leaves_true_bounds(method):
    formula = problems.random_ksat(14, 25, seed=1)
    expected = count(formula, method).value

    def interrupt_once_informed(progress):
        if not raised and progress.upper < 2**14:
            raised.append(True)
            signal.raise_signal(signal.SIGINT)

    raised = []
    signal.signal(signal.SIGINT, signal.default_int_handler)  # a background job ignores it
    result = count(formula, method, callback=interrupt_once_informed)
    assert result.status == "interrupted"
    assert result.lower <= expected <= result.upper < 2**14


@every_method
@pytest.mark.parametrize("limit", ["time_limit", "memory_limit"])
def test_limits(method, limit):
    result = count(problems.random_ksat(200, 500), method, **{limit: 0.01})
    assert result.status == limit
    assert 0 <= result.lower < result.upper <= 2**200


@given(seeds, st.booleans(), st.booleans(), st.integers(0, 5))
def test_bonferroni_bounds_at_any_depth(seed, weighted, subsumption, depth):
    formula, expected = instance(seed, weighted=weighted)
    result = count(formula, "inclusion-exclusion", Options(subsumption=subsumption), depth=depth)
    assert result.lower * (1 - 1e-12) <= expected <= result.upper * (1 + 1e-12)


@pytest.mark.parametrize("depth", [1, 2, 3, 4])
def test_the_bounds_are_no_weaker_than_the_classical_ones(depth):
    n, clauses = 12, random_clauses(random.Random(3), 12, 12, lengths=[3])

    def truncated_sum(size):
        unions = [
            (k, set().union(*subset))
            for k in range(size + 1)
            for subset in combinations(clauses, k)
        ]
        return sum((-1) ** k << n - len(u) for k, u in unions if all(-x not in u for x in u))

    lower, upper = sorted([truncated_sum(depth - 1), truncated_sum(depth)])
    formula = counting_formula(clauses, n)
    result = count(formula, "inclusion-exclusion", Options(subsumption=False), depth=depth)
    assert lower <= result.lower <= count_by_enumeration(clauses, n) <= result.upper <= upper


@pytest.mark.parametrize("subsumption", [False, True])
def test_node_counts_are_those_of_the_algorithm_in_the_thesis(subsumption):
    rng = random.Random(5)
    clauses = [{v * rng.choice([-1, 1]) for v in rng.sample(range(1, 9), 3)} for _ in range(16)]

    def nodes(literals, start):
        later = clauses[start:]
        if any(-x in literals for x in literals) or (
            subsumption and any(clause <= literals for clause in later)
        ):
            return 1
        return 1 + sum(nodes(literals | c, j + 1) for j, c in enumerate(later, start))

    options = Options(subsumption=subsumption)
    result = count(counting_formula(clauses), "inclusion-exclusion", options)
    assert result.statistics["nodes"] == nodes(set(), 0)
    assert (result.statistics["subsumptions"] > 0) == subsumption


def test_inclusion_exclusion_goes_depth_first_when_levels_grow_large(monkeypatch):
    monkeypatch.setattr(inclusion_exclusion, "_LEVEL_BYTES", 500)
    monkeypatch.setattr(inclusion_exclusion, "_BATCH_CELLS", 100)
    clauses = random_clauses(random.Random(1), 10, 18, lengths=[3])
    expected = count_by_enumeration(clauses, 10)
    result = count(counting_formula(clauses, 10), "inclusion-exclusion")
    assert result.value == expected
    assert all(step.lower <= expected <= step.upper for step in result.history)


def test_inclusion_exclusion_on_more_variables_than_a_word_holds():
    formula = problems.random_ksat(90, 14, k=12)
    assert count(formula, "inclusion-exclusion").value == count(formula, "prime").value


def test_a_formula_with_a_scale_of_its_own_gets_its_value():
    formula = from_dimacs([[1, 2], [-2, 3]], [("r", 0.5, [1, 2]), ("e", [3])], scale=10)
    assert count(formula, "pops").bounds.lower == Decimal("7.5")


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: count(from_dimacs([[1, 2]], [("a", [1]), ("e", [2])])), "any prefix"),
        (lambda: count(from_dimacs([[1, 2]], [("e", [1]), ("r", 0.5, [2])])), "any prefix"),
        (lambda: count(counting_formula([[1]]), "pop"), "no counting method"),
        (lambda: count(counting_formula([[1]]), "pops", depth=2), "depth"),
        (lambda: count(counting_formula([[1]]), threshold=math.nan), "nan"),
        (lambda: counting_formula([[3]], 2), "no variable 3"),
        (lambda: counting_formula([[1]], weights={1: 2}), "needs a weight too"),
        (lambda: counting_formula([[1]], weights={1: -1, -1: 1}), "negative"),
        (lambda: counting_formula([[1]], weights={1: "1e-400", -1: 1}), "apart"),
    ],
)
def test_bad_requests(call, message):
    with pytest.raises(FormulaError, match=message):
        call()


@needs_data
@pytest.mark.filterwarnings("ignore:the header announces", "ignore:weights outside")
@pytest.mark.parametrize(
    "row",
    [row for row in table("counting/values.tsv") if float(row["ganak_seconds"]) < 0.2],
    ids=lambda row: row["file"],
)
def test_public_files(row):
    value = count(read_counting(DATA / "counting" / row["file"])).value
    if "w" in row["kind"]:
        assert value == pytest.approx(float(row["count"]), rel=1e-9)
    else:
        assert value == int(row["count"])


@pytest.mark.parametrize("method", METHODS[1:])
def test_a_limit_stops_the_loading_of_a_long_formula(method):
    result = count(counting_formula([[v, v + 1] for v in range(1, 2000)]), method, time_limit=0)
    assert (result.status, result.bounds, result.statistics) == ("time_limit", (0, 2**2000), {})


def test_a_threshold_may_be_a_numpy_number():
    assert count(counting_formula([[1, 2]]), threshold=np.int64(3)).satisfiable


@pytest.mark.parametrize("wrong", [{"projection": [1.5]}, {"weights": {"1": 1}}, {"weights": [1]}])
def test_variables_that_are_not_whole_numbers_are_refused(wrong):
    with pytest.raises(FormulaError, match=r"whole numbers|map literals"):
        counting_formula([[1, 2]], **wrong)
