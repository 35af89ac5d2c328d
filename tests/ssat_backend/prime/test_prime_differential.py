"""The search against answers that it did not produce, under every switch."""

import random
from collections import Counter
from dataclasses import replace

import pytest
from hypothesis import given

from benchmark_data import DATA, needs_data, table
from random_formulas import formulas
from search_trials import (
    FAMILIES,
    PLAINEST,
    SWITCHES,
    check_search,
    run_trial,
)
from ssat_backend.formats.files import read_formula
from ssat_backend.prime.search import search
from ssat_backend.reference import solve_by_definition
from ssat_backend.solving.options import Options
from ssat_backend.solving.run import Limits, Run

SETTINGS = [(name, value) for name, values in SWITCHES.items() for value in values]


@pytest.fixture(scope="module")
def solved():
    """Formulas of every family with their values by definition."""
    drawn = (FAMILIES[seed % len(FAMILIES)](random.Random(seed)) for seed in range(100))
    return [(f, solve_by_definition(f)) for f in drawn if f.n_variables <= 11]


@pytest.mark.parametrize(("name", "value"), SETTINGS)
def test_each_setting_among_the_defaults_and_on_its_own(solved, name, value):
    if value == "canonical":
        pytest.importorskip("igraph")
    for base in Options(), PLAINEST:
        for formula, expected in solved:
            check_search(formula, replace(base, **{name: value}, cache_entries=3), expected)


def test_random_combinations_of_switches_put_every_technique_to_work():
    used = Counter()
    for seed in range(600):
        used.update(run_trial(seed))
    del used["restarts"]  # only long searches restart
    assert [name for name, count in used.items() if count == 0] == []


@given(formulas(max_variables=8, max_clauses=16))
def test_the_strategy_earns_the_value(formula):
    check_search(formula, Options(strategy=True), solve_by_definition(formula))


PUBLIC = ["mul_333", "game305", "c499", "ere-ctrl", "re-c432", "Adder2", "cf_2", "k_ph_p-4"]
PUBLIC += ["rand-3", "rand-5-30", "rand-6", "SC-12", "x15.9", "Tiger-15", "toilet_a_04", "tlc01"]


@needs_data
@pytest.mark.parametrize("name", PUBLIC)
def test_public_instances(name):
    rows = [row for row in table("sdimacs/values.tsv") if name in row["file"]]
    assert rows
    for row in rows:
        result = search(read_formula(DATA / "sdimacs" / row["file"]), Options(), Run(Limits()))
        assert result.status == "optimal"
        assert result.value == pytest.approx(float(row["value"]), rel=1e-8, abs=0)
