"""The public model files, each read once for all the tests: models are immutable."""

import warnings
from functools import cache

from benchmark_data import DATA
from pomdp_solvers import ModelWarning, load


@cache
def public_model(name):
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", ModelWarning)
        return load(DATA / "pomdp" / name)
