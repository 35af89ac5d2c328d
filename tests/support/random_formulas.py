"""Small random formulas with every oddity that a solver must survive."""

import random

from hypothesis import strategies as st

from ssat_backend.formulas.builder import from_lists
from ssat_backend.formulas.formula import QUANTIFIER_OF_LETTER, Literal, Quantifier


def random_formula(seed, **shape):
    """The formula of this seed; `shape` takes the keywords of `draw_formula`."""
    return draw_formula(random.Random(seed), **shape)


def formulas(**shape):
    """A hypothesis strategy: half its examples shrink well, half are evenly spread."""
    shrinking = st.randoms(use_true_random=False).map(lambda rng: draw_formula(rng, **shape))
    return shrinking | st.integers(0, 2**32).map(lambda seed: random_formula(seed, **shape))


def draw_formula(rng, max_variables=7, max_size=4, kinds="era", max_clauses=12):
    """Any prefix over `kinds`, domains of 1 to `max_size` values, some weights zero.

    Clauses may be empty, repeated or tautological, and variables may go unused.
    """
    count = max(rng.randint(0, max_variables), rng.randint(0, max_variables))
    is_boolean = max_size >= 2 and rng.randint(0, 2) == 0
    sizes = [2 if is_boolean else _size(rng, max_size) for _ in range(count)]
    quantifiers = _prefix(rng, count, kinds)
    domains = [
        _weights(rng, size) if quantifier == Quantifier.RANDOM else size
        for quantifier, size in zip(quantifiers, sizes, strict=True)
    ]
    clauses = []
    most = min(max_clauses, 2 * count)
    for _ in range(max(rng.randint(0, most), rng.randint(0, most))):
        is_repeat = clauses and rng.randint(0, 19) == 19
        clauses.append(rng.choice(clauses) if is_repeat else _clause(rng, sizes))
    if rng.randint(0, 39) == 39:
        clauses.insert(rng.randint(0, len(clauses)), [])
    return from_lists(quantifiers, domains, clauses)


def _size(rng, max_size):
    return max(rng.randint(1, max_size), rng.randint(1, min(2, max_size)))


def _prefix(rng, count, kinds):
    # Universals drive most values to 0, so half the formulas go without.
    if kinds != "a" and rng.randint(0, 1):
        kinds = kinds.replace("a", "")
    letters = []
    while len(letters) < count:
        letters += rng.choice(kinds) * rng.randint(1, 2)
    return [QUANTIFIER_OF_LETTER[letter] for letter in letters[:count]]


def _weights(rng, size):
    shares = [rng.randint(0, 9) for _ in range(size)]
    if not any(shares):
        shares[0] = 1
    return [share / sum(shares) for share in shares]


def _clause(rng, sizes):
    length = rng.choice([1, 2, 2, 2, 2, 3, 3, 3, 3, 3, 4, 5])
    if rng.randint(0, 4) == 4:  # may mention a variable twice
        variables = [rng.randrange(len(sizes)) for _ in range(length)]
    else:
        variables = rng.sample(range(len(sizes)), min(length, len(sizes)))
    return [Literal(v, rng.randrange(sizes[v]), rng.randint(0, 1) == 0) for v in variables]
