"""Small random formulas with the structure that preprocessing and gate detection look for."""

import random

from ssat_backend.formulas.builder import from_lists
from ssat_backend.formulas.formula import QUANTIFIER_OF_LETTER, Literal, Quantifier


def random_circuit(seed, n_variables=10, kinds="era", is_boolean=True):
    """Gates, halves of gates and equivalences among free clauses, under any prefix.

    A gate's output is mostly, but not always, an existential variable after its inputs.
    """
    rng = random.Random(seed)
    letters = []
    while len(letters) < n_variables:
        letters += rng.choice(kinds + kinds.replace("a", "") * 2) * rng.randint(1, 3)
    quantifiers = [QUANTIFIER_OF_LETTER[letter] for letter in letters[:n_variables]]
    sizes = [2 if is_boolean else rng.choice([1, 2, 2, 2, 2, 3, 4]) for _ in quantifiers]
    domains = [
        _weights(rng, size) if quantifier == Quantifier.RANDOM else size
        for quantifier, size in zip(quantifiers, sizes, strict=True)
    ]

    def literal(variable):
        return Literal(variable, rng.randrange(sizes[variable]), rng.random() < 0.5)

    clauses = []
    for variable, quantifier in enumerate(quantifiers):
        if variable and rng.random() < (0.55 if quantifier == Quantifier.EXISTS else 0.06):
            pool = range(variable if rng.random() < 0.85 else n_variables)
            inputs = rng.sample(pool, min(len(pool), rng.randint(1, 3)))
            clauses += _gate(rng, literal(variable), list(map(literal, inputs)))
    for _ in range(rng.randint(1, n_variables)):
        length = min(n_variables, rng.choice([1, 2, 2, 3, 3, 3, 3, 3, 4, 4, 4, 4]))
        clauses.append(list(map(literal, rng.sample(range(n_variables), length))))
    rng.shuffle(clauses)
    return from_lists(quantifiers, domains, clauses, rng.choice([1, 1, 2.5]))


def _weights(rng, size):
    shares = [rng.choice([0, 1, 1, 1, 1, 2, 3, 7]) for _ in range(size)]
    shares[0] += not any(shares)
    return [share / sum(shares) for share in shares]


def _gate(rng, output, inputs):
    if rng.random() < 0.6:  # a conjunction
        clauses = [[~output, x] for x in inputs] + [[output, *(~x for x in inputs)]]
    else:  # any truth table
        rows = [[]]
        for x in inputs:
            rows = [[*row, y] for row in rows for y in (x, ~x)]
        clauses = [[*row, rng.choice([output, ~output])] for row in rows]
    return [clause for clause in clauses if rng.random() < 0.9]
