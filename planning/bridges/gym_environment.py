"""A model as a Gymnasium environment."""

import math
from collections.abc import Hashable
from typing import Any

import gymnasium
import numpy as np

from pomdp_solvers.errors import PomdpError
from pomdp_solvers.model import beliefs
from pomdp_solvers.model.names import label
from pomdp_solvers.model.pomdp import POMDP
from pomdp_solvers.policies.checks import check_count, check_model
from pomdp_solvers.policies.sampling import Sampler

_LONG_EPISODE = 1000  # stands in for the length of one that has neither a horizon nor a discount


class Environment(gymnasium.Env[Any, Any]):
    """See `to_gymnasium`. The observation at a reset, when there is none, is `n_observations`."""

    metadata = {"render_modes": ["ansi"], "render_fps": 4}  # noqa: RUF012

    def __init__(
        self,
        model: POMDP,
        horizon: int | None = None,
        observe: str = "observation",
        forbidden_reward: float | None = None,
        render_mode: str | None = None,
    ) -> None:
        check_model(model)
        if horizon is not None:
            check_count("the horizon", horizon, least=1)
        if observe not in ("observation", "belief"):
            raise PomdpError(f"observe must be 'observation' or 'belief', not {observe!r}")
        if render_mode not in (None, "ansi"):
            raise PomdpError(f"render_mode must be 'ansi' or None, not {render_mode!r}")
        if forbidden_reward is None:
            forbidden_reward = -_greatest_return(model, horizon) - 1
        self.model, self.horizon, self.render_mode = model, horizon, render_mode
        self.action_space = gymnasium.spaces.Discrete(model.n_actions)
        self.observation_space = (
            gymnasium.spaces.Box(0.0, 1.0, (model.n_states,), np.float32)
            if observe == "belief"
            else gymnasium.spaces.Discrete(model.n_observations + 1)
        )
        arguments: dict[str, Any] = {"model": model, "horizon": horizon, "observe": observe}
        arguments |= {"forbidden_reward": forbidden_reward, "render_mode": render_mode}
        self.spec = gymnasium.envs.registration.EnvSpec(
            "pomdp-prime/POMDP-v0", f"{__name__}:Environment", kwargs=arguments
        )
        self._shows_belief = observe == "belief"
        self._forbidden_reward = float(forbidden_reward)
        self._sampler = Sampler(model)
        self._states: np.ndarray | None = None  # a batch of one
        self._belief, self._step = model.initial, 0

    @property
    def state(self) -> Hashable:
        """The hidden state, by name."""
        return self.model.states[self._started()[0]]

    def action_masks(self) -> np.ndarray:
        """Ones for the actions that the current belief allows."""
        return beliefs.allowed_actions(self.model.stage(self._step), self._belief).astype(np.int8)

    def reset(
        self, *, seed: int | None = None, options: dict[str, Any] | None = None
    ) -> tuple[Any, dict[str, Any]]:
        super().reset(seed=seed)
        self._states = self._sampler.start(1, self.np_random)
        self._belief, self._step = self.model.initial, 0
        return self._shown(self.model.n_observations), self._info()

    def step(self, action: Any) -> tuple[Any, float, bool, bool, dict[str, Any]]:
        model, states = self.model, self._started()
        if not self.action_space.contains(action):
            raise PomdpError(f"an action is an index below {model.n_actions}, not {action!r}")
        action = int(action)
        if not self.action_masks()[action]:
            shown = self._shown(model.n_observations)
            return shown, self._forbidden_reward, True, False, self._info()
        drawn = self._sampler.step(self._step, states, np.array([action]), self.np_random)
        state, observation, reward = (column[0].item() for column in drawn)
        self._belief = beliefs.update(model.stage(self._step), self._belief, action, observation)
        self._states, self._step = drawn.states, self._step + 1
        if self._step == self.horizon:
            reward += model.discount * float(model.final_reward[state])
        is_terminated = bool(model.terminal[state])
        is_truncated = self.horizon is not None and self._step >= self.horizon and not is_terminated
        return self._shown(observation), reward, is_terminated, is_truncated, self._info()

    def render(self) -> Any:
        return None if self.render_mode is None else f"step {self._step}: {label(self.state)}"

    def _started(self) -> np.ndarray:
        if self._states is None:
            raise gymnasium.error.ResetNeeded("call reset() first")
        return self._states

    def _shown(self, observation: int) -> Any:
        return self._belief.astype(np.float32) if self._shows_belief else np.int64(observation)

    def _info(self) -> dict[str, Any]:
        return {"belief": self._belief.copy(), "action_mask": self.action_masks()}


def _greatest_return(model: POMDP, horizon: int | None) -> float:
    steps = min(horizon or math.inf, 1 / (1 - model.discount) if model.discount < 1 else math.inf)
    largest = max(np.abs(stage.reward).max() for stage in dict.fromkeys(model.stages))
    steps = steps if math.isfinite(steps) else _LONG_EPISODE
    return float(largest * steps + np.abs(model.final_reward).max())
