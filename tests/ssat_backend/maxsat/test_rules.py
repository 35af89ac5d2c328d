from functools import cache

import pytest

from exhaustive_counts import game_value, play, random_game
from ssat_backend.formulas.builder import from_dimacs
from ssat_backend.maxsat import inner
from ssat_backend.maxsat.evaluation import guaranteed_weight
from ssat_backend.maxsat.options import MaxSatOptions
from ssat_backend.maxsat.plans import choosing, to_strategy
from ssat_backend.maxsat.problem import Clause, WeightedFormula
from ssat_backend.maxsat.residual import Residual
from ssat_backend.maxsat.rules import RULES
from ssat_backend.maxsat.solve import solve_maxsat
from ssat_backend.solving.run import Limits, Run


@cache
def solved(seed):
    problem = random_game(seed, 7)
    return problem, game_value(problem), play(problem, lambda weight: weight, max)


def apply(number, problem, budget=0):
    clauses = sorted((c for c in problem.clauses_at_stake if c.literals), key=lambda c: -c.weight)
    flags = [v in problem.universals for v in range(problem.formula.n_variables)]
    return RULES[number].apply(
        Residual(clauses, [False, *flags, *flags[::-1]], budget, Run(Limits()))
    )


@pytest.mark.parametrize("number", RULES)
def test_each_rule_is_sound_and_says_something(number):
    informative = 0
    for problem, value, luckiest in map(solved, range(60)):
        certain = sum(clause.weight for clause in problem.clauses_at_stake if not clause.literals)
        at_best = problem.total_weight - certain
        least, most, assignment = apply(number, problem)
        assert at_best - least >= (value if RULES[number].needs_adversary else luckiest)
        if most is not None:
            strategy = to_strategy(choosing(assignment, None))
            assert guaranteed_weight(problem, strategy) >= at_best - most
        informative += least > 0 or most is not None
    assert informative >= 5


@pytest.mark.parametrize("number", RULES)
def test_each_rule_alone_at_every_node(number):
    options = MaxSatOptions(rules=[number], schedule="everywhere", propagation=False)
    used = set()
    for problem, value, _ in map(solved, range(15)):
        result = solve_maxsat(problem, options)
        assert result.value == value == guaranteed_weight(problem, result.strategy)
        used |= {key for key in result.statistics if key.startswith("rule")}
    assert used == {f"rule_{number}"}


def test_the_example_of_rule_11():
    formula = from_dimacs([[1, 3, 9], [3, 5, -8, -9]], [("e", [9]), ("a", [1, 3, 5, 8])])
    assert apply(11, WeightedFormula(formula, [7, 4])).least == 4


def test_the_example_of_rules_14_and_15():
    clauses = [[1, 2, 3], [-2, -3], [-1, -4], [5, 8], [-8, 9], [5, -9]]
    problem = WeightedFormula(from_dimacs(clauses, [("a", range(1, 10))]), [5, 3, 4, 6, 7, 2])
    losses = {number: apply(number, problem).least for number in (3, 7, 9, 14, 15)}
    assert losses == {3: 7, 7: 7 + 5, 9: 7 + 5, 14: 5 + 7, 15: (3 + 4) + (6 + 2)}


def test_the_combined_rules_add_the_existential_loss():
    clauses = [[1, 2], [1, 3], [4], [5], [-5]]
    problem = WeightedFormula(from_dimacs(clauses, [("a", [1, 2, 3, 4])]), [8, 4, 2, 30, 10])
    losses = {number: apply(number, problem).least for number in (5, 6, 8, 10, 12, 13)}
    assert losses == {5: 10, 6: 18, 8: 20, 10: 24, 12: 10, 13: 10}


def test_an_inner_problem_that_runs_out_of_effort_gives_a_true_bound():
    clauses = [Clause((sign * v,), 1) for v in range(1, 30) for sign in (1, -1)]
    loss, assignment = inner.maximise(clauses, Run(Limits()), effort=300)
    assert (assignment, 0 < loss < 29) == (None, True)
