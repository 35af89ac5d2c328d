"""The frontier method's values and strategies, against exhaustive evaluation."""

import itertools
import random
from decimal import Decimal

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import ssat_backend
from benchmark_data import DATA, needs_data, table
from random_chains import random_chain
from random_formulas import formulas
from ssat_backend import FormulaBuilder, Options, evaluate_strategy, solve_by_definition, to_boolean
from ssat_backend.frontier import game, meeting
from ssat_backend.frontier.conjunctions import without_conjunctions
from ssat_backend.frontier.method import plan_frontier, solve_frontier
from ssat_backend.solving.run import Limits, Run, Tolerance
from ssat_backend.strategies.evaluation import evaluate_strategy_wide

SWITCHES = [
    {"frontier_cache": cache, "frontier_bounds": bounds, "frontier_backward": backward}
    for cache, bounds, backward in itertools.product([True, False], repeat=3)
]
seeds = st.integers(0, 2**32)


def solve(formula, limits=None, **switches):
    options, run = Options(**switches), Run(limits or Limits())
    return solve_frontier(
        plan_frontier(formula, run, True, strategy=options.strategy), options, run
    )


def assert_solved(formula, value, **switches):
    result = solve(formula, **switches)
    assert result.status == "optimal"
    assert result.value == pytest.approx(value, rel=2e-10, abs=0)
    if switches.get("strategy"):
        earned = evaluate_strategy(formula, result.strategy)
        assert earned == pytest.approx(value, rel=2e-10, abs=0)
    return result


@pytest.mark.parametrize("kinds", ["e", "r", "a", "er", "ea", "ra", "era"])
@given(data=st.data())
@settings(max_examples=30)
def test_every_prefix_shape_with_every_switch(kinds, data):
    formula = data.draw(formulas(kinds=kinds))
    value = solve_by_definition(formula)
    for switches in data.draw(st.permutations(SWITCHES))[:2]:
        assert_solved(formula, value, **switches)
        assert_solved(formula, value, strategy=True, **switches)


@pytest.mark.parametrize("kinds", ["e", "rae", "are"])
def test_the_chains_have_the_value_that_they_claim(kinds):
    formula, value = random_chain(1, kinds, width=2, density=0.3)
    assert solve_by_definition(formula) == pytest.approx(value, rel=1e-12)


@given(seeds, st.text("eerra", min_size=1, max_size=5), st.sampled_from(SWITCHES))
def test_strategies_of_chains_earn_the_value(seed, kinds, switches):
    assert_solved(*random_chain(seed, kinds + "e", width=2), strategy=True, **switches)


@pytest.mark.parametrize("kinds", ["er" * 6 + "e", "eerr" * 3 + "e", "era" * 3 + "ere"])
@pytest.mark.parametrize("seed", range(4))
def test_long_chains_as_the_two_sides_take_short_turns(monkeypatch, kinds, seed):
    monkeypatch.setattr(meeting, "_POLL_INTERVAL", 50_000)
    formula, value = random_chain(seed, kinds, width=3 + 2 * seed)
    for switches in SWITCHES[:4]:
        assert_solved(formula, value, **switches)
    assert_solved(formula, value, frontier_cache=False)


@pytest.mark.parametrize("relative", [1e-2, 1e-4])
@pytest.mark.parametrize("backward", [True, False])
@pytest.mark.parametrize("seed", range(3))
def test_a_coarse_tolerance_keeps_the_bounds_true(monkeypatch, relative, backward, seed):
    monkeypatch.setattr(meeting, "_POLL_INTERVAL", 50_000)
    formula, value = random_chain(seed, "er" * 6 + "e", width=6)
    result = solve(formula, Limits(tolerance=Tolerance(relative)), frontier_backward=backward)
    assert result.status == "optimal"
    assert result.lower * (1 - 1e-12) <= value <= result.upper * (1 + 1e-12)
    assert result.upper - result.lower <= relative * value


@pytest.mark.parametrize("cap", ["_MAX_CHOICES", "_MAX_OUTCOMES", "_MAX_CELLS"])
def test_stages_may_end_anywhere(monkeypatch, cap):
    monkeypatch.setattr(game, cap, 2)
    assert_solved(*random_chain(0, "eerrere", width=2), strategy=True)


def listening_game(rounds):
    """Guess a hidden coin after hints that are right 3 times in 4; only their count matters."""
    builder = FormulaBuilder()
    hints = []
    for t in range(rounds):
        builder.exists(f"idle {t}")
        hints.append(builder.random(f"hint {t}"))
    guess, coin = builder.exists("guess"), builder.random("coin")
    for t, hint in enumerate(hints):
        lie = builder.random(f"lie {t}", 0.25)
        builder.add(lie, hint, ~coin), builder.add(lie, ~hint, coin)
        builder.add(~lie, hint, coin), builder.add(~lie, ~hint, ~coin)
    builder.add(guess, ~coin), builder.add(~guess, coin)
    return builder.build()


