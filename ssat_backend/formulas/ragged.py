"""Rows of different lengths, laid end to end in one array."""

import numpy as np
from numpy.typing import NDArray


def spans(starts: NDArray[np.integer], lengths: NDArray[np.integer]) -> NDArray[np.int64]:
    """The ranges `start, ..., start + length - 1`, one after another."""
    ends = np.cumsum(lengths, dtype=np.int64)
    total = ends[-1] if len(ends) else 0
    return np.arange(total) + np.repeat(starts - (ends - lengths), lengths)
