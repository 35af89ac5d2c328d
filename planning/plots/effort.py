"""What solving costs: bounds over time, time against horizon, and phase transitions."""

import math
from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from decimal import Decimal
from statistics import median
from typing import TYPE_CHECKING, Any

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.lines import Line2D
from matplotlib.ticker import MaxNLocator
from numpy.typing import ArrayLike

from planning.plots import style
from planning.sweep.rows import Row
from pomdp_solvers.arrays import FloatArray
from pomdp_solvers.errors import PomdpError

if TYPE_CHECKING:
    import pomdp_solvers
    import ssat_backend

    AnyResult = pomdp_solvers.Result | ssat_backend.Result

_SHORTEST_TIME = 1e-5  # a logarithmic axis has no zero
_WARM_UP = 0.02  # the share of a run whose loose bounds may leave the picture
_WIDEST_EXPONENT = 100


def time_against_horizon(rows: Iterable[Row], ax: Axes | None = None) -> Axes:
    """A line for each solver of a sweep: the median time over seeds, with their range shaded.

    A cross at the time limit marks a horizon at which a run did not finish.
    """
    series = defaultdict(list)
    for row in rows:
        if row.horizon is not None:
            series[row.problem, row.solver].append(row)
    if not series:
        raise PomdpError("there is no run with a finite horizon to plot")
    ax = style.axes_or_new(ax)
    problems = {problem for problem, _ in series}
    entries: list[tuple[Artist, str]] = []
    for index, (names, runs) in enumerate(series.items()):
        shown = names if len(problems) > 1 else names[1:]
        entries.append((_draw_times(ax, runs, index), ", ".join(map(style.short_name, shown))))
    if not all(row.is_finished for runs in series.values() for row in runs):
        entries.append((Line2D([], [], color=style.INK, marker="x", ls=""), "did not finish"))
    if len(problems) == 1:
        ax.set_title(style.short_name(*problems), **style.LITERAL)
    ax.set(xlabel="horizon", ylabel="seconds", yscale="log")
    ax.xaxis.set_major_locator(MaxNLocator(integer=True, steps=[1, 2, 5, 10], min_n_ticks=1))
    # At least one whole decade, so that plain numbers label the axis.
    shortest, longest = np.log10(ax.get_ylim())
    ax.set_ylim(10.0 ** math.floor(shortest), max(10**longest, 10.0 ** (math.floor(shortest) + 1)))
    ax.yaxis.set_major_formatter("{x:g}")
    ax.yaxis.set_minor_formatter("")
    ax.grid(alpha=0.25)
    style.add_legend(ax, entries)
    return ax


def _draw_times(ax: Axes, runs: list[Row], index: int) -> Line2D:
    by_horizon = defaultdict(list)
    for row in runs:
        if row.is_finished:
            by_horizon[row.horizon or 0].append(max(row.seconds or 0, _SHORTEST_TIME))
    horizons = sorted(by_horizon)
    least, middle, most = ([pick(by_horizon[h]) for h in horizons] for pick in (min, median, max))
    (line,) = ax.plot(horizons, middle, **style.line_style(index, markers=True))
    ax.fill_between(horizons, least, most, color=style.colour(index), alpha=0.15, linewidth=0)
    if failed := [(row.horizon, row.time_limit) for row in runs if not row.is_finished]:
        ax.plot(*zip(*failed, strict=True), "x", color=style.colour(index))
    return line


def bounds_over_time(
    results: "AnyResult | Sequence[AnyResult] | Mapping[str, AnyResult]", ax: Axes | None = None
) -> Axes:
    """The lower and upper bounds of one or more runs, with the gap that they leave shaded.

    The results are of one POMDP or one formula. A mapping gives them names.
    """
    named = _by_name(results)
    histories = [_history(result) for _, result in named]
    exponents = [b.adjusted() for run in histories for side in run for _, b in side[-1:] if b]
    in_logs = any(abs(exponent) > _WIDEST_EXPONENT for exponent in exponents)
    if not any(side for run in histories for side in run):
        raise PomdpError("there are no bounds to plot")
    ax = style.axes_or_new(ax)
    end = max(max(result.seconds for _, result in named), _SHORTEST_TIME)
    times = np.unique([end, *(t for run in histories for side in run for t, _ in side)])
    curves = np.array([[_held(side, times, in_logs) for side in run] for run in histories])

    entries: list[tuple[Artist, str]] = []
    for index, ((name, _), pair) in enumerate(zip(named, curves, strict=True)):
        for side, curve, dash in zip(("lower", "upper"), pair, ("-", "--"), strict=True):
            if not np.isnan(curve).all():
                look = style.line_style(index, markers=True)
                look["linestyle"] = dash
                (line,) = ax.step(times, curve, where="post", markevery=[-1], **look)
                entries.append((line, f"{style.short_name(name)}: {side} bound"))
    best_lower, best_upper = np.fmax.reduce(curves[:, 0]), np.fmin.reduce(curves[:, 1])
    ax.fill_between(times, best_lower, best_upper, step="post", color="0.92", linewidth=0)

    _zoom_in(ax, times, curves.reshape(-1, len(times)))
    ax.set(xlabel="seconds", ylabel="log10 of the value" if in_logs else "value")
    ax.set_xlim(0, 1.03 * times[-1])
    style.add_legend(ax, entries)
    return ax


