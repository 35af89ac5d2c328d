from collections import Counter
from itertools import combinations, product

import pytest

import problems
from problems.formulas.families import FAMILIES, parse_family
from problems.formulas.logistics import random_region
from ssat_backend.counting.count import count
from ssat_backend.errors import FormulaError
from ssat_backend.formulas.boolean import signed_clauses
from ssat_backend.formulas.formula import Quantifier


@pytest.mark.parametrize("name", [name for name, f in FAMILIES.items() if "seed" in f.defaults])
def test_the_seed_decides(name):
    def text(seed):
        made = FAMILIES[name].builder(seed=seed)
        return str(getattr(made, "formula", made)), list(made.weights)

    assert text(1) == text(1) != text(2)


def test_only_selman_repeats_clauses():
    def distinct(model):
        clauses = signed_clauses(problems.random_ksat(4, 32, 3, model))
        assert all(len(set(map(abs, clause))) == 3 for clause in clauses)
        return len(set(map(frozenset, clauses)))

    assert distinct("selman") < distinct("achlioptas") == 32


def test_p_is_the_share_of_long_clauses():
    lengths = Counter(map(len, signed_clauses(problems.random_mixed_sat(20, 50, 0.2))))
    assert lengths == {3: 10, 2: 40}


@pytest.mark.parametrize(
    ("model", "ways"),
    [("pure", [4, 24, 24, 4]), ("cadoli", [0, 24, 24, 4]), ("gent-walsh", [0, 0, 24, 4])],
)
def test_existential_variables_a_clause(model, ways):
    formula = problems.random_qbf((2, 4, 2), 2000, 3, model)
    assert formula.quantifiers.tolist() == [0, 0, 2, 2, 2, 2, 0, 0]
    seen = Counter(sum(not 3 <= abs(x) <= 6 for x in c) for c in signed_clauses(formula))
    assert [seen[c] > 0 for c in range(4)] == [way > 0 for way in ways]
    expected = [way / sum(ways) for way in ways]
    assert [seen[c] / 2000 for c in range(4)] == pytest.approx(expected, abs=0.03)


def test_chen_interian_takes_a_fixed_number_from_each_block():
    clauses = signed_clauses(problems.random_qbf((4, 6), 30, (1, 2), "chen-interian"))
    assert {tuple(abs(x) <= 4 for x in clause) for clause in clauses} == {(True, False, False)}


def test_random_ssat():
    formula = problems.random_ssat(400, 10, 4, values=3, random_share=0.25)
    chance = [v for v in range(400) if formula.quantifiers[v] == Quantifier.RANDOM]
    assert (set(formula.sizes), {len(clause) for clause in formula.clauses()}) == ({3}, {4})
    assert 75 < len(chance) < 125
    # Under a flat Dirichlet distribution, one of three weights exceeds 1/2 a quarter of the time.
    large = sum(formula.weights_of(v).max() > 0.5 for v in chance) / len(chance)
    assert large == pytest.approx(0.75, abs=0.12)


@pytest.mark.parametrize("shape", [(3, 2, 4, 2), (4, 2, 3, 1), (2, 1, 11, 3), (3, 1, 2, 0)])
def test_job_shop_counts_the_lengths_that_fit(shape):
    jobs, machines, deadline, bits = shape

    def fits(lengths):
        return any(
            all(
                sum(n for n, on in zip(lengths, plan, strict=True) if on == machine) <= deadline
                for machine in plan
            )
            for plan in product(range(machines), repeat=jobs)
        )

    expected = sum(map(fits, product(range(1, 2**bits + 1), repeat=jobs)))
    assert count(problems.job_shop(*shape), "pops").value == expected


def test_colouring_counts_the_colourable_subgraphs():
    assert count(problems.colouring(4, 1.0), "pops").value == 63
    # On five vertices only a 4-clique needs four colours.
    edges = list(combinations(range(5), 2))
    graphs = [set(graph) for size in range(11) for graph in combinations(edges, size)]
    cliques = [set(combinations(four, 2)) for four in combinations(range(5), 4)]
    expected = sum(not any(clique <= graph for clique in cliques) for graph in graphs)
    assert count(problems.colouring(5, 1.0), "pops").value == expected


def can_deliver(region, roads, depots, deadline):
    """Breadth-first over the places of trucks and boxes; a box on truck k is at -1 - k."""
    near = {c: {c} | {sum(road) - c for road in roads if c in road} for c in range(region.cities)}
    states = {(tuple(depots), tuple(source for source, _ in region.requests))}
    for _ in range(deadline):
        following = set()
        for trucks, boxes in states:
            for moved in product(*(near[city] for city in trucks)):
                idle = {-1 - k: city for k, city in enumerate(trucks) if moved[k] == city}
                options = [
                    {box, idle.get(box, box), *(k for k in idle if idle[k] == box)} for box in boxes
                ]
                following |= {(moved, placed) for placed in product(*options)}
        states = following
    return any(boxes == tuple(goal for _, goal in region.requests) for _, boxes in states)


@pytest.mark.parametrize(("seed", "deadline"), [(0, 4), (1, 5), (2, 5), (3, 6), (5, 4), (7, 6)])
def test_logistics_counts_the_scenarios_with_a_plan(seed, deadline):
    region = random_region(4, 1.0, 2, 2, seed)
    expected = sum(
        can_deliver(region, roads, depots, deadline)
        for n_roads, n_trucks in product(range(5), range(3))
        for roads in combinations(region.roads, n_roads)
        for depots in combinations(region.depots, n_trucks)
    )
    assert count(problems.logistics(4, 1.0, 2, 2, deadline, seed=seed), "pops").value == expected


def test_one_more_truck_changes_nothing_else():
    fewer, more = (random_region(6, 1.5, trucks, 3, seed=1) for trucks in (2, 3))
    assert (fewer.roads, fewer.requests, fewer.depots) == (
        more.roads,
        more.requests,
        more.depots[:2],
    )


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("ksta", "did you mean 'ksat'"),
        ("ksat:variable=3", "did you mean 'variables'"),
        ("ksat:k=2.5", "values like 3"),
        ("ksat:k=3,k=4", "twice"),
        ("qbf:blocks=3,4", "a list as"),
        ("ksat:variables=2", "need 3 variables"),
        ("ksat:variables=3,clauses=9,model=achlioptas", "only 8"),
        ("qbf:blocks=5/1", "needs 2 existential"),
        ("qbf:model=chen-interian", "one for each block"),
        ("mixed-sat:p=nan", "between 0 and 1"),
        ("logistics:trucks=-1", "at least 0"),
    ],
)
def test_bad_parameters(text, message):
    def build():
        name, arguments = parse_family(text)
        return FAMILIES[name].builder(**arguments)

    with pytest.raises(FormulaError, match=message):
        build()
