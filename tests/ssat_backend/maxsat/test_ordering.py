from itertools import chain, permutations, product

import pytest
from hypothesis import given
from hypothesis import strategies as st

import problems
from ssat_backend.formulas.builder import from_dimacs
from ssat_backend.maxsat.ordering import (
    constraint_graph,
    difference,
    order_variables,
    weight_sums,
    width,
)
from ssat_backend.maxsat.problem import WeightedFormula
from ssat_backend.solving.run import Limits, Run

BLOCKS = [[1, 2, 3], [4, 5, 6, 7]]


@pytest.mark.parametrize("ordering", ["mmwo-1", "mmwo-2"])
@given(seed=st.integers(0, 2**32))
def test_widths_are_minimal(ordering, seed):
    problem = problems.random_maxsat((3, 4), 9, 2, seed=seed)
    graph, order = constraint_graph(problem), order_variables(problem, ordering, 8, Run(Limits()))
    narrowest = []
    for block in BLOCKS:
        least = min(width(p, graph) for p in permutations(block))
        narrowest.append([list(p) for p in permutations(block) if width(p, graph) == least])
    allowed = [list(chain(*parts)) for parts in product(*narrowest)]
    assert order in allowed
    if ordering == "mmwo-2":
        assert width(order, graph) == min(width(other, graph) for other in allowed)


def test_the_figures_of_section_2():
    clauses = [[1, 2, 4], [-2, -4], [4, 7, -6], [3, 5], [-3, 5], [-6, 5], [7, -5]]
    formula = from_dimacs(clauses, [("a", [1, 2, 3]), ("e", [4, 5]), ("a", [6, 7])])
    problem = WeightedFormula(formula, [10, 0, 10, 2, 2, 1, 1])
    assert weight_sums(problem)[1:] == [10, 10, 4, 20, 6, 11, 11]
    assert difference([1, 3, 2, 5, 4], [5, 4, 1, 2, 3]) == 12


def test_mmwo_1_follows_the_weights_where_the_width_allows():
    problem = WeightedFormula(from_dimacs([[1], [2], [3]]), [9, 1, 5])
    assert order_variables(problem, "mmwo-1", 8, Run(Limits())) == [1, 3, 2]
