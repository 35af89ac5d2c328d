import signal
from decimal import Decimal
from itertools import combinations

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import problems
from exhaustive_counts import game_value, play, random_game
from ssat_backend.errors import FormulaError
from ssat_backend.formulas.builder import FormulaBuilder, from_dimacs
from ssat_backend.maxsat.evaluation import guaranteed_weight
from ssat_backend.maxsat.options import ORDERINGS, SCHEDULES, MaxSatOptions
from ssat_backend.maxsat.problem import WeightedFormula, against
from ssat_backend.maxsat.rules import RULES
from ssat_backend.maxsat.solve import solve_maxsat

games = st.integers(0, 2**32).map(random_game)
small_games = st.integers(0, 2**32).map(lambda seed: random_game(seed, 6))
any_options = st.builds(
    MaxSatOptions,
    ordering=st.sampled_from(ORDERINGS),
    rules=st.sets(st.sampled_from(list(RULES)), max_size=3),
    schedule=st.sampled_from(SCHEDULES),
    propagation=st.booleans(),
    cache=st.booleans(),
)


@pytest.mark.parametrize("options", [MaxSatOptions(), MaxSatOptions.blind(), None])
@given(problem=games, drawn=any_options)
def test_value_and_strategy(options, problem, drawn):
    result, expected = solve_maxsat(problem, options or drawn), game_value(problem)
    assert (result.status, result.value) == ("optimal", expected)
    assert guaranteed_weight(problem, result.strategy) == expected
    assert all(step.lower <= expected <= step.upper for step in result.history)


@given(games, any_options, st.integers(-2, 2))
def test_threshold(problem, options, offset):
    expected = game_value(problem)
    result = solve_maxsat(problem, options, threshold=expected + offset)
    assert result.satisfiable == (offset <= 0)
    assert result.lower <= guaranteed_weight(problem, result.strategy) <= expected <= result.upper
    assert result.lower >= expected + offset or not result.satisfiable


@given(small_games, any_options, st.data())
def test_state_based_variant(problem, options, data):
    needed = data.draw(st.integers(1, 2 ** len(problem.universals)))
    result = solve_maxsat(problem, options, combinations=needed)
    assert result.status == "optimal"
    assert play(problem, lambda weight: weight >= result.value, sum) >= needed
    assert play(problem, lambda weight: weight > result.value, sum) < needed
    assert guaranteed_weight(problem, result.strategy, combinations=needed) == result.value


@given(small_games, any_options, st.data())
def test_variable_based_variant(problem, options, data):
    count = data.draw(st.integers(0, len(problem.universals)))
    subsets = combinations(problem.universals, count)
    expected = max(game_value(against(problem, subset)) for subset in subsets)
    result = solve_maxsat(problem, options, adversaries=count)
    assert (result.status, result.value, len(result.adversaries)) == ("optimal", expected, count)
    assert guaranteed_weight(result.game, result.strategy) == expected
    assert solve_maxsat(problem, adversaries=result.adversaries).value == expected


def test_a_variable_that_is_left_to_the_solver_may_answer_its_block():
    differ = WeightedFormula(from_dimacs([[1, 2], [-1, -2]], [("a", [1, 2])]))
    values = [solve_maxsat(differ, adversaries=names).value for names in ([], [1], [2], [1, 2])]
    assert values == [2, 2, 2, 1]


def test_the_hiring_example():
    problem = problems.hiring()
    assert (problem.total_weight, solve_maxsat(problem).value) == (40, 30)
    assert [solve_maxsat(problem, threshold=t).satisfiable for t in (30, 30.5)] == [True, False]
    assert [solve_maxsat(problem, adversaries=m).value for m in range(4)] == [40, 40, 40, 30]
    assert [solve_maxsat(problem, combinations=p).value for p in (6, 7, 8)] == [40, 35, 30]


