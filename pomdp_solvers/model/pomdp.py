"""The POMDP model: immutable, validated and sparse, whichever way it was described."""

import hashlib
from collections.abc import Callable, Hashable, Iterable, Iterator, Mapping, Sequence
from dataclasses import replace
from functools import cached_property
from itertools import chain, islice
from typing import Any, NoReturn, Self

import numpy as np

from pomdp_solvers.arrays import BoolArray, FloatArray
from pomdp_solvers.errors import ImpossibleObservationError, PomdpError
from pomdp_solvers.model import beliefs
from pomdp_solvers.model.functions import Tabulator
from pomdp_solvers.model.limits import MAX_DISCOVERED_STATES
from pomdp_solvers.model.names import Names, Spaces, quoted
from pomdp_solvers.model.per_state import belief_vector, terminal_mask, terminal_rewards
from pomdp_solvers.model.stage import Stage
from pomdp_solvers.model.tables import Tables, build_stage, freeze, matrices, read_only
from pomdp_solvers.model.validation import DistributionChecker, checked_discount

NameList = Iterable[Hashable] | int


class POMDP:
    """A partially observable Markov decision process.

    Args:
        states: any hashable values, or a count. Left out, they are discovered from `initial`,
            up to `max_states` of them.
        actions: any hashable values, or a count.
        observations: likewise. Left out, they are those that `observation` returns.
        transition: (state, action) -> {next state: probability}, or the one next state.
        observation: (action, next state) -> {observation: probability}, or the one observation.
        reward: (state, action[, next state[, observation]]) -> number.
        discount: from 0 to 1.
        initial: a mapping, a state, a set of states or a vector; uniform by default.
        terminal: a list of states or a predicate. These states absorb and pay nothing.
        terminal_reward: a mapping or function; paid once, on the state in which the run ends.
        allowed: state -> actions, (state, action) -> bool, or a mapping from states to actions.
        is_cost: whether `reward` and `terminal_reward` are costs, which are then negated.
        steps: the number of time steps that differ. Functions with a parameter `t` are called
            for each of them, and the last step repeats for ever.
    """

    initial: FloatArray
    discount: float
    is_cost: bool
    terminal: BoolArray
    terminal_reward: FloatArray  # [state], to be maximised
    base_stages: tuple[Stage, ...]  # as `stages`, without the rewards for entering terminal states
    _spaces: Spaces

    def __init__(
        self,
        states: NameList | None = None,
        actions: NameList = (),
        observations: NameList | None = None,
        *,
        transition: Callable[..., Any],
        observation: Callable[..., Any],
        reward: Callable[..., float],
        discount: float = 1.0,
        initial: Any = None,
        terminal: Any = None,
        terminal_reward: Any = None,
        allowed: Callable[..., Any] | Mapping[Any, Any] | None = None,
        is_cost: bool = False,
        steps: int | None = None,
        max_states: int = MAX_DISCOVERED_STATES,
    ) -> None:
        checked_discount(discount)
        tabulator = Tabulator(
            Names("action", actions), transition, observation, reward, allowed, steps
        )
        if states is None:
            state_names = tabulator.discover_states(initial, terminal, max_states)
            if isinstance(initial, Mapping):
                initial = {state: p for state, p in initial.items() if p != 0}
        else:
            state_names = Names("state", states)
        seen = None if observations is None else Names("observation", observations)
        spaces, tables, mask = tabulator.tabulate(state_names, seen, terminal)
        self._define(spaces, tables, discount, initial, mask, terminal_reward, is_cost)

    @classmethod
    def from_arrays(
        cls,
        transition: Any,
        observation: Any,
        reward: Any,
        discount: float = 1.0,
        *,
        allowed: Any = None,
        **keywords: Any,
    ) -> Self:
        """From T[a, s, s'], O[a, s', o] and R[a, s], R[a, s, s'] or R[a, s, s', o].

        T and O may be lists of sparse matrices, and `allowed` is a mask [a, s]. The other keywords
        are those of `from_stages`.
        """
        return cls.from_stages([(transition, observation, reward, allowed)], discount, **keywords)

    @classmethod
    def from_stages(
        cls,
        stages: Iterable[Stage | Sequence[Any]],
        discount: float = 1.0,
        *,
        states: NameList | None = None,
        actions: NameList | None = None,
        observations: NameList | None = None,
        initial: Any = None,
        terminal: Any = None,
        terminal_reward: Any = None,
        is_cost: bool = False,
    ) -> Self:
        """From the tables (T, O, R) or (T, O, R, allowed) of each time step; the last repeats.

        A step may also be a `Stage`, whose rewards are to be maximised even if `is_cost` is set.
        Names default to 0, 1, 2...
        """
        tables = _once_each(stages, lambda _, stage: _tables(stage, is_cost))
        if (first := next(tables, None)) is None:
            raise PomdpError("a model needs at least one stage")
        tables = chain([first], tables)
        transition, observation = first.transition, first.observation
        spaces = Spaces(
            Names("state", transition[0].shape[0] if states is None else states),
            Names("action", len(transition) if actions is None else actions),
            Names("observation", observation[0].shape[1] if observations is None else observations),
        )
        model = cls.__new__(cls)
        mask = terminal_mask(terminal, spaces.states)
        model._define(spaces, tables, discount, initial, mask, terminal_reward, is_cost)
        return model

    def _define(
        self,
        spaces: Spaces,
        tables: Iterable[Tables],
        discount: float,
        initial: Any,
        terminal: BoolArray,
        terminal_reward: Any,
        is_cost: bool,
    ) -> None:
        checker = DistributionChecker()
        sign = -1.0 if is_cost else 1.0
        later = iter(tables)
        first_two = list(islice(later, 2))

        def build(t: int, step: Tables) -> Stage:
            when = f" at step {t}" if len(first_two) > 1 else ""
            return build_stage(step, spaces, terminal, sign, checker, when)

        self.__setstate__(
            {
                "_spaces": spaces,
                "base_stages": tuple(_once_each(chain(first_two, later), build)),
                "discount": checked_discount(discount),
                "initial": belief_vector(initial, spaces.states, checker),
                "terminal": terminal,
                "terminal_reward": sign * terminal_rewards(terminal_reward, spaces.states) + 0.0,
                "is_cost": bool(is_cost),
            }
        )
        checker.warn(stacklevel=4)

    @property
    def states(self) -> tuple[Hashable, ...]:
        return self._spaces.states.values

    @property
    def actions(self) -> tuple[Hashable, ...]:
        return self._spaces.actions.values

    @property
    def observations(self) -> tuple[Hashable, ...]:
        return self._spaces.observations.values

    @property
    def n_states(self) -> int:
        return len(self.states)

    @property
    def n_actions(self) -> int:
        return len(self.actions)

    @property
    def n_observations(self) -> int:
        return len(self.observations)

    def state_index(self, name: Hashable) -> int:
        return self._spaces.states.index(name)

    def action_index(self, name: Hashable) -> int:
        return self._spaces.actions.index(name)

    def observation_index(self, name: Hashable) -> int:
        return self._spaces.observations.index(name)

    @cached_property
    def stages(self) -> tuple[Stage, ...]:
        """The tables of each time step that differs. Entering a terminal state pays its reward."""
        on_entry = self.discount * self.terminal_reward * self.terminal
        if not on_entry.any():
            return self.base_stages
        folded = {}
        for stage in dict.fromkeys(self.base_stages):
            bonus = np.array([matrix @ on_entry for matrix in stage.transition]) * ~self.terminal
            folded[stage] = replace(stage, reward=read_only(stage.reward + bonus))
        return tuple(folded[stage] for stage in self.base_stages)

    def stage(self, t: int) -> Stage:
        """The tables of time step t, counted from 0."""
        if t < 0:
            raise PomdpError(f"time steps count from 0, not {t}")
        return self.stages[min(t, len(self.stages) - 1)]

    @cached_property
    def final_reward(self) -> FloatArray:
        """What each state pays if a finite horizon finds the run there."""
        return read_only(np.where(self.terminal, 0.0, self.terminal_reward))

    @property
    def is_stationary(self) -> bool:
        return len(self.base_stages) == 1

    @property
    def is_restricted(self) -> bool:
        return any(stage.allowed is not None for stage in self.base_stages)

    @cached_property
    def fingerprint(self) -> str:
        """A digest of the tables to about 7 digits; names, discount and start play no part."""
        digest = hashlib.sha256(f"{self.n_states} {self.n_actions} {self.n_observations}".encode())

        def add(values: FloatArray) -> None:
            mantissas, exponents = np.frexp(values)
            rounded = np.ldexp(mantissas.astype(np.float32).astype(np.float64), exponents)
            digest.update(rounded.astype("<f8").tobytes())

        for stage in self.base_stages:
            for matrix in (*stage.transition, *stage.observation):
                digest.update(matrix.indptr.astype("<i4").tobytes())
                digest.update(matrix.indices.astype("<i4").tobytes())
                add(matrix.data)
            add(stage.reward)
            digest.update(b"all" if stage.allowed is None else stage.allowed.tobytes())
        add(self.final_reward)
        add(self.terminal_reward - self.final_reward)
        return digest.hexdigest()

    def with_discount(self, discount: float) -> Self:
        return self._with(discount=checked_discount(discount))

    def with_initial(self, initial: Any) -> Self:
        checker = DistributionChecker()
        model = self._with(initial=belief_vector(initial, self._spaces.states, checker))
        checker.warn()
        return model

    def update_belief(
        self, belief: Any, action: Hashable, observation: Hashable, t: int = 0
    ) -> FloatArray:
        """The belief after an action at step t and its observation; it is given as `initial` is."""
        checker = DistributionChecker()
        vector = belief_vector(belief, self._spaces.states, checker, "the belief")
        checker.warn()
        a, o = self.action_index(action), self.observation_index(observation)
        if not beliefs.allowed_actions(self.stage(t), vector)[a]:
            raise PomdpError(f"action {quoted(action)} is not allowed under this belief")
        try:
            return beliefs.update(self.stage(t), vector, a, o)
        except ImpossibleObservationError:
            raise ImpossibleObservationError(
                f"observation {quoted(observation)} cannot follow action {quoted(action)} "
                "under this belief"
            ) from None

    def _with(self, **changes: Any) -> Self:
        model = type(self).__new__(type(self))
        model.__setstate__(self.__getstate__() | changes)
        return model

    def __getstate__(self) -> dict[str, Any]:
        return {name: vars(self)[name] for name in POMDP.__annotations__}

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update(state)
        for stage in dict.fromkeys(self.base_stages):
            freeze(stage)
        for array in (self.initial, self.terminal, self.terminal_reward):
            array.flags.writeable = False

    def __setattr__(self, name: str, value: object) -> NoReturn:
        raise AttributeError("a POMDP is immutable; see with_discount and with_initial")

    def __delattr__(self, name: str) -> NoReturn:
        raise AttributeError("a POMDP is immutable")

    def __repr__(self) -> str:
        sizes = (f"{len(names)} {names.kind}{'s' * (len(names) > 1)}" for names in self._spaces)
        return f"<POMDP: {', '.join(sizes)}, discount {self.discount:g}>"

    def _repr_html_(self) -> str:
        from pomdp_solvers.model.summary import as_html

        return as_html(self)


def _once_each(steps: Iterable[Any], convert: Callable[[int, Any], Any]) -> Iterator[Any]:
    """Convert each time step as it comes. Steps that are one object share their result."""
    known: dict[int, tuple[Any, Any]] = {}  # holding a step keeps its id from being reused
    for t, step in enumerate(steps):
        if id(step) not in known:
            known[id(step)] = step, convert(t, step)
        yield known[id(step)][1]


def _tables(stage: Stage | Sequence[Any], is_cost: bool) -> Tables:
    if isinstance(stage, Stage):
        reward = -np.asarray(stage.reward) if is_cost else stage.reward
        stage = (stage.transition, stage.observation, reward, stage.allowed)
    if not isinstance(stage, Sequence) or len(stage) not in (3, 4):
        raise PomdpError("each stage must be (T, O, R) or (T, O, R, allowed)")
    return Tables(matrices(stage[0], "transition"), matrices(stage[1], "observation"), *stage[2:])
