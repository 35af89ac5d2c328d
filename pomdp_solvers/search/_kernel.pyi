from collections.abc import Callable

from scipy.sparse import csr_array

from pomdp_solvers.arrays import BoolArray, FloatArray, IntArray

class Meter:
    def __init__(self, should_stop: Callable[[float], bool], budget: float, /) -> None: ...
    @property
    def work(self) -> float: ...

class Search:
    def __init__(
        self,
        n_states: int,
        n_actions: int,
        discount: float,
        states: IntArray,
        weights: FloatArray,
        merged_beliefs: bool,
        interpolation: bool,
        learned_vectors: bool,
        /,
    ) -> None: ...
    def add_action(
        self,
        index: int,
        reward: FloatArray,
        moves: csr_array,
        signals: csr_array,
        signal_starts: IntArray,
        of_observation: IntArray,
        /,
    ) -> None: ...
    def add_step(
        self,
        first_action: int,
        informed: FloatArray,
        blind: FloatArray,
        plans: IntArray,
        worst: FloatArray,
        is_settled: BoolArray,
        /,
    ) -> None: ...
    def set_tail(
        self, step: int, vectors: FloatArray, plans: IntArray, error: float, /
    ) -> None: ...
    def sweep(self, threshold: float, tolerance: float, meter: Meter, /) -> bool: ...
    def probe(self, budget: float, tolerance: float, meter: Meter, /) -> None: ...
    def reveal(
        self,
        step: int,
        states: IntArray,
        first: int,
        threshold: float,
        tolerance: float,
        meter: Meter,
        /,
    ) -> int: ...
    def export_plans(self, first_number: int, /) -> bytes: ...
    @property
    def lower(self) -> float: ...
    @property
    def upper(self) -> float: ...
    @property
    def plan(self) -> int: ...
    @property
    def n_beliefs(self) -> int: ...
