"""A pomdp-py agent as our model, by tabulating its transition, observation and reward models."""

from collections.abc import Callable, Hashable, Iterable
from typing import Any

import pomdp_py

from planning.bridges.pomdp_py_export import ObservationModel, RewardModel, Tables, TransitionModel
from pomdp_solvers.errors import PomdpError
from pomdp_solvers.model.names import in_stable_order, label, quoted
from pomdp_solvers.model.pomdp import POMDP

_TABULAR = (pomdp_py.TabularTransitionModel, pomdp_py.TabularObservationModel)
_MOST_CALLS = 10**9


def from_pomdp_py(
    agent: pomdp_py.Agent | pomdp_py.POMDP,
    discount: float = 0.95,
    *,
    states: Iterable[Hashable] | None = None,
    actions: Iterable[Hashable] | None = None,
    observations: Iterable[Hashable] | None = None,
    terminal: Any = None,
    negligible: float = 1e-12,
) -> POMDP:
    """The agent's models, starting from its current belief. The names are its own objects.

    Args:
        discount: pomdp-py's models carry none, nor any `terminal` states.
        states: for a model that does not list them; likewise `actions` and `observations`.
        negligible: probabilities up to this are zeros. The default removes the padding of
            pomdp-py's deterministic templates.
    """
    agent = agent.agent if isinstance(agent, pomdp_py.POMDP) else agent
    if not isinstance(agent, pomdp_py.Agent):
        raise PomdpError(f"expected a pomdp_py.Agent, not {type(agent).__name__}")
    if all(x is None for x in (states, actions, observations, terminal)) and (
        tables := own_tables(agent)
    ):
        belief = {state.name: chance for state, chance in belief_of(agent).items()}
        return tables.model.with_discount(discount).with_initial(belief)

    survey = _Survey(agent)
    all_states = survey.listed("transition_model", "states", states)
    all_observations = survey.listed("observation_model", "observations", observations)
    allowed = survey.allowed_actions(all_states) if actions is None else None
    if allowed:
        actions = dict.fromkeys(action for choices in allowed.values() for action in choices)
    all_actions = survey.listed("policy_model", "actions", actions)
    survey.raise_if_lacking()
    if len(all_actions) * len(all_states) * (len(all_states) + len(all_observations)) > _MOST_CALLS:
        raise PomdpError(
            f"tabulating {len(all_states):,} states would take more than {_MOST_CALLS:,} calls of "
            "probability(); write the model as a POMDP whose functions return distributions"
        )

    def distribution(model: Any, outcomes: list[Any], *given: Any) -> dict[Hashable, float]:
        chances = ((outcome, _probability(model, outcome, *given)) for outcome in outcomes)
        return {outcome: p for outcome, p in chances if not 0 <= p <= negligible}

    is_restricted = allowed and any(len(choices) < len(all_actions) for choices in allowed.values())
    return POMDP(
        states=all_states,
        actions=all_actions,
        observations=all_observations,
        transition=lambda s, a: distribution(agent.transition_model, all_states, s, a),
        observation=lambda a, s: distribution(agent.observation_model, all_observations, s, a),
        reward=_reward_of(agent.reward_model),
        discount=discount,
        initial=belief_of(agent),
        terminal=terminal,
        allowed=allowed if is_restricted else None,
    )


def own_tables(agent: pomdp_py.Agent) -> Tables | None:
    """The tables behind an agent that `to_pomdp_py` made of a stationary model, if it is intact."""
    models = agent.transition_model, agent.observation_model, agent.reward_model
    if tuple(map(type, models)) != (TransitionModel, ObservationModel, RewardModel):
        return None
    tables: Tables = agent.transition_model.tables
    is_intact = all(getattr(m, "tables", None) is tables for m in (*models, agent.policy_model))
    return tables if is_intact and tables.model.is_stationary else None


def belief_of(agent: pomdp_py.Agent) -> dict[Any, float]:
    """The states that the agent's belief holds possible, with their probabilities."""
    belief = agent.cur_belief
    if isinstance(belief, pomdp_py.WeightedParticles):
        belief = belief.get_histogram()
    if not isinstance(belief, pomdp_py.Histogram | dict):
        raise PomdpError(
            f"the agent's belief must be a Histogram or Particles, not {type(belief).__name__}"
        )
    total = sum(belief[state] for state in belief)
    if not total > 0:
        raise PomdpError(
            "the agent's belief is zero everywhere: it saw an impossible observation, or its "
            "Histogram does not list every state"
        )
    return {state: belief[state] / total for state in belief if belief[state] != 0}


class _Survey:
    """Collects all that an agent lacks, so that one message can name it."""

    def __init__(self, agent: pomdp_py.Agent) -> None:
        self._agent = agent
        self._lacking = [] if agent.reward_model is not None else ["a reward_model"]
        for name, base in (
            ("transition_model", pomdp_py.TransitionModel),
            ("observation_model", pomdp_py.ObservationModel),
        ):
            method = getattr(type(getattr(agent, name)), "probability", base.probability)
            if method is base.probability:
                self._lacking.append(f"{name}.probability()")

    def listed(self, model: str, kind: str, given: Iterable[Hashable] | None) -> list[Any]:
        if given is None:
            method = getattr(getattr(self._agent, model), f"get_all_{kind}", _not_implemented)
            try:
                given = method()
            except NotImplementedError:
                given = None
        if given is None:
            self._lacking.append(f"{model}.get_all_{kind}() (or pass {kind}=)")
            return []
        # Even pomdp-py's lists may be in the order of a set. Addresses make a worse order still.
        items = list(given)
        return items if any(" at 0x" in label(x) for x in items) else in_stable_order(items)

    def allowed_actions(self, states: list[Any]) -> dict[Any, list[Any]] | None:
        try:
            return {s: list(self._agent.valid_actions(state=s, history=())) for s in states}
        except (AttributeError, NotImplementedError, TypeError):  # it does not go by state
            return None

    def raise_if_lacking(self) -> None:
        if self._lacking:
            raise _lacks(self._lacking)


def _not_implemented() -> None:
    raise NotImplementedError


def _lacks(needs: list[str]) -> PomdpError:
    return PomdpError(
        f"exact solving needs a model's probabilities, not only samples; this agent lacks "
        f"{', '.join(needs)}"
    )


def _probability(model: Any, *arguments: Any) -> float:
    try:
        return float(model.probability(*arguments))
    except NotImplementedError:
        raise _lacks([f"{type(model).__name__}.probability()"]) from None
    except ValueError:
        if isinstance(model, _TABULAR):  # these raise where a sparse table has no entry
            return 0.0
        raise


def _reward_of(model: Any) -> Callable[[Any, Any, Any], float]:
    def reward(state: Any, action: Any, after: Any) -> float:
        try:
            first, second = (float(model.sample(state, action, after)) for _ in range(2))
        except NotImplementedError:
            raise _lacks([f"{type(model).__name__}.sample()"]) from None
        except ValueError as error:
            raise PomdpError(
                f"no reward for action {quoted(action)} in state {quoted(state)}: {error}"
            ) from error
        if abs(first - second) > 0:
            raise PomdpError(
                f"the reward for action {quoted(action)} in state {quoted(state)} is random; "
                "make reward_model.sample() return its expectation"
            )
        return first

    return reward
