"""The work behind `pomdp-prime plot`: from a source's name to a picture's file."""

import re
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np
from matplotlib import pyplot
from matplotlib.axes import Axes

import planning
import ssat_backend
from planning import plots
from planning.cli.output import print_note, progress_bar
from planning.sources import find_model, find_model_or_formula
from pomdp_solvers.errors import PomdpError
from pomdp_solvers.formats.text import write_atomically
from pomdp_solvers.model.pomdp import POMDP
from pomdp_solvers.policies.policy import Policy
from problems.formulas.families import FAMILIES, parse_family

_SOLVING = {"horizon", "solvers", "discount"}
# The options without a default that each kind heeds. Any other is refused rather than ignored.
_HEEDED = {
    "value": {*_SOLVING, "policy"},
    "graph": {*_SOLVING, "policy", "max_nodes"},
    "tree": {*_SOLVING, "policy", "max_nodes", "steps"},
    "beliefs": {*_SOLVING, "policy", "steps"},
    "maze": {*_SOLVING, "policy", "steps"},
    "bounds": _SOLVING,
    "horizons": set(),
    "search": {"max_nodes"},
    "phase": set(),
}
_PICTURES, _DOT = (".png", ".svg", ".pdf"), (".dot", ".gv")
_POINTS_OF_A_RANGE = 15


@dataclass(kw_only=True)
class Request:
    """The command's arguments, and the `facts` that it learns on the way and reports."""

    kind: str
    source: str
    policy: Path | None
    horizon: int | None
    solvers: tuple[str, ...]
    steps: int | None
    max_nodes: int | None
    samples: int
    discount: float | None
    time_limit: float | None
    memory_limit: float | None
    seed: int
    facts: dict[str, Any] = field(default_factory=dict)

    @property
    def limits(self) -> dict[str, Any]:
        return {"time_limit": self.time_limit, "memory_limit": self.memory_limit}

    @property
    def node_limit(self) -> dict[str, Any]:
        return {} if self.max_nodes is None else {"max_nodes": self.max_nodes}


def fulfil(request: Request, output: Path) -> dict[str, Any]:
    """Write the picture, and return what there is to say about it."""
    suffix = output.suffix.lower()
    _check(request, suffix)
    if suffix in _DOT:
        write_atomically(output, _dot(request))
    else:
        pyplot.switch_backend("agg")
        figure: Any = _draw(request).figure
        try:
            plots.save_figure(figure, output)
        finally:
            pyplot.close(figure)
    return {"format": "dot" if suffix in _DOT else suffix[1:], **request.facts}


def _check(request: Request, suffix: str) -> None:
    kind = request.kind
    suffixes = _PICTURES + _DOT if "max_nodes" in _HEEDED[kind] else _PICTURES
    if suffix not in suffixes:
        raise PomdpError(f"the output of plot {kind} must end in one of {', '.join(suffixes)}")
    for option in sorted(set().union(*_HEEDED.values()) - _HEEDED[kind]):
        if getattr(request, option) not in (None, ()):
            flag = "solver" if option == "solvers" else option.replace("_", "-")
            raise PomdpError(f"--{flag} does not apply to plot {kind}")
    if len(request.solvers) > 1 and kind != "bounds":
        raise PomdpError(f"plot {kind} takes one solver")
    if request.solvers and request.policy:
        raise PomdpError("give --policy or --solver, not both")


def _dot(request: Request) -> str:
    if request.kind == "search":
        return plots.search_dot(ssat_backend.read_formula(request.source), **request.node_limit)
    model = find_model(request.source, request.discount)
    depth = _steps(request, 3) if request.kind == "tree" else None
    return plots.policy_dot(model, _policy(request, model), depth=depth, **request.node_limit)


def _draw(request: Request) -> Axes:
    match request.kind:
        case "search":
            formula = ssat_backend.read_formula(request.source)
            return plots.search_tree(formula, **request.node_limit)
        case "horizons":
            return plots.time_against_horizon(planning.read_sweep(request.source))
        case "bounds":
            return _bounds(request)
        case "phase":
            return _phase(request)
    model = find_model(request.source, request.discount)
    match request.kind:
        case "value":
            # Refused before the solving that would be lost; only this solver covers all beliefs.
            if model.n_states not in (2, 3):
                raise PomdpError(f"plot value needs 2 or 3 states, not {model.n_states}")
            return plots.value_function(model, _policy(request, model, "incremental-pruning"))
        case "graph":
            return plots.policy_graph(model, _policy(request, model), **request.node_limit)
        case "tree":
            policy, depth = _policy(request, model), _steps(request, 3)
            return plots.policy_tree(model, policy, depth=depth, **request.node_limit)
        case "beliefs":
            return plots.belief_history(model, _episode(request, model, _steps(request, 12)))
    if not request.steps:
        return plots.maze_belief(model)
    trace = _episode(request, model, request.steps)
    return plots.maze_belief(model, trace.beliefs[-1], state=trace.states[-1])


