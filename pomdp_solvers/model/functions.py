"""Tabulates a model that is given as Python functions, discovering its states if need be.

As in QuickPOMDPs.jl, functions return distributions and take only the arguments that matter.
"""

import inspect
from collections.abc import Callable, Hashable, Iterable, Mapping
from functools import partial
from numbers import Integral, Real
from typing import Any

import numpy as np
from scipy.sparse import csr_array

from pomdp_solvers.arrays import BoolArray, FloatArray, IntArray
from pomdp_solvers.errors import PomdpError
from pomdp_solvers.model.limits import check_rows
from pomdp_solvers.model.names import Names, Spaces, in_stable_order, quoted, suggestion
from pomdp_solvers.model.per_state import terminal_mask
from pomdp_solvers.model.tables import RewardByOutcome, Tables, by_action, compact

Distribution = dict[Hashable, float]
Rows = dict[tuple[int, Hashable], Distribution]  # by action index and state

_PARAMETERS = {
    "transition": {2: "(state, action)"},
    "observation": {2: "(action, next_state)"},
    "reward": {
        2: "(state, action)",
        3: "(state, action, next_state)",
        4: "(state, action, next_state, observation)",
    },
    "allowed": {1: "(state)", 2: "(state, action)"},
}


class _Function:
    """A user's function. Its errors, and ours about what it returns, say which call it was."""

    def __init__(self, role: str, function: Any, steps: int | None) -> None:
        forms = " or ".join(_PARAMETERS[role].values())
        if not callable(function):
            raise PomdpError(
                f"`{role}` must be a function of {forms}; POMDP.from_arrays takes tables"
            )
        self._role, self._function = role, function
        self.takes_time, self.arity = False, min(_PARAMETERS[role])
        try:
            parameters = dict(inspect.signature(function).parameters)
        except (TypeError, ValueError):
            return
        time = parameters.pop("t", None)
        self.takes_time = time is not None and steps is not None
        if time is not None and steps is None and time.default is time.empty:
            raise PomdpError(
                f"`{role}` has a parameter t, which stands for the time step: "
                "pass steps=, or give the parameter another name"
            )
        positional = [p for p in parameters.values() if p.kind <= p.POSITIONAL_OR_KEYWORD]
        required = sum(p.default is p.empty for p in positional)
        is_variadic = any(p.kind == p.VAR_POSITIONAL for p in parameters.values())
        self.arity = max(self.arity, required)
        if self.arity not in _PARAMETERS[role] or (
            len(positional) < self.arity and not is_variadic
        ):
            raise PomdpError(f"`{role}` must take {forms}, then t if it changes with time")

    def __call__(self, convert: Callable[[Any], Any], t: int, *arguments: Hashable) -> Any:
        try:
            if self.takes_time:
                return convert(self._function(*arguments, t=t))
            return convert(self._function(*arguments))
        except PomdpError as error:
            raise PomdpError(f"{self._describe(t, arguments)}: {error}") from None
        except Exception as error:
            error.add_note(f"in the call {self._describe(t, arguments)}")
            raise

    def _describe(self, t: int, arguments: tuple[Hashable, ...]) -> str:
        time = [f"t={t}"] if self.takes_time else []
        return f"{self._role}({', '.join([*map(quoted, arguments), *time])})"


