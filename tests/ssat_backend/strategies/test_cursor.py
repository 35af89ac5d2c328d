import itertools
import math

import pytest
from hypothesis import given

from random_formulas import formulas
from ssat_backend import Cursor, FormulaError, Options, Quantifier, from_dimacs, solve


@given(formulas(kinds="er", max_variables=5, max_size=3))
def test_playing_every_outcome_earns_the_value(formula):
    result = solve(formula, Options(strategy=True))
    names = formula.names or range(formula.n_variables)
    chance = [v for v in range(formula.n_variables) if formula.quantifiers[v] == Quantifier.RANDOM]
    earned = 0.0
    for outcome in itertools.product(*(range(formula.sizes[v]) for v in chance)):
        values, cursor = dict(zip(chance, outcome, strict=True)), Cursor(formula, result.strategy)
        for variable, name in enumerate(names):
            if variable in chance:
                cursor.reveal(name, values[variable])
            else:
                values[variable] = cursor.choice(name)
        if all(any(x.holds(values[x.variable]) for x in clause) for clause in formula.clauses()):
            earned += math.prod(formula.weights_of(v)[values[v]] for v in chance)
    assert earned * float(formula.scale) == pytest.approx(result.value)


def test_misuse_names_the_cause():
    formula = from_dimacs([[1, -2], [-1, 2]], [("r", 0.5, [1]), ("e", [2])])
    cursor = Cursor(formula, solve(formula, Options(strategy=True)).strategy)
    for misuse, message in [
        (lambda: cursor.choice(2), "reveal 1 before choosing 2"),
        (lambda: cursor.choice(1), "not existential"),
        (lambda: cursor.reveal(2, 0), "is existential"),
        (lambda: cursor.reveal(1, 2), "no value 2"),
        (lambda: cursor.reveal(7, 0), "no variable 7"),
    ]:
        with pytest.raises(FormulaError, match=message):
            misuse()
