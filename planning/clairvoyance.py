"""How likely is a goal within reach of someone who knows all chance outcomes beforehand?

Chance fixes the start, and the outcome of every action in every state at every step, each
independently. The probability that some plan then reaches a goal is a weighted count with an inner
existential (Zawadzki, Platzer and Gordon 2013). A policy that succeeds has followed such a plan,
so the count bounds every policy's success probability; the gap is the price of not knowing.
"""

from collections.abc import Callable, Hashable, Iterable
from dataclasses import dataclass
from numbers import Integral

import numpy as np
from scipy.sparse import diags_array

from planning.solving import solve
from pomdp_solvers.arrays import BoolArray, FloatArray
from pomdp_solvers.errors import PomdpError
from pomdp_solvers.model.pomdp import POMDP
from pomdp_solvers.model.stage import Stage
from pomdp_solvers.solving.result import Result
from ssat_backend.counting.count import check_method, count
from ssat_backend.formulas.builder import FormulaBuilder, Variable
from ssat_backend.formulas.formula import Formula
from ssat_backend.solving.result import Result as CountResult

Goals = Iterable[Hashable] | Callable[[Hashable], bool]
Place = tuple[int, int]  # a time step and a state
Chances = dict[Place, float]
_LOST, _WON = (-1, 0), (-1, 1)


@dataclass(frozen=True)
class Clairvoyance:
    """Two probabilities of reaching a goal, each with its own status and bounds."""

    clairvoyant: CountResult
    best_policy: Result


def clairvoyant_bound(
    model: POMDP,
    goals: Goals,
    horizon: int,
    *,
    method: str = "prime",
    solver: str = "auto",
    time_limit: float | None = None,
    memory_limit: float | None = None,
) -> Clairvoyance:
    """The chance of visiting a goal within `horizon` decisions, with foresight and without.

    `goals` lists states or is a predicate. `method` does the count and `solver` finds the policy,
    in at most half of the time limit. Rewards and the discount play no part.
    """
    check_method(method)
    if not isinstance(horizon, Integral) or horizon < 0:
        raise PomdpError(f"the horizon must be a whole number of decisions, not {horizon!r}")
    is_goal = _goal_mask(model, goals)
    best = solve(
        _success_model(model, is_goal),
        horizon,
        solver,
        time_limit=None if time_limit is None else time_limit / 2,
        memory_limit=memory_limit,
    )
    if best.status == "interrupted":
        time_limit = 1e-9
    elif time_limit is not None:
        time_limit = max(time_limit - best.seconds, time_limit / 2)
    formula = _formula(model, is_goal, horizon, is_defined=method == "prime")
    bound = count(formula, method, time_limit=time_limit, memory_limit=memory_limit)
    return Clairvoyance(bound, best)


def _goal_mask(model: POMDP, goals: Goals) -> BoolArray:
    if callable(goals):
        is_goal = np.array([bool(goals(state)) for state in model.states])
    else:
        is_goal = np.zeros(model.n_states, dtype=bool)
        names = [goals] if isinstance(goals, str) else goals
        is_goal[[model.state_index(name) for name in names]] = True
    if not is_goal.any():
        raise PomdpError("no state is a goal")
    return is_goal


def _success_model(model: POMDP, is_goal: BoolArray) -> POMDP:
    """Goals absorb and pay 1 at the end, and nothing else pays."""
    moves, stays = diags_array(1.0 * ~is_goal), diags_array(1.0 * is_goal)
    stages = [
        (
            [moves @ matrix + stays for matrix in stage.transition],
            stage.observation,
            np.zeros_like(stage.reward),
            None if stage.allowed is None else stage.allowed | is_goal,
        )
        for stage in model.base_stages
    ]
    return POMDP.from_stages(
        stages,
        states=model.states,
        actions=model.actions,
        observations=model.observations,
        initial=model.initial,
        terminal=model.terminal & ~is_goal,
        terminal_reward=1.0 * is_goal,
    )


