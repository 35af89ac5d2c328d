"""Counts and game values by trying every assignment."""

import math
import random
from fractions import Fraction
from itertools import product

from random_formulas import random_formula
from ssat_backend.formulas.builder import from_dimacs, from_lists
from ssat_backend.formulas.formula import Quantifier
from ssat_backend.maxsat.problem import WeightedFormula


def random_clauses(rng, n_variables, n_clauses, lengths=(1, 2, 2, 3, 3, 3, 4)):
    """Variables may recur in a clause, so some clauses are tautologies."""
    return [
        [rng.choice([-1, 1]) * rng.randint(1, n_variables) for _ in range(rng.choice(lengths))]
        for _ in range(n_clauses)
    ]


def random_circuit(rng):
    """The number of variables, and gates and a few other clauses over them, shuffled."""
    n_inputs = rng.randint(2, 5)
    n = n_inputs + rng.randint(1, 5)
    clauses = random_clauses(rng, n, rng.randint(0, 4), lengths=[1, 2, 2, 3, 3, 3, 3, 4])
    for v in range(n_inputs + 1, n + 1):
        a, b = (rng.choice([-1, 1]) * x for x in rng.sample(range(1, v), 2))
        conjunction = [[-v, a], [-v, b], [v, -a, -b]]
        parity = [[-v, a, b], [-v, -a, -b], [v, -a, b], [v, a, -b]]
        clauses += rng.choice([conjunction, conjunction, parity, [[-v, a], [v, -a]], parity[1:]])
    names = rng.sample(range(1, n + 1), n) if rng.random() < 0.5 else range(1, n + 1)
    return n, [[names[abs(x) - 1] * (1 if x > 0 else -1) for x in clause] for clause in clauses]


def count_by_enumeration(clauses, n_variables, projection=None, weights=None):
    counted = range(1, n_variables + 1) if projection is None else projection
    scenarios = {
        tuple(model[variable - 1] for variable in counted)
        for model in product(*((-v, v) for v in range(1, n_variables + 1)))
        if all(not set(clause).isdisjoint(model) for clause in clauses)
    }
    weights = weights or {}
    return sum(math.prod(Fraction(weights.get(x, 1)) for x in s) for s in scenarios)


def random_then_existential(seed):
    """A finite-domain formula whose random variables, one at least, come first."""
    rng = random.Random(seed)
    base = random_formula(seed, kinds="r", max_variables=7)
    n_random = rng.randint(1, max(base.n_variables, 1))
    domains = [
        base.weights_of(v).tolist() if v < n_random else int(size)
        for v, size in enumerate(base.sizes)
    ]
    kinds = [Quantifier.RANDOM if v < n_random else Quantifier.EXISTS for v in range(len(domains))]
    return from_lists(kinds, domains, base.clauses())


def random_game(seed, most_variables=8):
    rng = random.Random(seed)
    n_variables = rng.randint(2, most_variables)
    numbers = rng.sample(range(1, n_variables + 1), n_variables)
    prefix = [(rng.choice("eea" if seed % 2 else "eaa"), [number]) for number in numbers]
    clauses = random_clauses(rng, n_variables, rng.randint(1, 4 * n_variables))
    clauses += [[]] * (rng.random() < 0.1)
    most = rng.choice([1, 9, 1000])
    return WeightedFormula(from_dimacs(clauses, prefix), [rng.randint(0, most) for _ in clauses])


def play(problem, leaf, universal):
    """Fold the whole game tree: `leaf` scores a weight, and `universal` joins two scores."""
    formula = problem.formula
    clauses = formula.clauses()

    def fold(values):
        if len(values) == formula.n_variables:
            pairs = zip(clauses, problem.weights, strict=True)
            return leaf(sum(w for c, w in pairs if any(x.holds(values[x.variable]) for x in c)))
        scores = [fold((*values, value)) for value in (0, 1)]
        is_universal = formula.quantifiers[len(values)] == Quantifier.FORALL
        return (universal if is_universal else max)(scores)

    return fold(())


def game_value(problem):
    return play(problem, lambda weight: weight, min)
