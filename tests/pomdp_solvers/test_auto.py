"""`auto`, and the limits that every exact solver obeys."""

import signal

import numpy as np
import psutil
import pytest
from hypothesis import given
from hypothesis import strategies as st

import planning
import problems
from benchmark_data import DATA, needs_data, pomdp_values, table
from exact_solving import assert_optimal, assert_sound, run_solver, solve
from expansion import optimal_value
from pomdp_solvers import auto as auto_module
from pomdp_solvers.auto import auto
from pomdp_solvers.exact import backup
from pomdp_solvers.exact.incremental_pruning import incremental_pruning
from pomdp_solvers.solving.run import Settings
from random_pomdps import pomdps

VALUES = pomdp_values()
every_solver = pytest.mark.parametrize(
    "solver", ["auto", "search", "incremental-pruning", "value-iteration"]
)


@given(pomdps(max_states=12, terminals=True), st.integers(1, 4), st.sampled_from([1e3, 1e6, 4e6]))
def test_the_value_is_that_of_exhaustive_expansion_wherever_the_two_meet(model, horizon, budget):
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(auto_module, "_FIRST_BUDGET", budget)
        patch.setattr(auto_module, "_FIRST_BUDGET_IF_SMALL", budget)
        assert_optimal(solve(auto, model, horizon), model, optimal_value(model, horizon))


@pytest.mark.parametrize(
    ("model", "horizon", "name"),
    [
        (problems.tiger(), 40, "auto: incremental-pruning"),
        (problems.hallway(), 4, "auto: search"),
        (problems.tiger(), None, "auto: search"),
    ],
)
def test_it_says_what_it_used(model, horizon, name):
    result = planning.solve(model, horizon)
    assert (result.status, result.solver) == ("optimal", name)


@pytest.mark.parametrize("precision", [None, 1e-3])
def test_search_ends_on_the_vectors_and_carries_their_error(monkeypatch, precision):
    monkeypatch.setattr(auto_module, "_FIRST_BUDGET_IF_SMALL", 5e6)
    monkeypatch.setattr(auto_module, "_OVERDRAFT", 0)
    result = solve(auto, problems.tiger(), 20, settings=Settings(precision))
    assert (result.solver, result.details["vector_steps"] > 2) == ("auto: search", True)
    assert result.status == "optimal"
    assert_sound(result, problems.tiger(), 11.8795687288)  # from pomdp-solve


def test_a_stop_at_any_moment_leaves_true_bounds_and_a_policy():
    model = problems.four_by_three()
    optimum = solve(incremental_pruning, model, 7).value
    n_polls = run_solver(auto, model, 7)[1]
    for last_poll in np.linspace(1, n_polls, 30, dtype=int):
        assert_sound(solve(auto, model, 7, last_poll=last_poll), model, optimum, 1e-7)


def test_threads_give_the_same_answer(monkeypatch):
    monkeypatch.setattr(backup, "_LEAST_WORK_FOR_THREADS", 0)
    one, two = (planning.solve(problems.hallway(), 6, threads=n) for n in (1, 2))
    assert (one.lower, one.upper, one.details) == (two.lower, two.upper, two.details)
    assert np.array_equal(one.policy.successors, two.policy.successors)


def test_the_callback_sees_the_history_and_the_bounds_only_tighten():
    seen = []
    result = planning.solve(problems.hallway(), 6, callback=seen.append)
    assert tuple(seen) == result.history
    _, lowers, uppers = np.array([p for p in seen if None not in p]).T
    assert (np.diff(lowers) >= 0).all()
    assert (np.diff(uppers) <= 0).all()
    assert (lowers[-1], uppers[-1]) == (result.lower, result.upper)


def assert_stopped(result, model, status):
    assert (result.status, result.value) == (status, result.lower)
    assert result.lower - 1e-12 <= planning.evaluate(model, result.policy) < result.upper


@every_solver
def test_the_time_limit(solver):
    model = problems.hallway()
    assert_stopped(planning.solve(model, 20, solver, time_limit=0.15), model, "time_limit")


@every_solver
def test_the_memory_limit(solver):
    model, in_use = problems.hallway(), psutil.Process().memory_info().rss / 2**20
    result = planning.solve(model, 20, solver, memory_limit=in_use / 2)
    assert_stopped(result, model, "memory_limit")


@every_solver
def test_ctrl_c_reaches_the_kernels(solver):
    model = problems.hallway()
    before = signal.signal(signal.SIGVTALRM, lambda *_: signal.raise_signal(signal.SIGINT))
    try:
        signal.setitimer(signal.ITIMER_VIRTUAL, 0.15)
        result = planning.solve(model, 20, solver)
    finally:
        signal.setitimer(signal.ITIMER_VIRTUAL, 0)
        signal.signal(signal.SIGVTALRM, before)
    assert_stopped(result, model, "interrupted")


@needs_data
@pytest.mark.filterwarnings("ignore::UserWarning")
@pytest.mark.parametrize(
    "name", [row["file"] for row in table("pomdp/horizons.tsv") if int(row["states"]) < 1000]
)
def test_the_deepest_reference_value_of_each_file(name):
    horizon = max(h for file, h in VALUES if file == name)
    model = planning.load(DATA / "pomdp" / name)
    result, optimum = planning.solve(model, horizon), VALUES[name, horizon]
    assert (result.status, result.value) == ("optimal", pytest.approx(optimum, rel=1e-7, abs=1e-7))
    assert_sound(result, model, optimum, 1e-9 * abs(optimum))
