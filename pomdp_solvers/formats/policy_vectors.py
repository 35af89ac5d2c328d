"""What pomdp-solve's and SARSOP's formats share: a policy is a list of vectors, written as text."""

import numpy as np

from pomdp_solvers.arrays import FloatArray
from pomdp_solvers.errors import PomdpError
from pomdp_solvers.model.names import quoted
from pomdp_solvers.model.pomdp import POMDP
from pomdp_solvers.policies.graphs import trim
from pomdp_solvers.policies.node_values import layers_with_vectors, with_vectors
from pomdp_solvers.policies.policy import Policy, VectorPolicy

_MOST_DIGITS = 18


def as_vectors(policy: Policy, model: POMDP) -> VectorPolicy:
    """A vector policy that earns at least as much as a graph does."""
    if isinstance(policy, VectorPolicy):
        return policy
    if policy.horizon is not None:
        pieces = layers_with_vectors(model, trim(model, policy))
    elif policy.vectors is not None and policy.start < len(policy.vectors):
        pieces = [policy]
    else:
        pieces = [with_vectors(model, trim(model, policy))]
    vectors = tuple(piece.vectors for piece in pieces if piece.vectors is not None)
    actions = tuple(piece.actions[: len(v)] for piece, v in zip(pieces, vectors, strict=True))
    return VectorPolicy(vectors, actions, policy.horizon)


def vector_text(vector: FloatArray) -> str:
    return " ".join(map(repr, vector.tolist()))


def parse_numbers(words: list[str]) -> FloatArray:
    try:
        numbers = np.array(words, dtype=np.float64)
        if np.isfinite(numbers).all():
            return numbers
    except ValueError:
        pass
    wrong = next(word for word in words if not _is_finite(word))
    raise PomdpError(f"expected a finite number, not {quoted(wrong)}")


def parse_index(word: str, what: str, count: int | None = None) -> int:
    word = word.strip()
    if not (word.isascii() and word.isdigit() and len(word) <= _MOST_DIGITS):
        raise PomdpError(f"{what} must be a whole number, not {quoted(word)}")
    if count is not None and int(word) >= count:
        raise PomdpError(f"there is no {what} {word}: the last is {count - 1}")
    return int(word)


def _is_finite(word: str) -> bool:
    try:
        return bool(np.isfinite(float(word)))
    except ValueError:
        return False
