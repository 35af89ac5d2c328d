"""SAT, QBF and SSAT as time-varying POMDPs (Salmon 2018, chapter 4).

The hidden state is a clause that is not yet satisfied, so a belief is the set of clauses that
remain. Each step is a round of the game: the action sets an existential variable, then the
observation sets a random or universal one. A clause that the action satisfies moves to the state
`sat`. A clause never emits an observation that satisfies it, so that observation rules it out.
One last step pays the reward.

Two corrections to the thesis. A clause without the round's variable emits that variable's own
distribution. A QBF is charged for the mass that stays unsatisfied: zero is exact, 1 - 2^-60 is not.
"""

from collections.abc import Callable, Iterator
from functools import partial
from typing import NamedTuple

import numpy as np
from scipy.sparse import csr_array

from planning.formula_route.translation import (
    Kind,
    Occurrences,
    Translation,
    TranslationStoppedError,
    check_size,
    moves_to,
)
from pomdp_solvers.arrays import FloatArray
from pomdp_solvers.model.pomdp import POMDP
from pomdp_solvers.policies.policy import NO_NODE, PolicyGraph
from ssat_backend.formulas.formula import Formula, Quantifier
from ssat_backend.strategies.strategy import NONE, Strategy

_SAT = 0  # this state comes first, then the clauses, then `prob` for SSAT
_CLAIM = 1  # the last action of an SSAT play that satisfied every clause


class _Round(NamedTuple):
    """Either variable is NONE where the prefix does not alternate."""

    chosen: int
    observed: int


def translate_by_rounds(
    formula: Formula, kind: Kind, should_stop: Callable[[], bool]
) -> Translation:
    rounds = _rounds(formula)
    is_chosen = formula.quantifiers == Quantifier.EXISTS
    n_actions = int(formula.sizes[is_chosen].max(initial=2))
    n_observations = int(formula.sizes[~is_chosen].max(initial=1))
    states = ["sat", *(f"c{i + 1}" for i in range(formula.n_clauses))] + ["prob"] * (kind == "ssat")
    check_size(len(rounds) + 1, max(n_actions, n_observations), len(states))

    tables = _Tables(formula, len(states), n_actions, n_observations)
    no_reward = np.zeros((n_actions, len(states)))

    def stages() -> Iterator[tuple[list[csr_array], list[csr_array], FloatArray]]:
        for round_ in rounds:
            if should_stop():
                raise TranslationStoppedError
            yield *tables.of(round_), no_reward
        yield *tables.of(_Round(NONE, NONE)), _last_reward(kind, n_actions, len(states))

    initial = np.ones(len(states))
    if kind == "sat" and formula.n_clauses:
        initial[_SAT] = 0
    model = POMDP.from_stages(
        stages(),
        discount=1.0,
        states=states,
        actions=_value_names(n_actions),
        observations=_value_names(n_observations),
        initial=initial / initial.sum(),
    )
    return Translation(kind, model, len(rounds) + 1, partial(_decode, formula, rounds))


def _rounds(formula: Formula) -> list[_Round]:
    rounds: list[_Round] = []
    for variable, quantifier in enumerate(formula.quantifiers):
        if quantifier == Quantifier.EXISTS:
            rounds.append(_Round(variable, NONE))
        elif rounds and rounds[-1].observed == NONE:
            rounds[-1] = rounds[-1]._replace(observed=variable)
        else:
            rounds.append(_Round(NONE, variable))
    return rounds


class _Tables:
    def __init__(
        self, formula: Formula, n_states: int, n_actions: int, n_observations: int
    ) -> None:
        self._formula = formula
        self._occurrences = Occurrences(formula)
        self._n_states, self._n_actions, self._n_observations = n_states, n_actions, n_observations
        self._clauses = slice(1, 1 + formula.n_clauses)

    def of(self, round_: _Round) -> tuple[list[csr_array], list[csr_array]]:
        """The transition and observation matrices of each action."""
        emitted = np.zeros((self._n_states, self._n_observations))
        if round_.observed == NONE:
            emitted[:, 0] = 1
        else:
            weights = self._formula.weights_of(round_.observed)
            emitted[:, : len(weights)] = weights
            emitted[self._clauses, : len(weights)] *= ~self._occurrences.satisfied(
                round_.observed
            ).T
        # A clause that every possible observation satisfies has nothing to emit: it is done now.
        is_done = ~emitted.any(axis=1)
        emitted[is_done] = emitted[_SAT]
        observation = csr_array(emitted / emitted.sum(axis=1, keepdims=True))

        leaves = np.tile(is_done, (self._n_actions, 1))
        if round_.chosen != NONE:
            satisfied = self._occurrences.satisfied(round_.chosen)
            # Actions past the variable's domain wrap round.
            leaves[:, self._clauses] |= satisfied[np.arange(self._n_actions) % len(satisfied)]
        transitions = [moves_to(np.where(row, _SAT, np.arange(self._n_states))) for row in leaves]
        return transitions, [observation] * self._n_actions


def _last_reward(kind: Kind, n_actions: int, n_states: int) -> FloatArray:
    reward = np.zeros((n_actions, n_states))
    if kind == "sat":
        reward[:, _SAT] = 1
    elif kind == "qbf":
        reward[:, 1:] = -1
    else:
        # `prob` holds the play's probability, over n_states. Any clause that remains holds at least
        # as much, so a claim pays that probability if the play is a win, and at most 0 if not.
        reward[_CLAIM, 1:-1] = -n_states
        reward[_CLAIM, -1] = n_states
    return reward


def _value_names(size: int) -> list[str] | int:
    return {1: ["null"], 2: ["false", "true"]}.get(size, size)


def _decode(formula: Formula, rounds: list[_Round], policy: PolicyGraph) -> Strategy:
    layers = [{policy.start}]
    for _ in rounds:
        layers.append(set(policy.successors[list(layers[-1])].ravel().tolist()) - {NO_NODE})
    nodes: list[tuple[int, int, list[int]]] = []
    later: dict[int, int] = {}  # the strategy node of each policy node in the next round
    for (chosen, observed), layer in zip(reversed(rounds), reversed(layers[:-1]), strict=True):
        current = {}
        for node in sorted(layer):
            children = [later.get(successor, NONE) for successor in policy.successors[node]]
            current[node] = children[0]
            if observed != NONE:
                nodes.append((observed, NONE, children[: formula.sizes[observed]]))
                current[node] = len(nodes) - 1
            if chosen != NONE:
                value = policy.actions[node] % formula.sizes[chosen]
                nodes.append((chosen, value, [current[node]]))
                current[node] = len(nodes) - 1
        later = current
    return Strategy.from_nodes(nodes, root=later.get(policy.start, NONE))
