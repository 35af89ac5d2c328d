"""c-conflicts, the local reasons for which a random QBF is trivially false (Bennett 2012, ch. 6).

A c-conflict is 2^c clauses that hold the same c existential variables in all their signs, no other
existential variable, and no opposite universal literals. The adversary falsifies those literals,
and whatever the c variables are, one of the clauses is false.
"""

import math
from collections.abc import Iterator, Sequence
from typing import NamedTuple

from ssat_backend.errors import FormulaError
from ssat_backend.formulas.boolean import signed_clauses
from ssat_backend.formulas.formula import Formula, Quantifier
from ssat_backend.formulas.validation import validate

# A clause's number, and its universal literals.
_Candidate = tuple[int, frozenset[int]]


class ConflictProbability(NamedTuple):
    lower: float
    upper: float


def find_conflict(formula: Formula, c: int | None = None) -> tuple[int, ...] | None:
    """The places of the clauses of a c-conflict, if there is one; by default, of a smallest one."""
    validate(formula)
    if not formula.is_boolean or Quantifier.RANDOM in formula.quantifiers:
        raise FormulaError("conflicts are defined for Boolean existential and universal variables")
    if c is not None and c < 0:
        raise FormulaError(f"c must be 0 or more, not {c}")
    is_existential = [False, *(formula.quantifiers == Quantifier.EXISTS).tolist()]
    # [existential variables][their signs]
    groups: dict[frozenset[int], dict[frozenset[int], list[_Candidate]]] = {}
    for index, literals in enumerate(map(frozenset, signed_clauses(formula))):
        signs = frozenset(literal for literal in literals if is_existential[abs(literal)])
        if c in (None, len(signs)) and not any(-literal in literals for literal in literals):
            group = groups.setdefault(frozenset(map(abs, signs)), {})
            group.setdefault(signs, []).append((index, literals - signs))
    for variables in sorted(groups, key=len):
        if len(groups[variables]) == 1 << len(variables):
            conflict = _consistent_choice(sorted(groups[variables].values(), key=len))
            if conflict is not None:
                return conflict
    return None


def _consistent_choice(choices: Sequence[list[_Candidate]]) -> tuple[int, ...] | None:
    """One clause from each list, with no opposite literals among them, by backtracking."""
    chosen: list[_Candidate] = []  # each with the literals so far
    untried: list[Iterator[_Candidate]] = [iter(choices[0])]
    while untried:
        so_far = chosen[-1][1] if chosen else frozenset()
        for index, literals in untried[-1]:
            if not any(-literal in so_far for literal in literals):
                chosen.append((index, so_far | literals))
                if len(chosen) == len(choices):
                    return tuple(sorted(index for index, _ in chosen))
                untried.append(iter(choices[len(chosen)]))
                break
        else:
            untried.pop()
            del chosen[-1:]
    return None


def conflict_probability(
    *, universals: int, existentials: int, clauses: int, k: int, c: int
) -> ConflictProbability:
    """Theorem 8: how likely a pure random QBF with clauses of length k is to hold a c-conflict.

    The lower figure lets no universal variable recur and the upper one lets them clash. Both
    rest on a Poisson approximation, so they are not strict bounds for small formulas.
    """
    if min(universals, existentials, clauses) < 0 or not 0 <= c <= k <= universals + existentials:
        raise FormulaError("the numbers must be 0 or more, with c <= k <= the number of variables")
    if c >= clauses.bit_length():  # fewer than 2^c clauses
        return ConflictProbability(0.0, 0.0)
    size, rest = 1 << c, k - c
    log_choices = _log_binomial(universals + existentials, k)
    log_first = _log_binomial(existentials, c) + _log_binomial(universals, rest) - log_choices

    def probability(used_up: int) -> float:
        """With this many universal variables made unavailable by each clause."""
        log_rate = _log_binomial(clauses, size) + log_first
        for j in range(1, size):
            log_rate += math.log(1 - j / size) - log_choices
            log_rate += _log_binomial(universals - j * used_up, rest)
        return -math.expm1(-math.exp(min(log_rate, 10)))

    return ConflictProbability(probability(rest), probability(0))


def _log_binomial(n: int, k: int) -> float:
    return math.log(math.comb(n, k)) if k <= n else -math.inf
