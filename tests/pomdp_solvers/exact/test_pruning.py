"""Pruning, held to linear programs that HiGHS solves on all the vectors at once."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.optimize import linprog

from pomdp_solvers import PomdpError, prune
from pomdp_solvers.exact import pruning
from pomdp_solvers.exact.pruning import Pruner, StoppedError


def greatest_lead(vector, others):
    """How far `vector` rises above all the `others`, at the belief where that is most."""
    n_states = len(vector)
    solution = linprog(
        np.append(np.zeros(n_states), -1),
        np.column_stack([others - vector, np.ones(len(others))]),
        np.zeros(len(others)),
        [np.append(np.ones(n_states), 0)],
        [1],
        bounds=[(0, None)] * n_states + [(None, None)],
    )
    belief = solution.x[:-1].clip(0) / solution.x[:-1].clip(0).sum()
    return vector @ belief - (others @ belief).max()


def tangents(rng, size, n_states):
    """Planes that touch a strictly convex function, so that every one is needed."""
    points = rng.dirichlet(np.ones(n_states), size)
    return 2 * points - (points**2).sum(axis=1, keepdims=True)


@st.composite
def vector_sets(draw, n_states=None, most=14):
    rng = np.random.default_rng(draw(st.integers(0, 2**32)))
    shape = draw(st.integers(1, most)), n_states or draw(st.integers(1, 6))
    kind = draw(st.sampled_from(["real", "ties", "curved", "twins"]))
    if kind == "ties":
        return rng.integers(-2, 3, shape).astype(float)
    if kind == "twins":
        return tangents(rng, 3, shape[1])[rng.integers(3, size=shape[0])] + 1e-6 * rng.random(shape)
    return rng.normal(size=shape) if kind == "real" else tangents(rng, *shape)


def assert_covers(kept, vectors, tolerance):
    assert 0 <= kept.loss <= tolerance
    assert np.array_equal(kept.vectors, vectors[kept.indices])
    for dropped in np.delete(vectors, kept.indices, axis=0):
        assert greatest_lead(dropped, kept.vectors) <= kept.loss + 1e-13


@given(vector_sets(), st.sampled_from([1e-9, 1e-3, 0.3]))
def test_no_belief_loses_more_than_is_reported(vectors, tolerance):
    assert_covers(prune(vectors, tolerance), vectors, tolerance)


@given(vector_sets())
def test_each_survivor_is_the_best_at_its_witness(vectors):
    kept = prune(vectors)
    assert (kept.witnesses >= 0).all()
    assert kept.witnesses.sum(axis=1) == pytest.approx(1)
    assert (kept.witnesses @ kept.vectors.T).argmax(axis=1).tolist() == [*range(len(kept.vectors))]
    assert (np.diff(kept.indices) > 0).all()


@settings(max_examples=15)
@given(vector_sets(most=10))
def test_highs_alone_keeps_as_many_as_the_compiled_simplex(vectors):
    compiled, highs = Pruner(), Pruner(compiled_lp=False)
    kept = highs.prune(vectors, 1e-9)
    assert_covers(kept, vectors, 1e-9)
    assert len(kept.vectors) == len(compiled.prune(vectors, 1e-9).vectors)
    assert (compiled.n_fallbacks, highs.n_fallbacks) == (0, highs.n_programs)


@pytest.mark.parametrize("answer", [([], []), ([1.0, 0.0], [1.0]), ([0.5, 0.5], [1.0, 0.0])])
def test_a_failed_or_wrong_lp_loses_no_vector(monkeypatch, answer):
    monkeypatch.setattr(pruning, "best_belief", lambda _: answer)
    vectors = tangents(np.random.default_rng(0), 9, 2)
    assert len(Pruner(compiled_lp=False).prune(vectors, 1e-9).vectors) == 9


@settings(max_examples=25)
@given(st.integers(2, 4).flatmap(lambda n: st.tuples(vector_sets(n, 6), vector_sets(n, 6))))
def test_a_cross_sum_by_regions_covers_every_sum(sets):
    pruner = Pruner()
    left, right = (pruner.prune(vectors, 1e-9) for vectors in sets)
    sums = (left.vectors[:, None] + right.vectors).reshape(-1, left.vectors.shape[1])
    assert_covers(pruner.cross_sum(left, right, 1e-9), sums, 1e-9)


@settings(max_examples=20)
@given(vector_sets(3, 8), vector_sets(3, 8))
def test_the_excess_of_one_set_over_another(vectors, others):
    expected = max(greatest_lead(vector, others) for vector in vectors)
    assert expected - 1e-12 <= Pruner().excess(vectors, others, 1e-9) <= expected + 1e-7


@pytest.mark.parametrize(("scale", "shift"), [(1, 0), (1e-200, 0), (1e200, 0), (1, 1e3)])
def test_the_tolerance_follows_the_size_of_the_numbers(scale, shift):
    needed = tangents(np.random.default_rng(1), 300, 5)
    mixtures = (needed + needed[::-1]) / 2
    kept = prune(np.vstack([mixtures, needed]) * scale + shift)
    assert kept.indices.tolist() == [*range(300, 600)]


def test_a_vector_that_is_best_on_a_sliver_stays():
    assert prune([[1, 0], [0, 1], [0.5 + 1e-10, 0.5 + 1e-10]]).indices.tolist() == [0, 1, 2]
    assert prune([[1, 0], [0, 1], [0.5, 0.5]]).indices.tolist() == [0, 1]


def test_witnesses_of_a_similar_set_spare_linear_programs():
    vectors = tangents(np.random.default_rng(2), 100, 3)
    cold, warm = Pruner(), Pruner()
    witnesses = cold.prune(vectors, 1e-9).witnesses
    assert len(warm.prune(0.9 * vectors + 1, 1e-9, witnesses).vectors) == 100
    assert warm.n_programs < cold.n_programs / 10


def test_the_kernel_heeds_a_stop():
    polls = iter([False])  # the one before the kernel starts
    with pytest.raises(StoppedError):
        Pruner(lambda _: next(polls, True)).prune(tangents(np.random.default_rng(3), 3000, 6), 0)


@pytest.mark.parametrize(
    ("vectors", "tolerance", "cause"),
    [
        ([], None, "one or more vectors"),
        ([1, 2], None, "a row each"),
        ([[1, 2], [3]], None, "one length"),
        ([["a"]], None, "numbers"),
        ([[1, np.nan]], None, "finite"),
        ([[1e308], [-1e308]], None, "finite"),
        ([[1, 2]], -1, "at least 0"),
        ([[1, 2]], "fine", "at least 0"),
    ],
)
def test_bad_input_is_named(vectors, tolerance, cause):
    with pytest.raises(PomdpError, match=cause):
        prune(vectors, tolerance)
