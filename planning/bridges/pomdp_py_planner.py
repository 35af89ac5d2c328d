"""Our solvers as a planner in pomdp-py's usual loop of `plan` and `update`."""

from typing import Any

import numpy as np
import pomdp_py

from planning.bridges.pomdp_py_export import Tables, particles_of
from planning.bridges.pomdp_py_import import belief_of, from_pomdp_py, own_tables
from planning.solving import solve
from pomdp_solvers.arrays import FloatArray
from pomdp_solvers.errors import PomdpError
from pomdp_solvers.model.pomdp import POMDP
from pomdp_solvers.policies.agent import Agent
from pomdp_solvers.policies.checks import check_count
from pomdp_solvers.solving.result import Result

_SAME_BELIEF = 1e-7
_REMEMBERED_BELIEFS = 256
_IMPORT_OPTIONS = ("states", "actions", "observations", "terminal", "negligible")


class PomdpPyPlanner(pomdp_py.Planner):
    """A `pomdp_py.Planner` that solves the agent's model.

    With a `horizon`, it looks that far ahead from every belief. Without one, it solves once and
    follows the policy for as long as the agent's belief is the one that it expects. `options` go
    to `from_pomdp_py` and to `solve`.

    As with POUCT, the loop updates a histogram belief; as with POMCP, `update` renews particles.
    """

    def __init__(
        self,
        discount: float = 0.95,
        horizon: int | None = None,
        solver: str = "auto",
        **options: Any,
    ) -> None:
        if horizon is not None:
            check_count("the horizon", horizon, least=1)
        self.last_result: Result | None = None
        self._import = {key: options.pop(key) for key in _IMPORT_OPTIONS if key in options}
        self._import["discount"] = discount
        self._solve = {"horizon": horizon, "solver": solver, **options}
        self._session: _Session | None = None

    @property
    def updates_agent_belief(self) -> bool:
        return self._session is not None and _has_particles(self._session.agent)

    def plan(self, agent: pomdp_py.Agent) -> pomdp_py.Action:
        session = self._session_of(agent)
        belief = session.belief()
        follower = session.follower
        if follower is None or np.abs(follower.belief_vector - belief).max() > _SAME_BELIEF:
            model = session.model.with_initial(belief)
            self.last_result = self._solved(session, model)
            assert self.last_result.policy is not None
            session.follower = follower = Agent(model, self.last_result.policy)
        return session.actions[session.model.action_index(follower.act())]

    def update(
        self,
        agent: pomdp_py.Agent,
        real_action: pomdp_py.Action,
        real_observation: pomdp_py.Observation,
    ) -> None:
        session = self._session_of(agent)
        action, observation = session.name_of(real_action), session.name_of(real_observation)
        if _has_particles(agent):
            session.set_particles(
                session.model.update_belief(session.belief(), action, observation)
            )
        follower, session.follower = session.follower, None
        if self._solve["horizon"] is None and follower is not None and follower.act() == action:
            follower.observe(observation)
            session.follower = follower

    def _session_of(self, agent: pomdp_py.Agent) -> "_Session":
        if self._session is None or not self._session.is_for(agent):
            tables = own_tables(agent) if len(self._import) == 1 else None
            self._session = _Session(agent, from_pomdp_py(agent, **self._import), tables)
        return self._session

    def _solved(self, session: "_Session", model: POMDP) -> Result:
        key = np.round(model.initial, 10).tobytes() + (model.initial > 0).tobytes()
        result = session.results.pop(key, None) or solve(model, **self._solve)
        if result.status == "interrupted":
            raise KeyboardInterrupt
        if result.policy is None:
            raise PomdpError(f"the solver {result.solver} gave no policy ({result.status})")
        session.results[key] = result
        if len(session.results) > _REMEMBERED_BELIEFS:
            del session.results[next(iter(session.results))]
        return result


class _Session:
    """What the planner knows about one agent. `tables` is given if `to_pomdp_py` made it."""

    def __init__(self, agent: pomdp_py.Agent, model: POMDP, tables: Tables | None) -> None:
        self.agent, self.model = agent, model
        self.states: list[Any] = tables.states if tables else list(model.states)
        self.actions: list[Any] = tables.actions if tables else list(model.actions)
        self.follower: Agent | None = None
        self.results: dict[bytes, Result] = {}
        self._is_own = tables is not None
        self._parts = _parts(agent)
        self._particles: pomdp_py.Particles | None = None
        self._exact = model.initial  # the belief that `_particles` stand for

    def is_for(self, agent: pomdp_py.Agent) -> bool:
        return all(now is then for now, then in zip(_parts(agent), self._parts, strict=True))

    def name_of(self, item: Any) -> Any:
        return item.name if self._is_own else item

    def belief(self) -> FloatArray:
        if self.agent.cur_belief is self._particles:
            return self._exact
        chances = {self.name_of(state): p for state, p in belief_of(self.agent).items()}
        return self.model.with_initial(chances).initial

    def set_particles(self, belief: FloatArray) -> None:
        self._particles = particles_of(self.states, belief, len(self.agent.cur_belief))
        self._exact = belief
        self.agent.set_belief(self._particles)


def _parts(agent: pomdp_py.Agent) -> tuple[object, ...]:
    return agent, agent.transition_model, agent.observation_model, agent.reward_model


def _has_particles(agent: pomdp_py.Agent) -> bool:
    return isinstance(agent.cur_belief, pomdp_py.WeightedParticles)
