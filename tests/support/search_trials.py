"""One seeded trial of SSAT-Prime's search: a formula, a setting of every switch, and the checks.

Small formulas are held to the definition of their value. Larger ones, on which learning and the
cache really interact, are held to the search with neither of them and no other refinement.
"""

import math
import random
from dataclasses import fields, replace
from importlib.util import find_spec

from random_formulas import draw_formula
from ssat_backend.formulas.builder import from_lists
from ssat_backend.formulas.formula import Literal, Quantifier
from ssat_backend.prime.exact_count import count_exactly
from ssat_backend.prime.search import search
from ssat_backend.reference import solve_by_definition
from ssat_backend.solving.options import Options
from ssat_backend.solving.run import Limits, Run
from ssat_backend.strategies.evaluation import evaluate_strategy

PLAINEST = Options(
    watches="plain",
    components=False,
    cache="off",
    keys="basic",
    learning=False,
    pure_literals=False,
    gates=False,
    branching="prefix",
    branch_and_bound=False,
    sat_components=False,
    truth_tables="off",
)
SWITCHES = {
    option.name: option.metadata.get("choices", (True, False))
    for option in fields(Options)
    if getattr(PLAINEST, option.name) != option.default
}
_MOST_BY_DEFINITION = 8  # variables
_PREFIXES = ["r", "re", "re", "er", "ere", "ere", "rere", "erere", "eare", "rae", "aere", "e"]


def draw_options(rng):
    """Each switch keeps its default half the time, so that the usual combinations are common."""
    chosen = {name: rng.choice(values) for name, values in SWITCHES.items() if rng.random() < 0.5}
    if chosen.get("keys") == "canonical" and (rng.random() < 0.8 or not find_spec("igraph")):
        del chosen["keys"]  # it is slow
    if rng.random() < 0.25:
        chosen["truth_tables"] = "always"
    return Options(**chosen, cache_entries=rng.choice([1, 4, 30]))


def odd_formula(rng):
    return draw_formula(rng, max_variables=8, max_clauses=16)


def dense_formula(rng):
    """Random clauses, some of them long, over Booleans or small domains."""
    count = rng.choice([6, 8, 11, 14, 17])
    sizes = [rng.choice([2, 2, 3]) for _ in range(count)] if rng.random() < 0.2 else [2] * count
    length = rng.choice([3, 3, 4, 5])
    lengths = [length] * rng.randint(count, count * (length - 1)) + [10] * rng.randint(0, 3)
    return _quantify(rng, sizes, [_clause(rng, sizes, range(count), n) for n in lengths])


def circuit(rng):
    """Gates, some with clauses for one direction only, and a few constraints on them."""
    n_inputs = rng.randint(3, 12)
    count = n_inputs + rng.randint(2, 14)
    sizes, clauses = [2] * count, []
    for gate in range(n_inputs, count):
        out, (a, b, c) = Literal(gate, rng.randint(0, 1)), _clause(rng, sizes, range(gate), 3)
        definition = rng.choice(
            [
                [[~out, a], [~out, b], [out, ~a, ~b]],
                [[~out, a, b], [~out, ~a, ~b], [out, ~a, b], [out, a, ~b]],
                [[~out, ~c, a], [~out, c, b], [out, ~c, ~a], [out, c, ~b]],
            ]
        )
        clauses += definition if rng.random() < 0.8 else definition[:2]
    clauses += [_clause(rng, sizes, range(count), 3) for _ in range(rng.randint(1, 8))]
    return _quantify(rng, sizes, clauses, n_innermost=rng.randint(0, count - n_inputs))


