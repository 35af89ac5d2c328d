"""Conjunctions of decision diagrams, with garbage collection and reordering on the way."""

from collections.abc import Collection, Sequence

from ssat_backend.diagrams import _kernel
from ssat_backend.solving.turns import Working

FALSE, TRUE = 0, 1

_SLICE = 20_000  # steps between two chances to stop
_STEPS_A_UNIT = 12
_CALL_WORK = 3
_FIRST_SIFTING = 4_000  # nodes
_LAST_SIFTING = 500_000
_GOOD_SIFTING = 0.7  # leaves at most this share of the nodes


class TooManyNodesError(Exception):
    """The diagrams have outgrown their share of the memory."""


class Manager:
    """A diagram is an integer; it stays valid while it is in one of the collections in `kept`."""

    def __init__(self, blocks: Sequence[int], most_nodes: int) -> None:
        self.kernel = _kernel.Diagrams(blocks)
        self.kept: list[Collection[int]] = []
        self.peak = 0  # the most live nodes at a collection
        self._n_variables, self._most_nodes = len(blocks), most_nodes
        self._collect_at = self._sift_at = _FIRST_SIFTING
        self._reported_steps = 0

    def conjoin(self, edges: list[int], quantified: Sequence[int] = ()) -> Working[int]:
        """All of these, for some values of the quantified variables. The list is used up."""
        self.kept.append(edges)
        while len(edges) < (2 if quantified else 1):
            edges.append(TRUE)
        while len(edges) > 1:
            is_last = len(edges) == 2
            both = yield from self._both(edges[-2], edges[-1], quantified if is_last else ())
            edges[-2:] = [both]
        self.kept.pop()
        return edges[0]

    def _both(self, a: int, b: int, quantified: Sequence[int]) -> Working[int]:
        kernel = self.kernel
        kernel.begin(a, b, quantified)
        while True:
            if kernel.size > self._collect_at and (yield from self._tidy()):
                kernel.begin(a, b, quantified)
            result = kernel.resume(_SLICE)
            yield self._new_work()
            if result is not None:
                return result

    def _tidy(self) -> Working[bool]:
        """Collect the garbage and, if much is left, reorder. Return whether the order changed."""
        kernel = self.kernel
        kernel.collect([edge for edges in self.kept for edge in edges])
        size = kernel.size
        self.peak = max(self.peak, size)
        if 2 * size > self._most_nodes:
            raise TooManyNodesError
        is_due = self._sift_at <= size <= _LAST_SIFTING
        if is_due:
            for variable in sorted(range(self._n_variables), key=kernel.width, reverse=True):
                if kernel.width(variable) > 1:
                    kernel.sift(variable)
                    yield self._new_work()
            growth = 2 if kernel.size < _GOOD_SIFTING * size else 6
            self._sift_at = max(growth * kernel.size, self._sift_at * 3 // 2)
        self._collect_at = max(2 * kernel.size, min(self._sift_at, 4 * kernel.size + 50_000))
        self._collect_at = min(self._collect_at, self._most_nodes)
        return is_due

    def _new_work(self) -> int:
        work = (self.kernel.steps - self._reported_steps) // _STEPS_A_UNIT
        self._reported_steps += work * _STEPS_A_UNIT
        return work + _CALL_WORK
