"""Replaces a restricted problem by an unrestricted one, or says why no policy can obey."""

import numpy as np

from pomdp_solvers.errors import PomdpError
from pomdp_solvers.model.names import quoted
from pomdp_solvers.model.pomdp import POMDP
from pomdp_solvers.restrictions.automaton import build_automaton, live_states
from pomdp_solvers.restrictions.lifting import Lifter
from pomdp_solvers.restrictions.product import product_problem
from pomdp_solvers.solving.problem import Problem


def compile_restrictions(model: POMDP, problem: Problem) -> tuple[Problem, Lifter]:
    """`problem` is the model at some horizon, with its restrictions still in its stages."""
    stages = problem.stages[: len(model.stages)]
    live = live_states(list(dict.fromkeys([*stages, problem.stages[-1]])))
    automaton = build_automaton(stages, problem.initial, live, problem.horizon)
    endurance = automaton.endurance[automaton.start].max()
    if endurance < (problem.horizon or np.inf):
        raise PomdpError(f"no policy can obey the restrictions: {_cause(model, int(endurance))}")
    product = product_problem(problem, automaton, live)
    return product, Lifter(model, product, automaton)


def _cause(model: POMDP, endurance: int) -> str:
    if endurance:
        return (
            f"whatever it does, by decision {endurance + 1} there may be no action that is allowed "
            "in every state then possible"
        )
    allowed = model.stage(0).allowed
    assert allowed is not None
    support = np.flatnonzero(model.initial)
    examples = [
        f"{quoted(action)} not in {quoted(model.states[support[row[support].argmin()]])}"
        for action, row in zip(model.actions[:4], allowed, strict=False)
    ]
    return f"no action is allowed in every state of the initial belief ({', '.join(examples)})"
