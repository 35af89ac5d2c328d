"""Writes Cassandra's .pomdp format, in the dialect that pomdp-solve reads where names permit."""

import re
from collections.abc import Hashable, Iterator, Sequence
from itertools import pairwise

import numpy as np
from scipy.sparse import csr_array

from pomdp_solvers.arrays import FloatArray
from pomdp_solvers.errors import PomdpError
from pomdp_solvers.formats.cassandra_syntax import is_number
from pomdp_solvers.model.clock import with_clock
from pomdp_solvers.model.names import distinct, is_numbering, label
from pomdp_solvers.model.pomdp import POMDP

_WORD = re.compile(r"[^\s:#]+")
_NOT_PLAIN = re.compile(r"[^A-Za-z0-9-]+")
_RESERVED = re.compile(
    "discount|values|states|actions|observations|T|O|R|uniform|identity|reward|cost|start|include"
    "|exclude|reset"
)


def cassandra_text(model: POMDP) -> Iterator[str]:
    """The file, in pieces. A model that changes with time gets a clock in its state."""
    for has_it, feature in (
        (model.is_restricted, "actions that are forbidden in some states"),
        (model.final_reward.any(), "a terminal reward that is paid at the horizon"),
    ):
        if has_it:
            raise PomdpError(f"the .pomdp format cannot hold {feature}; save the model as .json")
    return _pieces(model)


def _pieces(model: POMDP) -> Iterator[str]:
    stage, initial, names = model.stages[0], model.initial, model.states
    if not model.is_stationary:
        stage, initial = with_clock(model.stages, initial)
        times = range(stage.n_states // model.n_states)
        names = tuple((f"t{t}", name) for t in times for name in names)
        yield "# The model changes with time, so each state begins with the time step.\n"
    if (model.terminal_reward != 0).any():
        yield "# The rewards include those for entering terminal states, at this discount.\n"
    yield f"discount: {model.discount!r}\nvalues: {'cost' if model.is_cost else 'reward'}\n"
    spaces = {"states": names, "actions": model.actions, "observations": model.observations}
    states, actions, observations = words = [_words(k[0], given) for k, given in spaces.items()]
    for (keyword, given), written in zip(spaces.items(), words, strict=True):
        yield f"{keyword}: {len(given) if is_numbering(given) else ' '.join(written)}\n"
    yield _start(initial, states)
    yield from _distributions("T", stage.transition, actions, states, states)
    yield from _distributions("O", stage.observation, actions, states, observations)
    yield "\nR: * : * : * : * 0\n"  # pomdp-solve aborts on a file without rewards
    for action, row in zip(actions, -stage.reward if model.is_cost else stage.reward, strict=True):
        paid = enumerate(row.tolist())
        yield "".join(f"R: {action} : {states[s]} : * : * {r!r}\n" for s, r in paid if r)


def _words(letter: str, names: Sequence[Hashable]) -> list[str]:
    """Text that can be read back stays as it is; anything else is spelt as pomdp-solve wants."""
    if is_numbering(names):
        return [str(name) for name in names]

    def spelt(name: Hashable) -> str:
        if isinstance(name, str) and name.isprintable() and _WORD.fullmatch(name) and name != "*":
            is_like_a_count = len(names) == 1 and is_number(name.replace(",", ""))
            if not is_like_a_count:
                return name
        word = _NOT_PLAIN.sub("_", label(name)).strip("_")
        return word if word[:1].isalpha() and not _RESERVED.fullmatch(word) else letter + word

    return distinct([spelt(name) for name in names])


def _start(initial: FloatArray, states: list[str]) -> str:
    support = np.flatnonzero(initial)
    if (initial[support] != 1 / len(support)).any():
        return f"start: {' '.join(map(_probability, initial.tolist()))}\n"
    if len(support) == len(states):
        return ""
    return f"start include: {' '.join(states[s] for s in support)}\n"


def _distributions(
    keyword: str,
    matrices: Sequence[csr_array],
    actions: list[str],
    states: list[str],
    outcomes: list[str],
) -> Iterator[str]:
    if all((matrix != matrices[0]).nnz == 0 for matrix in matrices[1:]):
        matrices, actions = matrices[:1], ["*"]
    for action, matrix in zip(actions, matrices, strict=True):
        if keyword == "T" and matrix.nnz == len(states) and (matrix.diagonal() == 1).all():
            yield f"\nT: {action} identity\n"
            continue
        columns, values = matrix.indices.tolist(), list(map(_probability, matrix.data.tolist()))
        lines = [""]
        for state, (start, end) in zip(states, pairwise(matrix.indptr.tolist()), strict=True):
            head = f"{keyword}: {action} : {state}"
            if end - start == len(outcomes):
                lines.append(f"{head}\n{' '.join(values[start:end])}")
            else:
                lines += (f"{head} : {outcomes[columns[i]]} {values[i]}" for i in range(start, end))
        yield "\n".join(lines) + "\n"


def _probability(value: float) -> str:
    return repr(min(value, 1.0))
