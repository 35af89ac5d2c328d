from collections.abc import Callable, Sequence

import numpy as np
from numpy.typing import NDArray

_Binary = tuple[float, int]  # mantissa and exponent

class Search:
    def __init__(
        self,
        quantifiers: NDArray[np.uint8],
        sizes: NDArray[np.int32],
        weights: NDArray[np.float64],
        clause_starts: NDArray[np.int64],
        literals: NDArray[np.int32],
        settings: dict[str, str | int],
        label: Callable[[list[int], list[int], list[int]], tuple[int, int]],
        /,
    ) -> None: ...
    def solve(
        self,
        assumptions: Sequence[int],
        floor: _Binary,
        poll: Callable[[_Binary, _Binary], bool],
        /,
    ) -> tuple[_Binary, _Binary, int, bytes]: ...
    def strategy(self, root: int, /) -> tuple[bytes, bytes, bytes, bytes]: ...
    def marginals(self, root: int, /) -> bytes: ...
    def events(self) -> list[tuple[int, list[int], float, float]]: ...
    def statistics(self) -> dict[str, int]: ...