class Tabulator:
    """Calls a model's functions; never for a terminal state or a forbidden action."""

    def __init__(
        self,
        actions: Names,
        transition: Any,
        observation: Any,
        reward: Any,
        allowed: Any,
        steps: int | None,
    ) -> None:
        if steps is not None and (not isinstance(steps, Integral) or steps < 1):
            raise PomdpError(f"`steps` must be a whole number from 1, not {steps!r}")
        self._actions = actions
        self._transition = _Function("transition", transition, steps)
        self._observation = _Function("observation", observation, steps)
        self._reward = _Function("reward", reward, steps)
        self._restricted_states = list(allowed) if isinstance(allowed, Mapping) else []
        rule = (
            (lambda s: allowed.get(s, actions.values)) if isinstance(allowed, Mapping) else allowed
        )
        self._allowed = None if rule is None else _Function("allowed", rule, steps)
        functions = (self._transition, self._observation, self._reward, self._allowed)
        if steps is not None and not any(f and f.takes_time for f in functions):
            raise PomdpError("`steps` is given, but no function has a parameter named t")
        self._times = range(steps or 1)
        self._moves: list[Rows] = [{} for _ in self._times]

    def discover_states(self, initial: Any, terminal: Any, max_states: int) -> Names:
        """The states that can be reached from the initial belief, in breadth-first order."""
        if initial is None or isinstance(initial, list | np.ndarray):
            raise PomdpError(
                "give `states`, or an `initial` state, set or mapping from which to discover them"
            )
        if not isinstance(max_states, Real):
            raise PomdpError(f"`max_states` must be a number, not {max_states!r}")
        found = in_stable_order(initial if isinstance(initial, set) else _distribution(initial))
        known = set(found)
        is_terminal = _terminal_test(terminal)
        for state in found:  # which grows
            if is_terminal(state):
                continue
            new = self._explore(state, None) - known
            known |= new
            found += in_stable_order(new)
            if len(found) > max_states:
                raise PomdpError(
                    f"more than {max_states:,} states can be reached, {quoted(found[-1])} among "
                    "them: bound the state, or raise `max_states`"
                )
        return Names("state", found)

    def tabulate(
        self, states: Names, observations: Names | None, terminal: Any
    ) -> tuple[Spaces, list[Tables], BoolArray]:
        check_rows(len(self._actions), len(states))
        for state in self._restricted_states:
            if state not in states:
                hint = suggestion(state, states.values)
                raise PomdpError(f"`allowed`: unknown state {quoted(state)}{hint}")
        mask = terminal_mask(terminal, states)
        if not any(self._moves):
            for index in np.flatnonzero(~mask):
                self._explore(states.values[index], states)
        times = self._times if self._observation.takes_time else range(1)
        sights = [self._sights(t, states, observations) for t in times]
        if observations is None:
            seen = {o for rows in sights for row in rows.values() for o in row}
            observations = Names("observation", seen)
        spaces = Spaces(states, self._actions, observations)
        sensors = [self._matrices(rows, states, observations) for rows in sights]
        tables = []
        for t, moves in enumerate(self._moves):
            allowed = np.zeros((len(self._actions), len(states)), dtype=bool)
            for action, state in moves:
                allowed[action, states.indices[state]] = True
            transition = self._matrices(moves, states, states)
            sensor = sensors[min(t, len(sensors) - 1)]
            tables.append(Tables(transition, sensor, self._rewards(t, spaces, allowed), allowed))
        return spaces, tables, mask

    def _explore(self, state: Hashable, states: Names | None) -> set[Hashable]:
        """Note where each allowed action leads from this state, at every time."""
        convert = partial(_distribution, names=states)
        reached: set[Hashable] = set()
        for t, moves in enumerate(self._moves):
            for action in self._allowed_in(state, t):
                row = self._transition(convert, t, state, self._actions.values[action])
                moves[action, state] = row
                reached.update(row)
        return reached

    def _allowed_in(self, state: Hashable, t: int) -> Iterable[int]:
        actions = self._actions
        if self._allowed is None:
            return range(len(actions))
        if self._allowed.arity == 2:
            return [
                a for a, name in enumerate(actions.values) if self._allowed(bool, t, state, name)
            ]

        def indices(names: Any) -> list[int]:
            is_single = (
                names in actions or isinstance(names, str) or not isinstance(names, Iterable)
            )
            return sorted(map(actions.index, [names] if is_single else names))

        return self._allowed(indices, t, state)

    def _sights(self, t: int, states: Names, observations: Names | None) -> Rows:
        convert = partial(_distribution, names=observations)
        return {
            (a, state): self._observation(convert, t, action, state)
            for a, action in enumerate(self._actions.values)
            for state in states.values
        }

    def _matrices(self, rows: Rows, states: Names, outcomes: Names) -> list[csr_array]:
        row_indices: list[int] = []
        columns: list[int] = []
        values: list[float] = []
        n = len(states)
        for (action, state), row in rows.items():
            row_indices += [action * n + states.indices[state]] * len(row)
            columns += map(outcomes.indices.__getitem__, row)
            values += row.values()
        stacked = compact(row_indices, columns, values, (len(self._actions) * n, len(outcomes)))
        return by_action(stacked, n)

    def _rewards(self, t: int, spaces: Spaces, active: BoolArray) -> FloatArray | RewardByOutcome:
        states, actions, observations = (names.values for names in spaces)
        if self._reward.arity == 2:
            table = np.zeros(active.shape)
            pairs = np.argwhere(active).tolist()
            table[active] = [self._reward(_number, t, states[s], actions[a]) for a, s in pairs]
            return table

        def look_up(a: int, before: IntArray, after: IntArray, seen: IntArray | None) -> FloatArray:
            columns = [[states[s] for s in before], [actions[a]] * len(before)]
            columns.append([states[s] for s in after])
            if seen is not None:
                columns.append([observations[o] for o in seen])
            return np.array([self._reward(_number, t, *row) for row in zip(*columns, strict=True)])

        return RewardByOutcome(look_up, self._reward.arity == 4)


def _terminal_test(terminal: Any) -> Callable[[Hashable], bool]:
    """Whether a state is terminal, while the states are still unknown."""
    if terminal is None or callable(terminal):
        return terminal or (lambda _: False)
    if isinstance(terminal, tuple | frozenset):
        raise PomdpError(
            f"terminal={quoted(terminal)} could be one state or several: "
            "put the terminal states in a list"
        )
    is_single = isinstance(terminal, str) or not isinstance(terminal, Iterable)
    return ({terminal} if is_single else set(terminal)).__contains__


def _number(value: Any) -> float:
    if not isinstance(value, str):
        try:
            return float(value)
        except (TypeError, ValueError):
            pass
    raise PomdpError(f"{quoted(value)} is not a number")


def _distribution(result: Any, names: Names | None = None) -> Distribution:
    """The possible outcomes, from a mapping or from the one outcome that is certain."""
    if isinstance(result, Mapping):
        row = {outcome: p for outcome, value in result.items() if (p := _number(value)) != 0}
    elif isinstance(result, Hashable) and (result is not None or (names and None in names)):
        row = {result: 1.0}
    else:
        raise PomdpError(f"expected {{outcome: probability}} or one outcome, not {quoted(result)}")
    if names is not None:
        for outcome in row:
            names.index(outcome)
    return row
