import random
from collections import Counter

import pytest
from hypothesis import given

from endless_formulas import pigeonhole_clauses
from random_circuits import random_circuit
from random_formulas import formulas
from ssat_backend import from_dimacs, solve_by_definition
from ssat_backend.oracles.abstraction import decide_by_abstraction
from ssat_backend.oracles.certainty import bound_by_oracle
from ssat_backend.oracles.expansion import decide_by_expansion
from ssat_backend.oracles.sat import SatSolver
from ssat_backend.solving.run import Limits, Run
from ssat_backend.solving.turns import finish

DECIDERS = [decide_by_abstraction, decide_by_expansion]


def ask(oracle, formula, n_bytes=1e9):
    return finish(oracle(formula, n_bytes, Counter()), Run(Limits()))


def random_qbf(seed):
    """Each clause has two existential literals or more, so that few are trivially false."""
    rng = random.Random(seed)
    letters = [*"ee", *rng.choices("ea", k=9)]
    rng.shuffle(letters)
    own = [number for number, letter in enumerate(letters, 1) if letter == "e"]
    rows = (rng.sample(own, 2) + rng.sample(range(1, 12), 2) for _ in range(rng.randint(5, 40)))
    clauses = [[rng.choice([-1, 1]) * number for number in row] for row in rows]
    return from_dimacs(clauses, [(letter, [number]) for number, letter in enumerate(letters, 1)])


def test_qbfs_are_decided_as_by_definition():
    truths = Counter()
    for formula in map(random_qbf, range(80)):
        truth = solve_by_definition(formula) == 1
        assert [ask(decide, formula) for decide in DECIDERS] == [truth, truth], formula
        truths[truth] += 1
    assert min(truths[True], truths[False]) >= 15


@pytest.mark.parametrize("decide", DECIDERS)
@given(formula=formulas(kinds="ea", max_size=2).filter(lambda formula: formula.is_boolean))
def test_odd_qbfs_are_decided_too(decide, formula):
    assert ask(decide, formula) == (solve_by_definition(formula) == 1)


@pytest.mark.parametrize("decide", DECIDERS)
def test_a_solver_gives_up_without_memory(decide):
    assert ask(decide, random_qbf(0), n_bytes=10) is None


@given(formulas())
def test_the_bounds_hold_the_value(formula):
    lower, upper = ask(bound_by_oracle, formula)
    assert float(lower) - 1e-12 <= solve_by_definition(formula) <= float(upper) + 1e-12


def test_certain_formulas_are_recognised():
    n_certain = 0
    for formula in (random_circuit(seed, 7, is_boolean=False) for seed in range(150)):
        value, (lower, upper) = solve_by_definition(formula), ask(bound_by_oracle, formula)
        assert float(lower) - 1e-12 <= value <= float(upper) + 1e-12
        if formula.weights.all() and value == pytest.approx(float(formula.scale)):
            assert lower == formula.scale
            n_certain += 1
    assert n_certain >= 10


def test_one_lost_play_gives_a_tight_upper_bound():
    formula = from_dimacs([[1, 2, 3]], [("r", 0.75, [1, 2, 3, 4])])
    assert float(ask(bound_by_oracle, formula).upper) == 1 - 0.25**3


def test_a_hard_question_comes_in_short_slices():
    question = SatSolver(13 * 14, pigeonhole_clauses(13)).solve()
    assert max(next(question) for _ in range(3)) < 500_000
