"""Random SAT, QBF (Bennett 2012, chapters 4 to 6) and SSAT (Salmon 2018, 7.5)."""

import math
from collections.abc import Sequence
from itertools import accumulate, pairwise
from random import Random

from problems.formulas.parameters import at_least, one_of, shares
from ssat_backend.errors import FormulaError
from ssat_backend.formulas.builder import from_dimacs, from_lists
from ssat_backend.formulas.formula import Formula, Literal, Quantifier

_FEWEST_EXISTENTIALS = {"pure": 0, "cadoli": 1, "gent-walsh": 2}


def random_ksat(
    variables: int = 30, clauses: int = 128, k: int = 3, model: str = "selman", seed: int = 0
) -> Formula:
    """Random k-SAT. In the model "selman" a clause may recur; in "achlioptas" none does."""
    one_of(("selman", "achlioptas"), model=model)
    check_shape(variables, clauses, k)
    random, pool = Random(seed), range(1, variables + 1)
    if model == "selman":
        return _sat([random_clause(random, pool, k) for _ in range(clauses)], variables)
    if clauses > (possible := math.comb(variables, k) << k):
        raise FormulaError(f"there are only {possible} different clauses, not {clauses}")
    distinct: dict[tuple[int, ...], None] = {}
    while len(distinct) < clauses:
        distinct[random_clause(random, pool, k)] = None
    return _sat(list(distinct), variables)


def random_mixed_sat(
    variables: int = 30, clauses: int = 50, p: float = 0.4, seed: int = 0
) -> Formula:
    """Random (2+p)-SAT: a share p of the clauses have three literals, the others two."""
    shares(p=p)
    check_shape(variables, clauses, 3 if p else 2)
    random, pool, n_long = Random(seed), range(1, variables + 1), round(p * clauses)
    lengths = [2] * (clauses - n_long) + [3] * n_long
    return _sat([random_clause(random, pool, length) for length in lengths], variables)


def random_qbf(
    blocks: Sequence[int] = (10, 20),
    clauses: int = 60,
    k: int | Sequence[int] = 4,
    model: str = "gent-walsh",
    seed: int = 0,
) -> Formula:
    """Random QBF, with blocks of these sizes that alternate and end in an existential one.

    A clause has k variables: any ("pure"), at least one existential ("cadoli"), or at least two
    ("gent-walsh", their model A). In "chen-interian", k lists how many it has from each block.
    """
    one_of((*_FEWEST_EXISTENTIALS, "chen-interian"), model=model)
    at_least(0, clauses=clauses)
    prefix = alternating_prefix(blocks)
    random = Random(seed)
    lengths = [k] if isinstance(k, int) else list(k)
    if model == "chen-interian":
        if len(lengths) != len(blocks):
            raise FormulaError(f"chen-interian needs {len(blocks)} values of k, one for each block")
        for size, length in zip(blocks, lengths, strict=True):
            if not 0 <= length <= size:
                raise FormulaError(f"a clause cannot have {length} variables of a block of {size}")
        draws = [[(pool, n) for (_, pool), n in zip(prefix, lengths, strict=True)]] * clauses
    elif len(lengths) != 1:
        raise FormulaError(f"the model {model} takes a single k")
    else:
        draws = _split_by_quantifier(random, prefix, clauses, lengths[0], model)
    matrix = [[x for pool, n in draw for x in random_clause(random, pool, n)] for draw in draws]
    return from_dimacs(matrix, prefix)


def _split_by_quantifier(
    random: Random, prefix: list[tuple[str, list[int]]], clauses: int, k: int, model: str
) -> list[list[tuple[list[int], int]]]:
    """For each clause, how many universal and existential variables it has.

    Drawing that number first equals discarding unfit clauses, and is quick when few are fit.
    """
    universal, existential = (
        [variable for letter, pool in prefix if letter == kind for variable in pool]
        for kind in "ae"
    )
    check_shape(len(universal) + len(existential), clauses, k)
    counts = range(_FEWEST_EXISTENTIALS[model], k + 1)
    ways = [math.comb(len(existential), c) * math.comb(len(universal), k - c) for c in counts]
    if not (total := sum(ways)):
        raise FormulaError(f"the model {model} needs {counts.start} existential variables a clause")
    drawn = random.choices(counts, [way / total for way in ways], k=clauses)
    return [[(universal, k - c), (existential, c)] for c in drawn]


def random_ssat(
    variables: int = 15,
    clauses: int = 30,
    k: int = 3,
    values: int = 2,
    random_share: float = 0.5,
    seed: int = 0,
) -> Formula:
    """Random finite-domain SSAT: each variable is random with this chance, or else existential.

    A random variable's distribution is uniform on the simplex; a literal is `v = x` or `v != x`.
    """
    check_shape(variables, clauses, k)
    at_least(2, values=values)
    shares(random_share=random_share)
    random = Random(seed)
    is_random = [random.random() < random_share for _ in range(variables)]

    def dirichlet() -> list[float]:
        draws = [random.expovariate(1) for _ in range(values)]
        total = sum(draws)
        return [draw / total for draw in draws]

    def clause() -> list[Literal]:
        chosen = sorted(random.sample(range(variables), k))
        return [Literal(v, random.randrange(values), random.random() < 0.5) for v in chosen]

    return from_lists(
        [Quantifier.RANDOM if chance else Quantifier.EXISTS for chance in is_random],
        [dirichlet() if chance else values for chance in is_random],
        [clause() for _ in range(clauses)],
    )


def random_clause(random: Random, pool: Sequence[int], length: int) -> tuple[int, ...]:
    """Different variables from the pool, each negated with probability 1/2."""
    return tuple(v if random.random() < 0.5 else -v for v in sorted(random.sample(pool, length)))


def alternating_prefix(blocks: Sequence[int]) -> list[tuple[str, list[int]]]:
    at_least(0, blocks=min(blocks, default=0))
    spans = list(pairwise(accumulate(blocks, initial=1)))
    return [("ae"[(len(spans) - i) % 2], list(range(*span))) for i, span in enumerate(spans)]


def check_shape(variables: int, clauses: int, k: int) -> None:
    at_least(0, clauses=clauses)
    at_least(1, k=k)
    if variables < k:
        raise FormulaError(f"clauses of length {k} need {k} variables or more, not {variables}")


def _sat(clauses: list[tuple[int, ...]], variables: int) -> Formula:
    return from_dimacs(clauses, [("e", range(1, variables + 1))])
