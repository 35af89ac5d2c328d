import numpy as np
import pytest

import problems
from benchmark_data import needs_data, pomdp_values
from expansion import optimal_value
from planning.solving import solve
from pomdp_solvers.errors import PomdpError
from problems.catalogue import is_builtin
from public_models import public_model

# The name, its public file, a horizon to compare values at, and how coarsely the file is rounded.
PUBLIC = [
    ("tiger", "tiger.95.POMDP", 4, 1e-12),
    ("paint", "paint.95.POMDP", 4, 1e-12),
    ("shuttle", "shuttle.95.POMDP", 5, 1e-12),
    ("cheese", "cheese.95.POMDP", 3, 1e-12),
    ("4x3", "4x3.95.POMDP", 7, 1e-6),
    # This file cuts 15 entries of a row to six decimals, and adds what they lost to the 16th.
    ("hallway", "hallway.POMDP", 2, 15e-6),
    ("hallway2", "hallway2.POMDP", 2, 6e-5),
    ("machine-maintenance", "machine.POMDP", 2, 1e-5),
    ("tag", "tag.POMDP", 3, 1e-6),
    ("rocksample", "RockSample_4_4.POMDP", 4, 1e-6),
    ("rocksample:n=5,k=5", "RockSample_5_5.POMDP.gz", None, 1e-6),
    ("rocksample:n=5,k=7", "RockSample_5_7.POMDP.gz", None, 1e-6),
    ("rocksample:n=7,k=8", "RockSample_7_8.POMDP.gz", None, 1e-6),
]


@needs_data
@pytest.mark.parametrize(("name", "file", "horizon", "rounding"), PUBLIC)
def test_tables_and_values_equal_the_public_files(name, file, horizon, rounding):
    ours, theirs = problems.build(name), public_model(file)
    assert ours.discount == theirs.discount
    assert np.abs(ours.initial - theirs.initial).max() <= rounding
    mine, public = ours.stage(0), theirs.stage(0)
    assert np.abs(mine.reward - public.reward).max() <= rounding
    for kind in ("transition", "observation"):
        for a, b in zip(getattr(mine, kind), getattr(public, kind), strict=True):
            assert abs(a - b).max() <= rounding
    if horizon is not None:
        expected = pomdp_values()[file, horizon]
        assert solve(ours, horizon).value == pytest.approx(expected, abs=max(rounding, 1e-10))


@needs_data
def test_tag_by_its_rules_alone_moves_as_the_factored_file_does():
    ours, theirs = problems.tag(as_published=False), public_model("tag.pomdpx")
    for a, b in zip(ours.stage(0).transition, theirs.stage(0).transition, strict=True):
        assert abs(a - b).max() <= 1e-12


def test_4x3_by_its_rules_alone_moves_as_any_maze_does():
    ours, plain = problems.four_by_three(as_published=False), "...G/.#.X/...."
    moves = problems.maze(plain, restart=True).stage(0).transition
    assert all((a != b).nnz == 0 for a, b in zip(ours.stage(0).transition, moves, strict=True))


def test_the_crying_baby_has_its_textbook_value():
    # Kochenderfer's vector for feeding is (-19.7, -29.7).
    assert solve(problems.crying_baby()).value == pytest.approx(-24.7, abs=0.05)


@pytest.mark.parametrize("size", [1, 2])
def test_heaven_is_reached_by_way_of_the_priest(size):
    model = problems.heaven_hell(size)
    steps = 2 * (size + 1) + 2 * size
    assert solve(model, steps).value == pytest.approx(0, abs=1e-9)
    assert solve(model, steps + 1).value == pytest.approx(0.99**steps)


def test_a_maze_from_a_drawing():
    drawing = """
        #####
        #S -#
        ##+##
    """
    model = problems.maze(drawing, slip=0, sensor_error=0, step_reward=-0.1, discount=0.5)
    assert [(s.row, s.column) for s in model.states] == [(1, 1), (1, 2), (1, 3), (2, 2)]
    assert optimal_value(model, 3) == pytest.approx(-0.1 + 0.5)
    again = problems.maze("SG", slip=0, sensor_error=0, restart=True, step_reward=0, discount=1)
    assert optimal_value(again, 3) == 2


def test_the_hallway_robot_without_noise():
    model = problems.hallway("SG", motion_noise=0, wall_detection=1, false_wall=0, discount=1)
    assert optimal_value(model, 1) == 0.25
    # Look, turn, step. Who faces the goal from the start has time for a second blind try.
    assert optimal_value(model, 3) == 1 + 0.25 * 0.25


def test_seeds_decide_random_problems():
    for name in ("random:states=30,successors=2,signals=1,", "rocksample:n=3,k=2,"):
        first, again, other = (problems.build(f"{name}seed={s}").fingerprint for s in (1, 1, 2))
        assert first == again != other
    stage = problems.random_pomdp(30, successors=2, signals=1).stage(0)
    assert (stage.transition[0].nnz, stage.observation[0].nnz) == (60, 30)


def test_rocks_where_they_are_put():
    model = problems.rocksample(1, 1, rocks=[(0, 0)], discount=1)
    assert optimal_value(model, 3) == 15  # check, sample if it is good, leave


def test_the_listing_gives_working_defaults():
    for entry in problems.listing():
        assert entry["summary"].endswith(".")
        assert is_builtin(entry["name"])
        defaults = [f"{k}={v}" for k, v in entry["parameters"].items() if v is not None]
        spelled_out = problems.build(f"{entry['name']}:{','.join(defaults)}")
        assert spelled_out.discount == entry["parameters"]["discount"]
    assert not is_builtin("tiger.pomdp")


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("tigre", "did you mean 'tiger'"),
        ("tiger:acuracy=1", "did you mean 'accuracy'"),
        ("tiger:accuracy=1.5", "accuracy must be a number from 0 to 1"),
        ("tiger:accuracy=nan", "accuracy must be a number from 0 to 1"),
        ("tiger:prize=1,prize=2", "given twice"),
        ("rocksample:4,4", "name=value"),
        ("rocksample:n=4.5", "n must be a whole number"),
        ("rocksample:n=2,k=5", "k must be .* from 0 to 4"),
        ("rocksample:n=100,k=25", "too large"),
        ("random:states=2000000000", "too large"),
        ("maze:restart=perhaps", "true or false"),
        ("maze:drawing=../.?", "row 2, column 2"),
        ("tag:drawing=S.", "row 1, column 1 .* for floor$"),
        ("maze:drawing=#G", "no floor"),
    ],
)
def test_bad_descriptions(text, message):
    with pytest.raises(PomdpError, match=message):
        problems.build(text)