def test_the_example_of_section_2_1():
    clauses = [[1, 2, 4], [-2, -4], [4, 6, -7], [3, 5], [-3, 5], [-7, 5], [6, -5]]
    formula = from_dimacs(clauses, [("a", [1, 2, 3]), ("e", [4, 5]), ("a", [6, 7])])
    assert solve_maxsat(WeightedFormula(formula, [10, 0, 10, 2, 2, 1, 1])).value == 25


def test_decimal_weights_are_exact_and_names_are_kept():
    builder = FormulaBuilder()
    rain, coat = builder.forall("rain"), builder.exists("coat")
    for clause in ([~rain, coat], [~coat], [rain, ~rain]):
        builder.add(*clause)
    problem = WeightedFormula(builder.build(), [0.2, 0.1, 0.1])
    result = solve_maxsat(problem)
    assert (result.bounds.lower, result.adversaries) == (Decimal("0.3"), ("rain",))
    assert solve_maxsat(problem, threshold=0.3).satisfiable
    assert solve_maxsat(problem, threshold=Decimal("0.30000000000000001")).satisfiable is False


def test_implication_chains_take_few_nodes():
    whole, broken = (problems.implication_chain(6, broken=b) for b in (False, True))
    assert (whole.formula.n_variables, whole.formula.n_clauses) == (26, 50)
    assert solve_maxsat(whole).value == whole.total_weight
    result = solve_maxsat(broken)
    assert result.value == guaranteed_weight(broken, result.strategy) < broken.total_weight
    assert result.statistics["nodes"] < 2000


@pytest.mark.parametrize("variant", [{}, {"adversaries": 3}, {"combinations": 5}])
@pytest.mark.parametrize("limit", ["time_limit", "memory_limit"])
def test_limits_leave_a_strategy_that_earns_the_lower_bound(variant, limit):
    problem = problems.random_maxsat((60, 5, 60), 900)
    result = solve_maxsat(problem, **variant, **{limit: 0.01})
    earned = guaranteed_weight(
        result.game, result.strategy, combinations=variant.get("combinations")
    )
    assert result.status == limit
    assert 0 < result.lower <= earned <= result.upper


def test_ctrl_c():
    raised = []
    signal.signal(signal.SIGINT, signal.default_int_handler)  # a background job ignores it

    def interrupt_once(_):
        if not raised:
            raised.append(True)
            signal.raise_signal(signal.SIGINT)

    assert solve_maxsat(problems.random_maxsat(), callback=interrupt_once).status == "interrupted"


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: solve_maxsat(problems.random_ssat()), "existential or universal"),
        (lambda: WeightedFormula(from_dimacs([[1]]), [1, 2]), "2 weights"),
        (lambda: WeightedFormula(from_dimacs([[1]]), [-1]), "0 or more"),
        (lambda: MaxSatOptions(rules=[16]), "no rule 16"),
        (lambda: MaxSatOptions(ordering="best"), "mmwo-1"),
        (lambda: solve_maxsat(problems.hiring(), adversaries=4), "between 0 and 3"),
        (lambda: solve_maxsat(problems.hiring(), adversaries=[4]), "no universal variable 4"),
        (lambda: solve_maxsat(problems.hiring(), combinations=9), "between 1 and 2"),
    ],
)
def test_bad_requests(call, message):
    with pytest.raises(FormulaError, match=message):
        call()


@pytest.mark.parametrize("variant", [{}, {"adversaries": 1}, {"combinations": 2}])
def test_a_limit_stops_the_setting_up_of_a_long_problem(variant):
    formula = from_dimacs([[v, v + 1] for v in range(1, 2000)], [("a", [1, 2])])
    result = solve_maxsat(formula, time_limit=0, **variant)
    assert (result.status, result.bounds) == ("time_limit", (0, 1999))
    assert len(result.adversaries) == variant.get("adversaries", 2)


def test_the_number_of_adversaries_may_be_a_numpy_integer():
    assert solve_maxsat(problems.hiring(), adversaries=np.int64(2)).value == 40
