"""Checks that distributions sum to 1, forgiving the rounding that people type."""

import warnings
from collections.abc import Callable
from numbers import Real

import numpy as np
from scipy.sparse import csr_array

from pomdp_solvers.arrays import FloatArray
from pomdp_solvers.errors import PomdpError

SILENT_TOLERANCE = 1e-5
WARNING_TOLERANCE = 0.011  # 0.33 three times
# Rows this close are left alone, so that a model written and read back keeps every bit.
_ROUNDING = 1e-14


class ModelWarning(UserWarning):
    """A model that was accepted after a small repair or assumption."""


class DistributionChecker:
    """Rescales the distributions of one model, and warns once about all that were visibly off."""

    def __init__(self) -> None:
        self._first_rescaled = ""
        self._n_rescaled = 0

    def rows(self, matrix: csr_array, describe: Callable[[int], str]) -> csr_array:
        """A copy in canonical form whose rows sum to 1. `describe` names a row in messages."""
        matrix = csr_array(matrix, dtype=np.float64, copy=True)
        matrix.sum_duplicates()
        matrix.eliminate_zeros()
        row_of_entry = np.repeat(np.arange(matrix.shape[0]), np.diff(matrix.indptr))
        for entry in np.flatnonzero(~(matrix.data >= 0))[:1]:
            raise PomdpError(
                f"{describe(int(row_of_entry[entry]))} holds {matrix.data[entry]:g}, "
                "which is not a probability"
            )
        sums = np.asarray(matrix.sum(axis=1)).ravel()
        errors = np.abs(sums - 1)
        for row in np.flatnonzero(errors > WARNING_TOLERANCE + _ROUNDING)[:1]:
            cause = "is missing or all zero: it sums" if sums[row] == 0 else "sums"
            raise PomdpError(f"{describe(int(row))} {cause} to {sums[row]:.10g}, not 1")
        visibly_off = np.flatnonzero(errors > SILENT_TOLERANCE + _ROUNDING)
        if len(visibly_off) and not self._n_rescaled:
            first = int(visibly_off[0])
            self._first_rescaled = f"{describe(first)} sums to {sums[first]:.10g}"
        self._n_rescaled += len(visibly_off)
        matrix.data /= np.where(errors > _ROUNDING, sums, 1.0)[row_of_entry]
        return csr_array(
            (matrix.data, matrix.indices.astype(np.int32), matrix.indptr.astype(np.int32)),
            shape=matrix.shape,
        )

    def vector(self, probabilities: FloatArray, description: str) -> FloatArray:
        return self.rows(csr_array(probabilities[None, :]), lambda _: description).toarray()[0]

    def warn(self, stacklevel: int = 3) -> None:
        if self._n_rescaled:
            others = f", like {self._n_rescaled - 1:,} more" if self._n_rescaled > 1 else ""
            message = f"{self._first_rescaled} and was rescaled to 1{others}"
            warnings.warn(message, ModelWarning, stacklevel=stacklevel)


def checked_discount(discount: object) -> float:
    if not isinstance(discount, Real) or not 0 <= float(discount) <= 1:
        raise PomdpError(f"the discount must be a number from 0 to 1, not {discount!r}")
    return float(discount)