def _zoom_in(ax: Axes, times: FloatArray, curves: FloatArray) -> None:
    """Let the first, trivial bounds leave the picture, where they would flatten all the rest."""
    is_late = np.append(times[1:], math.inf) > _WARM_UP * times[-1]
    shown = []
    for curve in curves:
        if len(known := curve[np.isfinite(curve)]):
            shown += [known[-1], *curve[is_late & np.isfinite(curve) & (curve != known[0])]]
    if shown and (span := np.ptp(shown)) > 1e-6 * np.abs(shown).max():
        ax.set_ylim(min(shown) - 0.15 * span, max(shown) + 0.15 * span)


def _by_name(results: Any) -> list[tuple[str, Any]]:
    given = results.values() if isinstance(results, Mapping) else results
    listed = list(given) if isinstance(given, Iterable) else [given]
    if not all(hasattr(result, "history") for result in listed):
        raise PomdpError("expected a result of `solve`, or a list or mapping of such results")
    if isinstance(results, Mapping):
        return list(results.items())
    return [(getattr(result, "solver", None) or result.method, result) for result in listed]


def _history(result: Any) -> list[list[tuple[float, Decimal]]]:
    """For the lower and the upper bound, when it took each of its finite values."""
    last = result.bounds if hasattr(result, "bounds") else (result.lower, result.upper)
    reports = [*result.history, (result.seconds, *last)]
    known = ([(r[0], Decimal(r[side])) for r in reports if r[side] is not None] for side in (1, 2))
    return [[(time, bound) for time, bound in side if bound.is_finite()] for side in known]


def _held(reports: list[tuple[float, Decimal]], times: FloatArray, in_logs: bool) -> FloatArray:
    """The latest report at each time, and NaN before the first."""
    values = np.array(
        [math.nan, *(float(abs(b).log10() if in_logs else b) for _, b in reports)], dtype=float
    )
    values[np.isinf(values)] = math.nan
    return values[np.searchsorted([time for time, _ in reports], times, side="right")]


def phase_transition(
    parameters: ArrayLike,
    values: ArrayLike | Mapping[str, ArrayLike],
    ax: Axes | None = None,
    *,
    effort: ArrayLike | None = None,
    xlabel: str = "clauses per variable",
    ylabel: str = "mean value",
    effort_label: str = "median effort",
) -> Axes:
    """The mean value of random formulas against a parameter, with its standard error.

    `values[i]` holds the values (or truth values) of the samples at `parameters[i]`; a mapping
    gives several named curves. `effort`, shaped alike, is drawn as its median on a second axis.
    """
    xs = _table(parameters, "parameters").ravel()
    curves = values if isinstance(values, Mapping) else {"": values}
    tables = {name: _table(table, "values", len(xs)) for name, table in curves.items()}
    work = None if effort is None else _table(effort, "effort", len(xs))
    ax = style.axes_or_new(ax)
    entries: list[tuple[Artist, str]] = []
    for index, (name, table) in enumerate(tables.items()):
        mean, error = table.mean(axis=1), table.std(axis=1) / math.sqrt(max(table.shape[1] - 1, 1))
        (line,) = ax.plot(xs, mean, **style.line_style(index, markers=True))
        ax.fill_between(xs, mean - error, mean + error, color=style.colour(index), alpha=0.2, lw=0)
        entries.append((line, style.short_name(name) or ylabel))
    ax.set_xlabel(xlabel, **style.LITERAL)
    ax.set_ylabel(ylabel, **style.LITERAL)
    ax.grid(alpha=0.25)
    if work is not None:
        twin = ax.twinx()
        (line,) = twin.plot(xs, np.median(work, axis=1), ":x", color=style.INK, markersize=4.5)
        twin.set_ylabel(effort_label, **style.LITERAL)
        twin.set_ylim(bottom=0)
        twin.spines["top"].set_visible(False)
        entries.append((line, effort_label))
    if len(entries) > 1:
        style.add_legend(ax, entries, loc="lower center", bbox_to_anchor=(0.5, 1), ncols=4)
    return ax


def _table(numbers: ArrayLike, name: str, n_rows: int | None = None) -> FloatArray:
    try:
        table = np.atleast_1d(np.asarray(numbers, dtype=float))
    except (TypeError, ValueError):
        raise PomdpError(f"{name} must hold numbers, in rows of equal length") from None
    if table.size == 0:
        raise PomdpError(f"{name} must not be empty")
    if n_rows not in (None, len(table)):
        raise PomdpError(f"{name} must have one row for each of the {n_rows} parameters")
    return table.reshape(len(table), -1)
