"""The arguments that say something about each state, in every form that users may give them."""

from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np

from pomdp_solvers.arrays import BoolArray, FloatArray
from pomdp_solvers.errors import PomdpError
from pomdp_solvers.model.limits import MAX_REWARD
from pomdp_solvers.model.names import Names, quoted
from pomdp_solvers.model.tables import numbers
from pomdp_solvers.model.validation import DistributionChecker


def belief_vector(
    belief: Any, states: Names, checker: DistributionChecker, what: str = "the initial belief"
) -> FloatArray:
    """From None (uniform), a state, a set (uniform over it), a mapping or a probability vector."""
    if belief is None:
        return np.full(len(states), 1 / len(states))
    if belief in states:
        belief = {belief: 1.0}
    elif isinstance(belief, set | frozenset):
        belief = {state: 1 / len(belief) for state in belief}
    elif isinstance(belief, str) or not isinstance(belief, Iterable):
        belief = {belief: 1.0}
    elif isinstance(belief, list) and belief and all(isinstance(s, str | tuple) for s in belief):
        raise PomdpError(
            f"{what} as a list holds probabilities; to be uniform over some states, give a set"
        )
    return checker.vector(_vector(belief, states, what), what)


def terminal_mask(terminal: Any, states: Names) -> BoolArray:
    """From None, a predicate, a state, a collection of states or a Boolean mask."""
    mask = np.zeros(len(states), dtype=bool)
    if terminal is None:
        return mask
    if callable(terminal) and terminal not in states:
        return np.array([bool(terminal(state)) for state in states.values])
    is_single = (
        terminal in states or isinstance(terminal, str) or not isinstance(terminal, Iterable)
    )
    listed = [terminal] if is_single else list(terminal)
    is_boolean = all(isinstance(item, bool | np.bool_) for item in listed)
    names_are_boolean = isinstance(states.values[0], bool) and not isinstance(terminal, np.ndarray)
    if listed and is_boolean and not names_are_boolean:
        if len(listed) != len(states):
            raise PomdpError(f"`terminal` has {len(listed)} entries for {len(states)} states")
        return np.array(listed)
    mask[_indices(listed, states, "`terminal`")] = True
    return mask


def terminal_rewards(reward: Any, states: Names) -> FloatArray:
    """From None, a function of the state, a mapping (0 where it is silent) or a vector."""
    if reward is None:
        return np.zeros(len(states))
    if callable(reward):
        reward = {state: reward(state) for state in states.values}
    vector = _vector(reward, states, "`terminal_reward`")
    for state in np.flatnonzero(~(np.abs(vector) <= MAX_REWARD))[:1]:
        raise PomdpError(
            f"`terminal_reward` of {states.describe(state)} is not a finite number "
            f"of size at most {MAX_REWARD:g}"
        )
    return vector


def _vector(values: Any, states: Names, what: str) -> FloatArray:
    if isinstance(values, Mapping):
        vector = np.zeros(len(states))
        vector[_indices(values, states, what)] = numbers(list(values.values()), what)
        return vector
    vector = numbers(values, what)
    if vector.shape != (len(states),):
        raise PomdpError(
            f"{what} must be a mapping from states to numbers, or one number for each of the "
            f"{len(states)} states, not {quoted(values)}"
        )
    return vector


def _indices(names: Iterable[Any], states: Names, what: str) -> list[int]:
    try:
        return [states.index(name) for name in names]
    except PomdpError as error:
        raise PomdpError(f"{what}: {error}") from None
