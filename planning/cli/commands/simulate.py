"""`pomdp-prime simulate`."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from planning.cli import options
from planning.cli.output import print_note, print_record, print_table, progress_bar

if TYPE_CHECKING:
    from pomdp_solvers.model.pomdp import POMDP
    from pomdp_solvers.policies.policy import Policy
    from pomdp_solvers.policies.simulation import Trace

_SOLVING_SECONDS = 10.0


def command(
    model: options.Model,
    policy: Annotated[
        Path | None,
        typer.Argument(
            metavar="[POLICY]",
            help="A policy file (.json, .alpha, .pg, SARSOP's XML). Without one, solve first.",
        ),
    ] = None,
    horizon: Annotated[
        int | None,
        typer.Option(min=0, metavar="H", help="The number of decisions; the policy's if absent."),
    ] = None,
    episodes: Annotated[int, typer.Option(min=1, metavar="N", help="The episodes to run.")] = 1000,
    traces: Annotated[
        int, typer.Option(min=0, metavar="N", help="Show the first N episodes step by step.")
    ] = 0,
    confidence: Annotated[
        float, typer.Option(metavar="P", help="The confidence of the interval.")
    ] = 0.95,
    exact: Annotated[bool, typer.Option("--exact", help="Evaluate it exactly as well.")] = False,
    discount: options.Discount = None,
    any_model: Annotated[
        bool, typer.Option("--any-model", help="Accept a policy that was made for another model.")
    ] = False,
    start: Annotated[
        int | None, typer.Option(min=0, metavar="NODE", help="The start node of a .pg file.")
    ] = None,
    solver: Annotated[
        str, typer.Option(metavar="NAME", help="Without a policy file: the solver.")
    ] = "auto",
    time_limit: options.TimeLimit = _SOLVING_SECONDS,
    memory_limit: options.MemoryLimit = None,
    seed: options.Seed = 0,
    as_json: options.Json = False,
) -> None:
    """Estimate a policy's value by running it."""
    import time

    from planning.sources import find_model
    from pomdp_solvers.formats.policy_files import load_policy
    from pomdp_solvers.policies.simulation import simulate

    if not 0 < confidence < 1:
        raise typer.BadParameter(f"--confidence must lie between 0 and 1, not {confidence}")
    pomdp = find_model(model, discount)
    if policy is None:
        plan = _solved(pomdp, horizon, solver, time_limit, memory_limit, seed)
    else:
        plan = load_policy(policy, pomdp, horizon, start=start, check_model=not any_model)
    started = time.monotonic()
    outcome = simulate(
        pomdp, plan, horizon, episodes=episodes, seed=seed, confidence=confidence, traces=traces
    )
    record: dict[str, Any] = {
        "mean": outcome.mean,
        **({"cost": 0.0 - outcome.mean} if pomdp.is_cost else {}),
        "low": outcome.interval[0],
        "high": outcome.interval[1],
        "confidence": confidence,
        "standard_error": outcome.standard_error,
        "exact": _exact_value(pomdp, plan, horizon) if exact else None,
        "episodes": episodes,
        "steps": outcome.steps,
        "seed": seed,
        "seconds": time.monotonic() - started,
    }
    if as_json:
        record["traces"] = [_trace_record(trace) for trace in outcome.traces]
    else:
        for number, trace in enumerate(outcome.traces, 1):
            _print_trace(pomdp, number, trace)
    print_record(record, as_json)


def _solved(
    model: "POMDP",
    horizon: int | None,
    solver: str,
    time_limit: float | None,
    memory_limit: float | None,
    seed: int,
) -> "Policy":
    from planning.solving import solve
    from pomdp_solvers.errors import PomdpError

    limits: dict[str, Any] = {"time_limit": time_limit, "memory_limit": memory_limit}
    with progress_bar(solver, time_limit) as callback:
        result = solve(model, horizon, solver, seed=seed, callback=callback, **limits)
    if result.status == "interrupted":
        raise KeyboardInterrupt
    if result.policy is None:
        raise PomdpError(f"the solver {result.solver} gave no policy ({result.status})")
    if result.status != "optimal":
        print_note(f"the policy may not be optimal: {result.solver} ended with {result.status}")
    return result.policy


def _exact_value(model: "POMDP", policy: "Policy", horizon: int | None) -> float | None:
    from pomdp_solvers.policies.checks import TooManyBeliefsError
    from pomdp_solvers.policies.evaluation import evaluate

    try:
        return evaluate(model, policy, horizon)
    except TooManyBeliefsError:
        print_note("no exact value: the policy reaches too many beliefs")
        return None


def _trace_record(trace: "Trace") -> dict[str, Any]:
    from pomdp_solvers.model.names import label

    named = {"states": trace.states, "actions": trace.actions, "observations": trace.observations}
    record = {key: list(map(label, names)) for key, names in named.items()}
    return {**record, "rewards": trace.rewards, "beliefs": trace.beliefs, "total": trace.total}


def _print_trace(model: "POMDP", number: int, trace: "Trace") -> None:
    from pomdp_solvers.model.names import label

    def row(t: int) -> list[Any]:
        belief = float(trace.beliefs[t, model.state_index(trace.states[t])])
        step = label(trace.actions[t]), label(trace.observations[t]), trace.rewards[t]
        return [t, label(trace.states[t]), f"{belief:.3f}", *step]

    print(f"episode {number}: return {trace.total:.6g}")
    columns = "step", "state", "belief in it", "action", "observation", "reward"
    print_table(columns, map(row, range(len(trace.actions))))
    print()