def _steps(request: Request, default: int) -> int:
    return default if request.steps is None else request.steps


def _solved(request: Request, model: POMDP, solver: str) -> planning.Result:
    with progress_bar(solver, request.time_limit) as callback:
        result = planning.solve(
            model, request.horizon, solver, seed=request.seed, callback=callback, **request.limits
        )
    return _unless_interrupted(result)


def _unless_interrupted(result: Any) -> Any:
    if result.status == "interrupted":
        raise KeyboardInterrupt
    return result


def _outcome(result: Any) -> dict[str, Any]:
    return {name: getattr(result, name) for name in ("status", "lower", "upper")}


def _policy(request: Request, model: POMDP, default_solver: str = "auto") -> Policy:
    if request.policy is not None:
        return planning.load_policy(request.policy, model, request.horizon)
    result = _solved(request, model, (*request.solvers, default_solver)[0])
    if result.policy is None:
        raise PomdpError(f"the solver {result.solver} gave no policy ({result.status})")
    if result.status != "optimal":
        print_note(f"the policy may not be optimal: {result.solver} ended with {result.status}")
    request.facts |= {"solver": result.solver, **_outcome(result)}
    return result.policy


def _episode(request: Request, model: POMDP, steps: int) -> planning.Trace:
    policy = _policy(request, model)
    steps = steps if policy.horizon is None else min(steps, policy.horizon)
    return planning.simulate(model, policy, steps, episodes=1, seed=request.seed, traces=1).traces[
        0
    ]


def _bounds(request: Request) -> Axes:
    subject = find_model_or_formula(request.source, request.discount)
    if isinstance(subject, POMDP):
        results = {name: _solved(request, subject, name) for name in request.solvers or ["auto"]}
    elif request.solvers or request.horizon is not None:
        raise PomdpError(f"{request.source} is a formula, which takes no solver and no horizon")
    else:
        results = {"SSAT-Prime": _unless_interrupted(ssat_backend.solve(subject, **request.limits))}
    for name, result in results.items():
        outcome = _outcome(result)
        request.facts |= (
            outcome if len(results) == 1 else {f"{name}_{k}": outcome[k] for k in outcome}
        )
    return plots.bounds_over_time(results)


def _phase(request: Request) -> Axes:
    """The source is a family of `generate` with a range FROM..TO in the place of one number."""
    number = r"(\d+(?:\.\d+)?)"
    ranges = list(re.finditer(rf"([\w-]+)=[\d/]*?{number}\.\.{number}", request.source))
    if len(ranges) != 1:
        raise PomdpError("give one parameter a range, as in ksat:variables=30,clauses=60..200")
    (found,) = ranges
    name, first, last = found.groups()
    points = np.linspace(float(first), float(last), _POINTS_OF_A_RANGE)
    points = np.unique(points.round(6) if "." in first + last else points.round().astype(int))
    before, after = request.source[: found.start(2)], request.source[found.end() :]
    results = [_samples(request, f"{before}{point}{after}") for point in points]
    values = [[result.value for result in row] for row in results]
    effort = [[1000 * result.seconds for result in row] for row in results]
    request.facts |= {"points": points.tolist(), "means": np.mean(values, axis=1).round(6).tolist()}
    return plots.phase_transition(
        points, values, effort=effort, xlabel=name, effort_label="median milliseconds"
    )


def _samples(request: Request, recipe: str) -> list[ssat_backend.Result]:
    name, given = parse_family(recipe)
    if "seed" not in FAMILIES[name].defaults or "seed" in given:
        raise PomdpError("plot phase needs a random family, and takes its first seed from --seed")
    results = []
    for seed in range(request.seed, request.seed + request.samples):
        formula = FAMILIES[name].builder(**given, seed=seed)
        if not isinstance(formula, ssat_backend.Formula):
            raise PomdpError(f"plot phase does not take the weighted family {name}")
        results.append(_unless_interrupted(ssat_backend.solve(formula, **request.limits)))
        if results[-1].status != "optimal":
            raise PomdpError(
                f"{recipe} with seed {seed} ended with {results[-1].status}; "
                "raise that limit, or use smaller formulas"
            )
    return results
