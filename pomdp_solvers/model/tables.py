"""From the arrays that users give to validated, read-only stages."""

from collections.abc import Callable, Iterator, Sequence
from functools import partial
from typing import Any, NamedTuple, TypeVar

import numpy as np
from scipy.sparse import csr_array, diags_array, issparse

from pomdp_solvers.arrays import BoolArray, FloatArray, IntArray
from pomdp_solvers.errors import PomdpError
from pomdp_solvers.model.limits import MAX_REWARD
from pomdp_solvers.model.names import Spaces
from pomdp_solvers.model.stage import Stage
from pomdp_solvers.model.validation import DistributionChecker

_Array = TypeVar("_Array", bound=np.ndarray)
_OUTCOMES_AT_ONCE = 1_000_000

# The rewards of (action, states, next states, observations); the last is None where it is unused.
OutcomeReward = Callable[[int, IntArray, IntArray, IntArray | None], FloatArray]


class RewardByOutcome(NamedTuple):
    """A reward that depends on the next state and perhaps on the observation."""

    look_up: OutcomeReward
    uses_observation: bool


class Tables(NamedTuple):
    """One time step as it was given, not yet checked."""

    transition: Any
    observation: Any
    reward: Any
    allowed: Any = None


def read_only(array: _Array) -> _Array:
    array.flags.writeable = False
    return array


def freeze(stage: Stage) -> Stage:
    for matrix in (*stage.transition, *stage.observation):
        matrix.sum_duplicates()  # or SciPy would try it later, in place
        for part in (matrix.data, matrix.indices, matrix.indptr):
            read_only(part)
    read_only(stage.reward)
    if stage.allowed is not None:
        read_only(stage.allowed)
    return stage


def numbers(values: Any, description: str) -> FloatArray:
    try:
        return np.array(values.toarray() if issparse(values) else values, dtype=np.float64)
    except (TypeError, ValueError) as error:
        raise PomdpError(f"{description} is not a regular array of numbers ({error})") from None


def matrices(table: Any, name: str) -> list[csr_array]:
    """One sparse matrix for each action."""
    if issparse(table) or not isinstance(table, Sequence | np.ndarray) or len(table) == 0:
        raise PomdpError(f"the {name} table must hold one matrix for each action")
    parts = [part if issparse(part) else numbers(part, f"the {name} table") for part in table]
    if any(part.ndim != 2 for part in parts):
        raise PomdpError(f"the {name} table must have three axes, the action first")
    return [csr_array(part, dtype=np.float64) for part in parts]


def compact(rows: Any, columns: Any, values: Any, shape: tuple[int, int]) -> csr_array:
    """A matrix in the form that stages hold, from its entries."""
    indices = (np.asarray(rows, dtype=np.int32), np.asarray(columns, dtype=np.int32))
    matrix = csr_array((np.asarray(values, dtype=np.float64), indices), shape=shape)
    matrix.eliminate_zeros()
    return matrix


def by_action(stacked: csr_array, n_states: int) -> list[csr_array]:
    """Split a matrix whose rows are action x n_states + state."""
    return [stacked[row : row + n_states] for row in range(0, stacked.shape[0], n_states)]


def build_stage(
    tables: Tables,
    spaces: Spaces,
    terminal: BoolArray,
    sign: float,
    checker: DistributionChecker,
    when: str = "",
) -> Stage:
    """Check one step's tables. Terminal states and forbidden actions stay put and pay nothing."""
    shape = n_actions, n_states = len(spaces.actions), len(spaces.states)
    allowed = _allowed(tables.allowed, shape) | terminal
    idle = ~allowed | terminal

    def describe(table: str, action: int, state: int) -> str:
        return describe_row(table, spaces, action, state) + when

    given = _shaped(tables.transition, "transition", n_actions, (n_states, n_states))
    transition = tuple(
        checker.rows(_with_self_loops(matrix, idle[a]), partial(describe, "transition", a))
        for a, matrix in enumerate(given)
    )
    given = _shaped(
        tables.observation, "observation", n_actions, (n_states, len(spaces.observations))
    )
    observation = tuple(
        checker.rows(matrix, partial(describe, "observation", a)) for a, matrix in enumerate(given)
    )
    reward = np.where(idle, 0.0, sign * _expected(tables.reward, transition, observation, idle))
    for a, s in np.argwhere(~(np.abs(reward) <= MAX_REWARD))[:1]:
        raise PomdpError(
            f"the reward for {spaces.actions.describe(a)}, {spaces.states.describe(s)}{when} is "
            f"{sign * reward[a, s]}; it must be finite, of size at most {MAX_REWARD:g} "
            "(forbid an action with `allowed`)"
        )
    return freeze(Stage(transition, observation, reward + 0.0, None if allowed.all() else allowed))