def _formula(model: POMDP, is_goal: BoolArray, horizon: int, *, is_defined: bool) -> Formula:
    """The start wins. A place wins if an action does, and an action if chance sends it to a winner.

    If `is_defined`, the converse holds too, so the outcomes determine all the other variables and
    only the winners of one step link the future to the past. Otherwise a model need only be a
    single plan, which lets a SAT solver vouch for all the scenarios that agree along it.
    """
    builder = FormulaBuilder()
    starts, draws = _draws(model, is_goal, horizon)
    start = builder.random("start", starts)
    outcomes = {
        place: [builder.random(f"outcome {place} {k}", chances) for k, chances in enumerate(own)]
        for place, own in draws.items()
    }
    wins: dict[Place, Variable] = {}
    for place in reversed(draws):
        ways = [builder.exists(f"way {place} {k}") for k in range(len(draws[place]))]
        for way, outcome, targets in zip(ways, outcomes[place], draws[place], strict=True):
            for target in targets:
                onward = [wins[target]] if target in wins else []
                if target != _WON:
                    builder.add(~way, outcome != target, *onward)
                if is_defined and target != _LOST:
                    builder.add(way, outcome != target, *(~win for win in onward))
        wins[place] = builder.exists(f"wins {place}")
        builder.add(~wins[place], *ways)
        for way in ways if is_defined else ():
            builder.add(wins[place], ~way)
    for target in starts:
        if target != _WON:
            builder.add(start != target, *([wins[target]] if target in wins else []))
    return builder.build()


def _draws(
    model: POMDP, is_goal: BoolArray, horizon: int
) -> tuple[Chances, dict[Place, list[Chances]]]:
    """The start, and for each place that can matter, in order of time, where its actions lead."""
    is_sure, is_possible = _prospects(model, is_goal, horizon)

    def targets(t: int, states: np.ndarray, chances: FloatArray) -> Chances:
        merged: Chances = {}
        for state, chance in zip(states.tolist(), chances.tolist(), strict=True):
            target = _WON if is_sure[t][state] else (t, state) if is_possible[t][state] else _LOST
            merged[target] = merged.get(target, 0.0) + chance
        return merged

    support = np.flatnonzero(model.initial)
    starts = targets(0, support, model.initial[support])
    draws: dict[Place, list[Chances]] = {}
    reached = set(starts)
    for t in range(horizon):
        stage, places, reached = model.stage(t), sorted(reached - {_WON, _LOST}), set()
        for place in places:
            draws[place] = []
            for action in np.flatnonzero(_allowed(stage)[:, place[1]]):
                matrix = stage.transition[action]
                row = slice(*matrix.indptr[place[1] : place[1] + 2])
                draws[place].append(targets(t + 1, matrix.indices[row], matrix.data[row]))
            reached.update(*draws[place])
    return starts, draws


def _prospects(
    model: POMDP, is_goal: BoolArray, horizon: int
) -> tuple[list[BoolArray], list[BoolArray]]:
    """[t][state]: whether a goal can be reached in time whatever chance does, and at all."""
    is_sure, is_possible = [is_goal], [is_goal]
    for t in reversed(range(horizon)):
        stage = model.stage(t)
        may_fail = np.array([matrix @ (1.0 * ~is_sure[-1]) > 0 for matrix in stage.transition])
        may_win = np.array([matrix @ (1.0 * is_possible[-1]) > 0 for matrix in stage.transition])
        usable = _allowed(stage) & ~model.terminal
        is_sure.append(is_goal | (usable & ~may_fail).any(axis=0))
        is_possible.append(is_goal | (usable & may_win).any(axis=0))
    return is_sure[::-1], is_possible[::-1]


def _allowed(stage: Stage) -> BoolArray:
    return np.broadcast_to(True, stage.reward.shape) if stage.allowed is None else stage.allowed
