from decimal import Decimal

import numpy as np
import pytest

import planning
import ssat_backend
from pictures import AWKWARD, new_axes, texts
from planning import Progress, plots
from planning.sweep.rows import Row
from ssat_backend.solving.result import Bounds


def row(solver, horizon, seconds, status="optimal", problem="tiger"):
    return Row(problem, horizon, solver, 0, 10, 100, status=status, seconds=seconds)


def result(solver, *history):
    seconds, lower, upper = history[-1]
    reports = tuple(Progress(*report) for report in history[:-1])
    return planning.Result("bound", lower, lower, upper, None, solver, seconds, history=reports)


def legend(ax):
    return [text.get_text() for text in ax.get_legend().get_texts()]


def test_times_are_medians_and_failures_are_crosses():
    rows = [row("ssat", 2, seconds) for seconds in (1, 2, 9)]
    rows += [row("ssat", 1, 0.5), row("ssat", 3, None, "crash"), row("ssat", None, 1)]
    ax = plots.time_against_horizon([*rows, row("search", 1, 0.0)], new_axes())
    ssat, crosses, search = ax.lines
    assert ssat.get_xydata().tolist() == [[1, 0.5], [2, 2]]
    assert crosses.get_xydata().tolist() == [[3, 10]]
    assert ax.get_ylim()[0] <= search.get_ydata()[0] > 0
    assert ssat.get_marker() != search.get_marker()
    assert (ax.get_yscale(), legend(ax)) == ("log", ["ssat", "search", "did not finish"])


def test_names_stay_text():
    rows = [row("ssat", 1, 1, problem=name) for name in AWKWARD[:2]]
    assert AWKWARD[0] in texts(plots.time_against_horizon(rows[:1], new_axes()))
    assert "_hidden, ssat" in texts(plots.time_against_horizon(rows, new_axes()))
    ax = plots.bounds_over_time({AWKWARD[0]: result("fib", (1, None, 2))}, new_axes())
    assert f"{AWKWARD[0]}: upper bound" in texts(ax)
    ax = plots.phase_transition([1], dict.fromkeys(AWKWARD, (1,)), new_axes(), xlabel=AWKWARD[0])
    assert set(AWKWARD[:2]) <= set(texts(ax))


def test_bounds_hold_until_the_next_report():
    pbvi = result("pbvi", (1, 0.0, None), (2, 3.0, None), (4, 4.0, None))
    fib = result("fib", (1, None, 1000.0), (3, None, 5.0))
    ax = plots.bounds_over_time([pbvi, fib], new_axes())
    assert [line.get_xydata().tolist() for line in ax.lines] == [
        [[1, 0], [2, 3], [3, 3], [4, 4]],
        [[1, 1000], [2, 1000], [3, 5], [4, 5]],
    ]
    assert legend(ax) == ["pbvi: lower bound", "fib: upper bound"]
    gap = ax.collections[0].get_paths()[0]
    assert [gap.contains_point((3.5, value)) for value in (2, 4, 6)] == [False, True, False]
    assert 5 < ax.get_ylim()[1] < 6


@pytest.mark.parametrize(
    ("value", "exponent"), [(Decimal("1e-600"), -600), (10**400, 400)], ids=str
)
def test_values_beyond_floats_are_drawn_as_logarithms(value, exponent):
    ax = plots.bounds_over_time(ssat_backend.Result("bound", Bounds(0, value), "x", 1), new_axes())
    assert ax.get_ylabel() == "log10 of the value"
    assert ax.lines[-1].get_ydata().tolist() == [exponent]


def test_a_phase_transition():
    values = [[True] * 4, [True, True, False, False], [False] * 4]
    ax = plots.phase_transition([3, 4, 5], values, new_axes(), effort=[[1, 2, 9]] * 3)
    assert ax.lines[0].get_xydata().tolist() == [[3, 1], [4, 0.5], [5, 0]]
    band = ax.collections[0].get_paths()[0].vertices
    assert band[band[:, 0] == 4, 1].max() == pytest.approx(0.5 + np.std(values[1], ddof=1) / 2)
    assert ax.figure.axes[1].lines[0].get_ydata().tolist() == [2, 2, 2]


@pytest.mark.parametrize(
    ("draw", "cause"),
    [
        (lambda: plots.time_against_horizon([row("fib", None, 1)]), "no run with a finite horizon"),
        (lambda: plots.bounds_over_time([]), "no bounds"),
        (lambda: plots.bounds_over_time(3), "expected a result"),
        (lambda: plots.phase_transition([1, 2], [[1]]), "one row for each of the 2"),
        (lambda: plots.phase_transition([1, 2], [[1], [1, 0]]), "equal length"),
        (lambda: plots.phase_transition([], []), "empty"),
    ],
)
def test_what_cannot_be_drawn_is_refused(draw, cause):
    with pytest.raises(planning.PomdpError, match=cause):
        draw()
