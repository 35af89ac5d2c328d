"""SAT as a stationary POMDP (Salmon 2018, appendix A, with corrected rewards).

The hidden state is a clause that is not yet satisfied or a variable that is not yet set, and an
action sets any variable. Each such state pays 1 on being left. With one step for each variable,
all of them are left, for a value of 1, only if the actions are a satisfying assignment.
"""

from functools import partial

import numpy as np

from planning.formula_route.translation import Occurrences, Translation, check_size, moves_to
from pomdp_solvers.model.pomdp import POMDP
from pomdp_solvers.policies.policy import PolicyGraph
from ssat_backend.errors import FormulaError
from ssat_backend.formulas.formula import Formula
from ssat_backend.strategies.strategy import NONE, Strategy


def translate_stationary(formula: Formula) -> Translation:
    if not formula.n_variables:
        raise FormulaError("the stationary translation needs a variable, to have an action")
    all_satisfied, all_set = 0, 1 + formula.n_clauses
    states = [f"c{i}" for i in range(1 + formula.n_clauses)]
    states += [f"x{j}" for j in range(1 + formula.n_variables)]
    check_size(1, len(formula.weights), len(states))

    occurrences, staying = Occurrences(formula), np.arange(len(states))
    actions, transitions, rewards = [], [], []
    for variable in range(formula.n_variables):
        for value, satisfied in enumerate(occurrences.satisfied(variable)):
            targets = staying.copy()
            targets[1 + np.flatnonzero(satisfied)] = all_satisfied
            targets[all_set + 1 + variable] = all_set
            actions.append(f"x{variable + 1}={value}")
            transitions.append(moves_to(targets))
            rewards.append(targets != staying)
    initial = np.ones(len(states))
    initial[[all_satisfied, all_set]] = 0
    model = POMDP.from_arrays(
        transitions,
        np.ones((len(actions), len(states), 1)),
        np.array(rewards, dtype=float),
        discount=1.0,
        states=states,
        actions=actions,
        observations=["null"],
        initial=initial / initial.sum(),
    )
    return Translation("sat", model, formula.n_variables, partial(_decode, formula))


def _decode(formula: Formula, policy: PolicyGraph) -> Strategy:
    """An action is a slot of the formula. Where a variable is set twice, the first value counts."""
    assignment: dict[int, int] = {}
    node = policy.start
    for _ in range(formula.n_variables):
        slot = policy.actions[node]
        variable = int(formula.slot_variables[slot])
        assignment.setdefault(variable, int(slot - formula.slot_starts[variable]))
        node = policy.successors[node, 0]
    choices: list[tuple[int, int, list[int]]] = [(*item, []) for item in assignment.items()]
    fork = (NONE, NONE, list(range(len(choices))))
    return Strategy.from_nodes([*choices, fork], root=len(choices))