def islands(rng):
    """Nearly unsatisfiable groups of variables, often alike, that a few hubs hold together."""
    n_hubs, size, n_groups = rng.randint(2, 4), rng.randint(4, 5), rng.randint(2, 4)
    sizes = [2] * (n_hubs + size * n_groups)
    clauses, seed = [], rng.random()
    for group in range(n_groups):
        own = random.Random(seed if rng.random() < 0.5 else rng.random())
        members = range(n_hubs + group, len(sizes), n_groups)
        for _ in range(own.randint(2 * size, 4 * size)):
            hubs = _clause(rng, sizes, range(n_hubs), own.randint(0, 1))
            clauses.append(hubs + _clause(own, sizes, members, 3 - own.randint(0, len(hubs))))
    return _quantify(rng, sizes, clauses)


FAMILIES = [odd_formula, dense_formula, odd_formula, circuit, odd_formula, islands]


def _clause(rng, sizes, variables, length):
    chosen = rng.sample(variables, min(length, len(variables)))
    return [Literal(v, int(rng.random() * sizes[v]), rng.random() < 0.5) for v in chosen]


def _quantify(rng, sizes, clauses, n_innermost=0):
    letters = rng.choice(_PREFIXES)
    blocks = sorted(rng.randrange(len(letters)) for _ in sizes[n_innermost:])
    quantifiers = ["era".index(letters[block]) for block in blocks] + [0] * n_innermost
    is_fair = rng.random() < 0.5
    domains = []
    for quantifier, size in zip(quantifiers, sizes, strict=True):
        shares = [1 if is_fair else rng.randint(1, 3) for _ in range(size)]
        weights = [share / sum(shares) for share in shares]
        domains.append(weights if quantifier == Quantifier.RANDOM else size)
    return from_lists(quantifiers, domains, clauses)


def true_value(formula):
    if formula.n_variables <= _MOST_BY_DEFINITION:
        return solve_by_definition(formula)
    return search(formula, PLAINEST, Run(Limits())).value


def is_close(a, b):
    return math.isclose(a, b, rel_tol=1e-9, abs_tol=0)


def check_search(formula, options, expected):
    """The value, and the value that the strategy earns if there is one."""
    result = search(formula, options, Run(Limits()))
    assert result.status == "optimal"
    assert is_close(result.value, expected), f"value {result.value}, not {expected}"
    for progress in result.history:
        assert float(progress.lower) * (1 - 1e-9) <= expected <= float(progress.upper) * (1 + 1e-9)
    if options.strategy:
        earned = evaluate_strategy(formula, result.strategy)
        assert is_close(earned, expected), f"the strategy earns {earned}, not {expected}"
    return result


def check_threshold(formula, options, expected, threshold):
    result = search(formula, options, Run(Limits(threshold=threshold)))
    assert result.satisfiable == (expected >= threshold), f"{expected} against {threshold}"
    assert result.lower * (1 - 1e-9) <= expected <= result.upper * (1 + 1e-9)


def check_count(formula, options, expected):
    """Only for fair random variables followed by existential ones."""
    variables = [v for v, q in enumerate(formula.quantifiers.tolist()) if q == Quantifier.RANDOM]
    if (
        variables == list(range(len(variables)))
        and Quantifier.FORALL not in formula.quantifiers.tolist()
        and all(len(set(formula.weights_of(v))) == 1 for v in variables)
    ):
        models = round(expected * math.prod(formula.sizes[variables].tolist()))
        assert count_exactly(formula, options, Run(Limits())).bounds == (models, models)


def run_trial(seed, only_small=False):
    """Raises AssertionError on a disagreement; otherwise returns the search's statistics."""
    rng = random.Random(seed)
    formula = (odd_formula if only_small else FAMILIES[seed % len(FAMILIES)])(rng)
    options, expected = draw_options(rng), true_value(formula)
    statistics = check_search(formula, options, expected).statistics
    if formula.n_variables <= 14 and rng.random() < 0.2:  # the evaluator is slow
        check_search(formula, replace(options, strategy=True), expected)
    threshold = rng.choice([0.5, 0.99, 1, 1.01, 2]) * (expected or 0.01)
    check_threshold(formula, options, expected, threshold)
    check_count(formula, options, expected)
    return statistics
