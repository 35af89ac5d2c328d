"""Both routes on the public files, against their reference values."""

import pytest

import planning
from benchmark_data import DATA, needs_data, pomdp_values, table

VALUES = pomdp_values()


@needs_data
@pytest.mark.filterwarnings("ignore::UserWarning")
@pytest.mark.parametrize("row", table("pomdp/horizons.tsv"), ids=lambda row: row["file"])
def test_both_routes_match_the_reference(row):
    model = planning.load(DATA / "pomdp" / row["file"])
    n_states = int(row["states"])
    for horizon in [2, 4] if n_states <= 5 else [1] if n_states > 1000 else [2]:
        comparison = planning.compare(model, horizon, ["auto", "ssat"], time_limit=None)
        assert comparison.agree, comparison.verdict()
        for entry in comparison.results:
            assert entry.value == pytest.approx(VALUES[row["file"], horizon], rel=1e-7, abs=1e-7)
