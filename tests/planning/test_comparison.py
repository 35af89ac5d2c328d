"""The comparator agrees when it should, and catches planted faults."""

import dataclasses

import numpy as np
import pytest

import planning
import problems
from planning.comparison.verdict import Comparison, Entry
from planning.ssat_route import skeleton
from planning.ssat_route import solving as route
from ssat_backend import from_dimacs


def exact(solver, value):
    return Entry(solver, "optimal", value, value, value, value)


def test_tiger_agrees_across_all_solvers():
    comparison = planning.compare(problems.tiger(), horizon=4)
    assert comparison.agree is True
    assert {entry.solver for entry in comparison.results} == set(planning.SOLVERS) - {"auto"}
    assert all(entry.policy_value is not None for entry in comparison.results)
    assert "clauses" in comparison._repr_html_()


def test_a_wrong_encoding_is_caught(monkeypatch):
    def with_the_polarity_flipped(self, step):
        return [self.stops[step].differs(skeleton.CONTINUE)]

    monkeypatch.setattr(skeleton.Skeleton, "unless_stopping_at", with_the_polarity_flipped)
    comparison = planning.compare(problems.tiger(), 3, ["search", "ssat"])
    assert comparison.agree is False
    assert "search finds" in comparison.verdict()


def plant_in_policy(monkeypatch, change):
    decode = route.decode
    monkeypatch.setattr(route, "decode", lambda *arguments: change(decode(*arguments)))


def test_a_wrong_policy_is_caught_though_the_value_is_right(monkeypatch):
    plant_in_policy(monkeypatch, lambda p: dataclasses.replace(p, successors=p.successors[:, ::-1]))
    comparison = planning.compare(problems.tiger(), 3, ["search", "ssat"])
    search, ssat = comparison.results
    assert search.value == pytest.approx(ssat.value)
    assert comparison.agree is False
    assert "the policy of ssat earns" in comparison.verdict()


def test_a_policy_that_ends_early_is_caught(monkeypatch):
    plant_in_policy(
        monkeypatch, lambda p: dataclasses.replace(p, successors=np.full_like(p.successors, -1))
    )
    comparison = planning.compare(problems.tiger(), 3, ["search", "ssat"])
    assert comparison.agree is False
    assert "not valid" in comparison.verdict()


@pytest.mark.parametrize(
    ("extra", "agree"),
    [
        ([], True),
        ([exact("value-iteration", 5.000004)], True),
        ([exact("value-iteration", 5.00001)], False),
        ([exact("value-iteration", float("nan"))], False),
        ([Entry("pbvi", "bound", 5.1, lower=5.1)], False),
        ([Entry("pbvi", "bound", 4, lower=4, policy_value=3)], False),
        ([Entry("fib", "bound", 4.9, upper=4.9)], False),
        ([Entry("fib", "bound", 7, upper=7), Entry("qmdp", "bound", 6, upper=6)], False),
        ([Entry("fib", "bound", 6, upper=6), Entry("qmdp", "bound", 7, upper=7)], True),
        ([Entry("value-iteration", "time_limit", 1, 1, 9, 2)], True),
        ([Entry("value-iteration", "time_limit", 1, 1, 4, 2)], False),
    ],
)
def test_each_check_can_fail(extra, agree):
    assert Comparison((exact("search", 5), exact("ssat", 5), *extra)).agree is agree


@pytest.mark.parametrize("solvers", ["search,value-iteration", "ssat,pbvi,fib"])
def test_one_route_alone_is_inconclusive(solvers):
    assert planning.compare(problems.tiger(), 2, solvers).agree is None


def test_solvers_that_run_out_of_time_are_listed():
    comparison = planning.compare(problems.hallway(), 12, ["search", "ssat"], time_limit=0.05)
    assert comparison.agree is None
    assert [entry.status for entry in comparison.results] == ["time_limit"] * 2


def test_a_formula_is_compared_in_the_other_direction():
    formula = from_dimacs([[1, 2], [-1, 3], [-2, -3]], [("e", [1]), ("r", 0.3, [2]), ("e", [3])])
    comparison = planning.compare(formula)
    assert comparison.agree is True
    assert [entry.policy_value for entry in comparison.results] == pytest.approx([0.7] * 3)