def test_each_switch_turns_its_technique_off():
    formula = listening_game(10)
    cached, uncached = (
        solve(formula, frontier_backward=False, frontier_bounds=False, frontier_cache=cache)
        for cache in (True, False)
    )
    assert solve(formula).statistics["expansions"] == 0 == uncached.statistics["cache_hits"]
    assert 0 < 5 * cached.statistics["expansions"] < uncached.statistics["expansions"]
    formula, _ = random_chain(0, "er" * 5 + "e")
    pruned, whole = (
        solve(formula, frontier_backward=False, frontier_bounds=bounds).statistics["expansions"]
        for bounds in (True, False)
    )
    assert 2 * pruned < whole


def guessing_game(rounds):
    """Guess a hidden coin after a hint that is right 3 times in 4, every round."""
    builder = FormulaBuilder()
    plays = [(builder.random(f"hint {t}"), builder.exists(f"guess {t}")) for t in range(rounds)]
    for t, (hint, guess) in enumerate(plays):
        lie = builder.random(f"lie {t}", 0.25)
        builder.add(lie, hint, ~guess), builder.add(lie, ~hint, guess)
        builder.add(~lie, hint, guess), builder.add(~lie, ~hint, ~guess)
    return builder.build()


def test_a_strategy_is_a_small_graph_though_its_tree_is_huge():
    result = assert_solved(guessing_game(40), 0.75**40, strategy=True)
    assert result.strategy.n_nodes <= 4 * 40


def blind_game(rounds, odds):
    """Name a hidden value in every round; seeing it would win for sure."""
    builder = FormulaBuilder()
    guesses = [builder.exists(f"guess {t}", len(odds)) for t in range(rounds)]
    for t, guess in enumerate(guesses):
        hidden = builder.random(f"hidden {t}", odds)
        for value in range(len(odds)):
            builder.add(hidden != value, guess == value)
    return builder.build()


@pytest.mark.parametrize("backward", [True, False])
def test_values_far_below_the_range_of_a_float(backward):
    formula = blind_game(400, [0.1] * 10)
    result = solve(formula, frontier_backward=backward)
    assert (result.status, result.log10) == ("optimal", pytest.approx(-400, abs=1e-9))


def remembering_game(rounds):
    """Each guess precedes a clause that reveals whether it matched a value drawn long before."""
    builder = FormulaBuilder()
    guesses = [builder.exists(f"guess {t}", 8) for t in range(rounds + 1)]
    for t in range(rounds):
        hidden = builder.random(f"hidden {t}", [1 / 8] * 8)
        builder.add(guesses[t] != 0, hidden != 0)
        for value in range(8):
            builder.add(hidden != value, guesses[t + 1] == value)
    return builder.build()


def test_units_change_where_seeing_the_states_would_gain_more_than_a_float_holds(monkeypatch):
    monkeypatch.setattr(meeting, "_POLL_INTERVAL", 300_000)
    result = solve(remembering_game(400), strategy=True)
    expected = Decimal(8) ** -400
    assert result.status == "optimal"
    assert abs(result.bounds.lower / expected - 1) < 1e-9
    short = remembering_game(45)
    earned = evaluate_strategy_wide(short, solve(short, strategy=True).strategy)
    assert abs(earned * Decimal(8) ** 45 - 1) < 1e-9


@given(formulas(max_variables=5), st.sampled_from(SWITCHES))
def test_boolean_encodings_keep_their_value(formula, switches):
    assert_solved(to_boolean(formula), solve_by_definition(formula), **switches)


def test_a_boolean_encoding_is_as_narrow_as_its_original():
    formula, value = random_chain(0, "er" * 4 + "e", width=7)
    original, encoded = (assert_solved(f, value) for f in (formula, to_boolean(formula)))
    assert encoded.statistics["width"] == original.statistics["width"] == 7


@given(seeds)
def test_conjunctions_are_resolved_away(seed):
    rng = random.Random(seed)

    def literals(count):
        return [rng.choice([-v, v]) for v in rng.choices(range(1, 7), k=count)]

    clauses = [[-gate, x] for gate in (7, 8) for x in literals(rng.randint(0, 3))]
    clauses += [[*literals(rng.randint(1, 3)), rng.choice([7, 8])] for _ in range(4)]
    prefix = [("r", 0.3, [1, 2]), ("e", [3, 4]), ("r", 0.6, [5, 6]), ("e", [7, 8])]
    formula = ssat_backend.from_dimacs(clauses, prefix)
    resolved = without_conjunctions(formula, n_outer=4)
    assert resolved.n_variables == 6
    assert solve_by_definition(resolved) == pytest.approx(solve_by_definition(formula))


@needs_data
@pytest.mark.parametrize("family", ["sand-castle/", "tiger/"])
def test_public_chains_are_accepted_and_have_their_reference_values(family):
    rows = [row for row in table("sdimacs/values.tsv") if row["file"].startswith(family)]
    assert rows
    for row in rows:
        run = Run(Limits())
        plan = plan_frontier(ssat_backend.read_formula(DATA / "sdimacs" / row["file"]), run)
        value = solve_frontier(plan, Options(), run).value
        assert value == pytest.approx(float(row["value"]), rel=1e-9)
