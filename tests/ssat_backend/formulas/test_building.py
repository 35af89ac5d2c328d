from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given

from random_formulas import formulas
from ssat_backend import (
    FormulaBuilder,
    FormulaError,
    from_dimacs,
    solve,
    solve_by_definition,
    to_boolean,
)


def doors():
    builder = FormulaBuilder()
    first = builder.exists("first", "abc")
    prize = builder.random("prize", {"a": 0.5, "b": 0.3, "c": 0.2})
    for door in "abc":
        builder.add(first != door, prize != door)
    return builder.build()


def test_a_formula_built_by_hand():
    assert solve_by_definition(doors()) == pytest.approx(0.8)
    assert str(doors()).splitlines()[::2] == [
        "exists first in 0..2",
        "(first != 0 or prize != 0)",
        "(first != 2 or prize != 2)",
    ]


@pytest.mark.parametrize(("order", "value"), [("era", 0), ("are", 1), ("aer", 0.7), ("ear", 0.3)])
def test_the_order_of_the_prefix_decides_who_knows_what(order, value):
    lines = {"e": ("e", [1]), "r": ("r", 0.3, [2]), "a": ("a", [3])}
    parity = [[-1, -2, -3], [1, 2, -3], [1, -2, 3], [-1, 2, 3]]
    formula = from_dimacs(parity, [lines[letter] for letter in order])
    assert solve_by_definition(formula) == pytest.approx(value)


@pytest.mark.parametrize(
    ("misuse", "message"),
    [
        (lambda b, x, d: b.exists("x"), "already a variable named x"),
        (lambda b, x, d: b.exists("y", 0), "one or more values"),
        (lambda b, x, d: b.random("y", 1.2), "not a probability"),
        (lambda b, x, d: b.random("y", [0.5, 0.4]), "sum to 0.9"),
        (lambda b, x, d: b.add(d), "d is not Boolean"),
        (lambda b, x, d: b.add(d == 3), "d has no value 3"),
        (lambda b, x, d: b.add(x == d), "not with a variable"),
        (lambda b, x, d: b.add(1), "not a literal"),
        (lambda b, x, d: FormulaBuilder().add(x), "another builder"),
        (lambda b, x, d: b.build(-1), "the scale must be"),
        (lambda b, x, d: from_dimacs([[1, 0]]), "0 is not a literal"),
        (lambda b, x, d: from_dimacs([], [("r", [1])]), "is none of"),
        (lambda b, x, d: from_dimacs([], [("e", [1]), ("a", [1])]), "quantified twice"),
    ],
)
def test_misuse_names_the_cause(misuse, message):
    builder = FormulaBuilder()
    with pytest.raises(FormulaError, match=message):
        misuse(builder, builder.exists("x"), builder.forall("d", 3))


@pytest.mark.parametrize(
    ("field", "array", "message"),
    [
        ("literals", np.int32([0, 1, 2, 3, 4, 12]), "belongs to no value"),
        ("literals", np.int64([0, 1, 2, 3, 4, 5]), "array of int32"),
        ("clause_starts", np.int64([0, 4, 2, 6]), "must rise"),
        ("quantifiers", np.uint8([0, 3]), "unknown kind"),
        ("sizes", np.int32([6, 0]), "at least one value"),
        ("weights", np.float64([1, 1, 1, 0.5, 0.5, 0.5]), "prize sum to 1.5"),
        ("weights", np.float64([1, 1, 1, np.nan, 0.5, 0.5]), "between 0 and 1"),
    ],
)
def test_broken_arrays_never_reach_a_kernel(field, array, message):
    with pytest.raises(FormulaError, match=message):
        solve(replace(doors(), **{field: array}))


@given(formulas(max_variables=5, max_size=6))
def test_the_boolean_form_has_the_same_value(formula):
    boolean = to_boolean(formula)
    assert boolean.is_boolean
    assert solve_by_definition(boolean) == pytest.approx(solve_by_definition(formula))
