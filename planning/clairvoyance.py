"""How likely is a goal within reach of someone who knows all chance outcomes beforehand?

Chance fixes the start, and the outcome of every action in every state at every step, each
independently. The probability that some plan then reaches a goal is a weighted count with an inner
existential (Zawadzki, Platzer and Gordon 2013). A policy that succeeds has followed such a plan,
so the count bounds every policy's success probability; the gap is the price of not knowing.
"""

from collections.abc import Callable, Hashable, Iterable
from dataclasses import dataclass
from numbers import Integral
from typing import NamedTuple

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
from ssat_backend.formulas.formula import Formula, Literal
from ssat_backend.solving.result import Result as CountResult

Goals = Iterable[Hashable] | Callable[[Hashable], bool]
Place = tuple[int, int]  # a time step and a state
_WON, _LOST = (-1, 1), (-1, 0)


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


class _Move(NamedTuple):
    source: Place | None  # None for the start
    outcome: Literal | None  # None if it is certain
    target: Place


def _formula(model: POMDP, is_goal: BoolArray, horizon: int, *, is_defined: bool) -> Formula:
    """Some chain of moves, each with the outcome that chance fixed, leads from the start to a goal.

    If `is_defined`, every move that can be made is, so that the outcomes so far determine the set
    of places reached, which a component cache recognises. Otherwise a model is a single plan,
    which lets a SAT solver vouch for all scenarios that agree along it.
    """
    builder = FormulaBuilder()
    moves = _moves(model, is_goal, horizon, builder)
    places = dict.fromkeys([*(move.target for move in moves), _WON])
    reached = {place: builder.exists(f"reached {place}") for place in places}
    arrivals: dict[Place, list[Variable]] = {place: [] for place in places}
    for index, (source, outcome, target) in enumerate(moves):
        made = builder.exists(f"move {index}")
        arrivals[target].append(made)
        needs = [reached[source].is_true()] if source else []
        needs += [outcome] if outcome else []
        for need in needs:
            builder.add(~made, need)
        if is_defined:
            builder.add(made, *(~need for need in needs))
            builder.add(~made, reached[target])
    for place, ways in arrivals.items():
        builder.add(~reached[place], *ways)
    builder.add(reached[_WON])
    return builder.build()


def _moves(model: POMDP, is_goal: BoolArray, horizon: int, builder: FormulaBuilder) -> list[_Move]:
    """Declare the chance outcomes that can matter, and list the moves that they allow."""
    is_sure, is_possible = _prospects(model, is_goal, horizon)
    moves: list[_Move] = []

    def draw(name: str, source: Place | None, states: np.ndarray, chances: FloatArray) -> None:
        t = source[0] + 1 if source else 0
        targets: dict[Place, float] = {}
        for state, chance in zip(states.tolist(), chances.tolist(), strict=True):
            target = _WON if is_sure[t][state] else (t, state) if is_possible[t][state] else _LOST
            targets[target] = targets.get(target, 0.0) + chance
        # The start is always drawn: without a random variable the formula would be plain CNF.
        outcome = builder.random(name, targets) if len(targets) > 1 or not source else None
        moves.extend(
            _Move(source, None if outcome is None else outcome == target, target)
            for target in targets
            if target != _LOST
        )

    support = np.flatnonzero(model.initial)
    draw("start", None, support, model.initial[support])
    seen = 0
    for t in range(horizon):
        places, seen = sorted({move.target for move in moves[seen:]} - {_WON}), len(moves)
        stage = model.stage(t)
        for _, state in places:
            for action in np.flatnonzero(_allowed(stage)[:, state]):
                matrix = stage.transition[action]
                row = slice(*matrix.indptr[state : state + 2])
                name = f"outcome {t} {state} {action}"
                draw(name, (t, state), matrix.indices[row], matrix.data[row])
    return moves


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
