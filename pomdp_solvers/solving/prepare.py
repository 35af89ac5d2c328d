"""Reduces a model and a horizon to the plain tables that solvers take, and policies back again."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from numbers import Integral

import numpy as np

from pomdp_solvers.errors import PomdpError
from pomdp_solvers.model.clock import with_clock
from pomdp_solvers.model.pomdp import POMDP
from pomdp_solvers.model.tables import read_only
from pomdp_solvers.policies.policy import Policy, PolicyGraph, VectorPolicy
from pomdp_solvers.solving.problem import Problem

MAX_HORIZON = 10_000_000


@dataclass(frozen=True, eq=False)
class Prepared:
    """A problem with the model's optimum, actions and observations; it may have more states."""

    problem: Problem
    _lift: Callable[[Policy, float | None], Policy | None] | None = None

    def lift(self, policy: Policy | None, lower: float | None = None) -> Policy | None:
        """The model's policy for one of the problem's that earns at least `lower`.

        It obeys the model's restrictions and earns `lower` too. It is None if that takes too
        large a graph, which can only happen to a vector policy under restrictions.
        """
        return policy if policy is None or self._lift is None else self._lift(policy, lower)


def prepare(model: POMDP, horizon: int | None) -> Prepared:
    """Compile away final rewards, restrictions and, at an infinite horizon, time."""
    problem = _infinite(model) if horizon is None else _finite(model, horizon)
    if any(stage.allowed is not None for stage in problem.stages[: len(model.stages)]):
        from pomdp_solvers.restrictions.compilation import compile_restrictions

        return Prepared(*compile_restrictions(model, problem))
    if problem.n_states > model.n_states:
        return Prepared(problem, lambda policy, _: _without_clock(policy, model.n_states))
    return Prepared(problem)


def _finite(model: POMDP, horizon: int) -> Problem:
    if isinstance(horizon, bool) or not isinstance(horizon, Integral) or horizon < 1:
        raise PomdpError(f"the horizon must be a whole number of decisions, not {horizon!r}")
    if horizon > MAX_HORIZON:
        raise PomdpError(
            f"the horizon {horizon:,} is more than the limit of {MAX_HORIZON:,}; "
            "leave it out for an infinite one"
        )
    horizon = int(horizon)
    stages = model.stages[:horizon] + model.stages[-1:] * (horizon - len(model.stages))
    if model.final_reward.any():
        last = stages[-1]
        final = np.array([matrix @ model.final_reward for matrix in last.transition])
        stages = (
            *stages[:-1],
            replace(last, reward=read_only(last.reward + model.discount * final)),
        )
    return Problem(stages, model.initial, model.discount, horizon)


def _infinite(model: POMDP) -> Problem:
    if model.discount == 1:
        raise PomdpError(
            "the discount is 1, so an infinite horizon has no value to converge to: "
            "give a horizon (--horizon) or a discount below 1 (--discount)"
        )
    if model.is_stationary:
        return Problem(model.stages, model.initial, model.discount, None)
    stage, initial = with_clock(model.stages, model.initial)
    return Problem((stage,), initial, model.discount, None)


def _without_clock(policy: Policy, n_states: int) -> Policy:
    if isinstance(policy, PolicyGraph):
        return replace(policy, vectors=None)
    (vectors,), (actions,) = policy.vectors, policy.actions
    by_time = tuple(np.hsplit(vectors, vectors.shape[1] // n_states))
    return VectorPolicy(tuple(map(np.ascontiguousarray, by_time)), (actions,) * len(by_time))