def describe_row(table: str, spaces: Spaces, action: int, state: int) -> str:
    return f"the {table} row for {spaces.actions.describe(action)}, {spaces.states.describe(state)}"


def entries_of_rows(matrix: csr_array, rows: IntArray) -> tuple[IntArray, IntArray]:
    """For each entry of these rows: which of `rows` it belongs to, and its place in the matrix."""
    counts = np.diff(matrix.indptr)[rows]
    owners = np.repeat(np.arange(len(rows)), counts)
    starts = matrix.indptr[rows] - (np.cumsum(counts) - counts)
    return owners, starts[owners] + np.arange(len(owners))


def _shaped(table: Any, name: str, n_actions: int, shape: tuple[int, int]) -> list[csr_array]:
    parts = matrices(table, name)
    for part in parts:
        if len(parts) != n_actions or part.shape != shape:
            axes = "state, next state" if name == "transition" else "next state, observation"
            raise PomdpError(
                f"the {name} table has shape {(len(parts), *part.shape)}, "
                f"but [action, {axes}] is {(n_actions, *shape)}"
            )
    return parts


def _allowed(allowed: Any, shape: tuple[int, int]) -> BoolArray:
    if allowed is None:
        return np.ones(shape, dtype=bool)
    mask = numbers(allowed, "`allowed`")
    if mask.shape != shape:
        raise PomdpError(f"`allowed` has shape {mask.shape}, but [action, state] is {shape}")
    return mask != 0


def _with_self_loops(matrix: csr_array, states: BoolArray) -> csr_array:
    if not states.any():
        return matrix
    kept = matrix.copy()
    kept.data[np.repeat(states, np.diff(kept.indptr))] = 0
    return csr_array(kept + diags_array(states.astype(np.float64)))


def _expected(
    reward: Any, transition: Sequence[csr_array], observation: Sequence[csr_array], idle: BoolArray
) -> FloatArray:
    n_actions, n_states = idle.shape
    if not isinstance(reward, RewardByOutcome):
        table = numbers(reward, "the reward table")
        full_shape = (n_actions, n_states, n_states, int(observation[0].shape[1]))
        if table.ndim < 2 or table.shape != full_shape[: table.ndim]:
            raise PomdpError(
                f"the reward table has shape {table.shape}, but [action, state] is "
                f"{full_shape[:2]}; next state and observation may follow, as in {full_shape}"
            )
        if table.ndim == 2:
            return table
        reward = RewardByOutcome(lambda *cell: table[cell[: table.ndim]], table.ndim == 4)
    expected = np.zeros(idle.shape)
    for a in range(n_actions):
        seen = observation[a] if reward.uses_observation else None
        for states, after, observed, weights in _outcomes(transition[a], seen, ~idle[a]):
            paid = reward.look_up(a, states, after, observed)
            expected[a] += np.bincount(states, weights * paid, minlength=n_states)
    return expected


def _outcomes(
    transition: csr_array, observation: csr_array | None, active: BoolArray
) -> Iterator[tuple[IntArray, IntArray, IntArray | None, FloatArray]]:
    """The possible (state, next state, observation) with their probabilities, in batches."""
    moves = transition.tocoo()
    kept = active[moves.row]
    states, after, weights = moves.row[kept], moves.col[kept], moves.data[kept]
    if observation is None:
        yield states, after, None, weights
        return
    batch = max(1, _OUTCOMES_AT_ONCE // int(np.diff(observation.indptr).max()))
    for start in range(0, len(states), batch):
        owners, entries = entries_of_rows(observation, after[start : start + batch])
        move = owners + start
        joint = weights[move] * observation.data[entries]
        yield states[move], after[move], observation.indices[entries], joint
