"""Estimating a policy's value from seeded episodes, which run side by side as arrays."""

import math
from collections.abc import Hashable
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from pomdp_solvers.arrays import FloatArray, IntArray
from pomdp_solvers.errors import PomdpError
from pomdp_solvers.model import beliefs
from pomdp_solvers.model.pomdp import POMDP
from pomdp_solvers.policies.checks import (
    check_count,
    check_policy,
    forbidden_action,
    horizon_of,
    require_discount,
)
from pomdp_solvers.policies.crowds import BeliefCrowd, GraphCrowd
from pomdp_solvers.policies.policy import Policy, PolicyGraph
from pomdp_solvers.policies.sampling import Sampler

_TAIL_WEIGHT = 1e-6  # an endless episode stops when the discount has shrunk to this
_BATCH_EPISODES = 2**15
_BATCH_PROBABILITIES = 2**23
_MOST_EPISODES = 10**9


@dataclass(frozen=True, eq=False)
class Trace:
    """One episode. `states` and `beliefs` begin before the first action, so they have one more."""

    states: tuple[Hashable, ...]
    actions: tuple[Hashable, ...]
    observations: tuple[Hashable, ...]
    rewards: tuple[float, ...]
    beliefs: FloatArray = field(repr=False)  # [step, state]
    total: float  # discounted, and with the final reward


@dataclass(frozen=True, eq=False)
class Simulation:
    """The mean discounted return, and an interval that holds the policy's value with `confidence`.

    With one episode there is no estimate of the spread, and the interval is the whole line.
    """

    mean: float
    interval: tuple[float, float]
    standard_error: float
    confidence: float
    episodes: int
    steps: int  # in the longest possible episode
    returns: FloatArray = field(repr=False)
    traces: tuple[Trace, ...] = field(repr=False)


class _Step(NamedTuple):
    action: int
    state: int
    observation: int
    reward: float


def simulate(
    model: POMDP,
    policy: Policy,
    horizon: int | None = None,
    *,
    episodes: int = 1000,
    seed: int = 0,
    confidence: float = 0.95,
    traces: int = 0,
) -> Simulation:
    """Run `episodes` episodes, and keep a trace of the first `traces`.

    An episode ends in a terminal state or at the horizon, which defaults to the policy's own. An
    endless one is cut where the discount leaves a millionth; the interval allows for the rest.
    """
    from scipy.special import stdtrit

    check_policy(model, policy)
    horizon = horizon_of(policy, horizon)
    check_count("episodes", episodes, least=1)
    check_count("seed", seed, least=0)
    check_count("traces", traces, least=0)
    if episodes > _MOST_EPISODES:
        raise PomdpError(f"{episodes:,} episodes are more than the limit of {_MOST_EPISODES:,}")
    if not (isinstance(confidence, float | np.floating) and 0 < confidence < 1):
        raise PomdpError(f"confidence must lie between 0 and 1, not {confidence!r}")

    runner = _Runner(model, policy, horizon, np.random.default_rng(seed))
    returns: FloatArray = np.empty(episodes)
    kept: list[Trace] = []
    for first in range(0, episodes, runner.batch_size):
        kept += runner.run(returns[first : first + runner.batch_size], traces - len(kept))
    mean, error, margin = float(returns.mean()), math.inf, math.inf
    if episodes > 1:
        error = float(returns.std(ddof=1)) / math.sqrt(episodes)
        margin = float(stdtrit(episodes - 1, (1 + confidence) / 2)) * error
    least, most = runner.unseen_reward()
    interval = (mean - margin + least, mean + margin + most)
    return Simulation(
        mean, interval, error, confidence, int(episodes), runner.n_steps, returns, tuple(kept)
    )


class _Runner:
    def __init__(
        self, model: POMDP, policy: Policy, horizon: int | None, rng: np.random.Generator
    ) -> None:
        self._model = model
        self._rng = rng
        self._sampler = Sampler(model)
        self._is_endless = horizon is None
        self._is_cut_short = False
        self.n_steps = _steps_that_matter(model) if horizon is None else horizon
        self._crowd: GraphCrowd | BeliefCrowd
        if isinstance(policy, PolicyGraph):
            self._crowd, self.batch_size = GraphCrowd(model, policy), _BATCH_EPISODES
        else:
            self._crowd = BeliefCrowd(model, policy)
            self.batch_size = min(_BATCH_EPISODES, _BATCH_PROBABILITIES // model.n_states + 1)

    def run(self, returns: FloatArray, n_traces: int) -> list[Trace]:
        """Fill in the returns of one batch, and trace its first episodes."""
        model = self._model
        returns[:] = 0
        starts = self._sampler.start(len(returns), self._rng)
        logs: list[list[_Step]] = [[] for _ in starts[:n_traces]]
        running: IntArray = np.flatnonzero(~model.terminal[starts])
        states = starts[running]
        self._crowd.start(len(running))
        for step in range(self.n_steps):
            if len(running) == 0:
                break
            actions = self._crowd.act(step)
            allowed = model.stage(step).allowed
            if allowed is not None and (bad := ~allowed[actions, states]).any():
                raise forbidden_action(model, actions[bad][0], states[bad][0])
            drawn = self._sampler.step(step, states, actions, self._rng)
            returns[running] += model.discount**step * drawn.rewards
            for place, episode in enumerate(running[: np.searchsorted(running, n_traces)]):
                logs[episode].append(_Step(*(column[place].item() for column in (actions, *drawn))))
            goes_on = ~model.terminal[drawn.states]
            running, states = running[goes_on], drawn.states[goes_on]
            if step + 1 < self.n_steps and len(running):
                self._crowd.observe(step, drawn.observations, goes_on)
        if self._is_endless:
            self._is_cut_short |= len(running) > 0
        else:
            returns[running] += model.discount**self.n_steps * model.final_reward[states]
        return [_trace(model, starts[i], log, float(returns[i])) for i, log in enumerate(logs)]

    def unseen_reward(self) -> tuple[float, float]:
        """The least and the most that the steps after the cut can add."""
        if not self._is_cut_short:
            return 0.0, 0.0
        rewards = [stage.reward for stage in dict.fromkeys(self._model.stages)]
        weight = self._model.discount**self.n_steps / (1 - self._model.discount)
        return weight * min(0.0, float(np.min(rewards))), weight * max(0.0, float(np.max(rewards)))


def _steps_that_matter(model: POMDP) -> int:
    require_discount(model)
    return math.ceil(math.log(_TAIL_WEIGHT) / math.log(max(model.discount, _TAIL_WEIGHT)))


def _trace(model: POMDP, start: int, log: list[_Step], total: float) -> Trace:
    held = [model.initial]
    for t, step in enumerate(log):
        held.append(beliefs.update(model.stage(t), held[-1], step.action, step.observation))
    return Trace(
        states=(model.states[start], *(model.states[step.state] for step in log)),
        actions=tuple(model.actions[step.action] for step in log),
        observations=tuple(model.observations[step.observation] for step in log),
        rewards=tuple(step.reward for step in log),
        beliefs=np.array(held),
        total=total,
    )
