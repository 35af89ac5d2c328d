"""Our model as pomdp-py's, so that its planners run on it.

Like pomdp-py itself, the models draw from Python's `random` module: `random.seed` repeats a run.
"""

import itertools
import random
from collections.abc import Hashable
from functools import cache
from typing import Any, Self

import numpy as np
import pomdp_py
from scipy.sparse import csr_array

from pomdp_solvers.arrays import FloatArray
from pomdp_solvers.errors import PomdpError
from pomdp_solvers.model.names import label
from pomdp_solvers.model.pomdp import POMDP
from pomdp_solvers.policies.checks import check_count, check_model
from pomdp_solvers.policies.sampling import step_rewards

_DRAWN: Any = object()  # None could be a state's name


def to_pomdp_py(
    model: POMDP, *, particles: int | None = None, state: Hashable = _DRAWN
) -> pomdp_py.POMDP:
    """A `pomdp_py.POMDP` with an `agent` and an `env`. Its items carry our names as `.name`.

    Args:
        particles: give the agent this many particles, as POMCP needs, instead of a histogram.
        state: the environment's true state; by default it is drawn from the initial belief.
    """
    check_model(model)
    if model.is_restricted:
        raise PomdpError(
            "pomdp-py's planners allow actions by a sampled state, not by the belief, so they "
            "would take this model's forbidden actions; penalise those instead"
        )
    tables = Tables(model)
    starts = tables.states[: model.n_states]
    if particles is None:
        # Its belief update only visits the states that a histogram lists, so list them all.
        chances = dict(zip(starts, model.initial.tolist(), strict=True))
        belief = pomdp_py.Histogram(dict.fromkeys(tables.states, 0.0) | chances)
    else:
        check_count("particles", particles, least=1)
        belief = particles_of(starts, model.initial, particles)
    transitions, rewards = TransitionModel(tables), RewardModel(tables)
    agent = pomdp_py.Agent(
        belief, PolicyModel(tables), transitions, ObservationModel(tables), rewards
    )
    if state is _DRAWN:
        (truth,) = random.choices(starts, model.initial.tolist())
    else:
        truth = starts[model.state_index(state)]
    return pomdp_py.POMDP(agent, pomdp_py.Environment(truth, transitions, rewards))


def particles_of(states: list[Any], belief: FloatArray, count: int) -> pomdp_py.Particles:
    """Particles at evenly spaced quantiles, which need no luck to be near the belief."""
    chosen = np.searchsorted(np.cumsum(belief), (np.arange(count) + 0.5) / count)
    return pomdp_py.Particles([states[index] for index in chosen])


class _Item:
    """A state, action or observation. `step` is a state's clock in a time-varying model."""

    name: Hashable = None  # hides the `name` of pomdp-py's Action, which takes only text

    def __init__(self, name: Hashable, index: int, step: int = 0) -> None:
        self.name, self.index, self.step = name, index, step

    def __hash__(self) -> int:
        return hash((self.index, self.step))

    def __eq__(self, other: Any) -> bool:
        return type(other) is type(self) and (self.name, self.step) == (other.name, other.step)

    def __ne__(self, other: Any) -> bool:
        return not self == other

    def __deepcopy__(self, _: Any) -> Self:
        return self  # immutable, and POMCP copies its particles all the time

    def __str__(self) -> str:
        return label(self.name) + (f"@{self.step}" if self.step else "")

    def __repr__(self) -> str:
        return f"{type(self).__name__}({self})"


class State(_Item, pomdp_py.State):
    pass


class Action(_Item, pomdp_py.Action):
    pass


class Observation(_Item, pomdp_py.Observation):
    pass


class _Row:
    """One distribution, in the forms that are quickest to use from Python."""

    def __init__(self, table: csr_array, row: int) -> None:
        entries = slice(*table.indptr[row : row + 2])
        self._outcomes, chances = table.indices[entries].tolist(), table.data[entries].tolist()
        self._sums = list(itertools.accumulate(chances))
        self.chances: dict[int, float] = dict(zip(self._outcomes, chances, strict=True))

    def draw(self) -> int:
        return int(random.choices(self._outcomes, cum_weights=self._sums)[0])


class Tables:
    """What the four models share."""

    def __init__(self, model: POMDP) -> None:
        self.model = model
        # The observation on arrival belongs to the step before, so the clock runs one further.
        self.last_step = 0 if model.is_stationary else len(model.stages)
        self.states = [
            State(name, index, step)
            for step in range(self.last_step + 1)
            for index, name in enumerate(model.states)
        ]
        self.actions = [Action(name, index) for index, name in enumerate(model.actions)]
        self.observations = [Observation(name, i) for i, name in enumerate(model.observations)]
        self.moves = cache(lambda t, a, s: _Row(model.stage(t).transition[a], s))
        self.sights = cache(lambda t, a, s: _Row(model.stage(max(t - 1, 0)).observation[a], s))
        self.reward = cache(lambda t, s, a, after: float(step_rewards(model, t, s, a, after)))

    def __deepcopy__(self, _: Any) -> Self:
        return self


class _Model:
    def __init__(self, tables: Tables) -> None:
        self.tables = tables


class TransitionModel(_Model, pomdp_py.TransitionModel):
    def probability(self, next_state: State, state: State, action: Action) -> float:
        if next_state.step != min(state.step + 1, self.tables.last_step):
            return 0.0
        row = self.tables.moves(state.step, action.index, state.index)
        return row.chances.get(next_state.index, 0.0)

    def sample(self, state: State, action: Action) -> State:
        index = self.tables.moves(state.step, action.index, state.index).draw()
        step = min(state.step + 1, self.tables.last_step)
        return self.tables.states[step * self.tables.model.n_states + index]

    def get_all_states(self) -> list[State]:
        return list(self.tables.states)


class ObservationModel(_Model, pomdp_py.ObservationModel):
    def probability(self, observation: Observation, next_state: State, action: Action) -> float:
        row = self.tables.sights(next_state.step, action.index, next_state.index)
        return row.chances.get(observation.index, 0.0)

    def sample(self, next_state: State, action: Action) -> Observation:
        row = self.tables.sights(next_state.step, action.index, next_state.index)
        return self.tables.observations[row.draw()]

    def get_all_observations(self) -> list[Observation]:
        return list(self.tables.observations)


class RewardModel(_Model, pomdp_py.RewardModel):
    def sample(self, state: State, action: Action, next_state: State | None = None) -> float:
        if next_state is None:
            return float(self.tables.model.stage(state.step).reward[action.index, state.index])
        return self.tables.reward(state.step, state.index, action.index, next_state.index)


class PolicyModel(_Model, pomdp_py.RolloutPolicy):
    """Uniform over the actions, which also serves POUCT and POMCP as a rollout policy."""

    def sample(self, state: State | None = None) -> Action:
        return random.choice(self.tables.actions)

    def rollout(self, state: State, history: Any = None) -> Action:
        return self.sample(state)

    def get_all_actions(self, state: State | None = None, history: Any = None) -> list[Action]:
        return list(self.tables.actions)
