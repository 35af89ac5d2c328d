"""Counting by inclusion-exclusion, with conflict and subsumption pruning (Bennett 2012, chapter 3).

The assignments that falsify all of a set of clauses form a box. The count is the sum, over all sets
S, of (-1)^|S| times the mass of S's box. The sets form a tree, in which a child adds a later
clause. An empty box (a conflict) ends a branch. The subtree of S sums to (-1)^|S| times the mass of
the part of its box that falsifies no later clause. So it is zero if a later clause is false on the
whole box (subsumption), and an unexplored subtree lies between 0 and its first term. That gives
the extended Bonferroni bounds, for a cut at one depth and for a search stopped anywhere.

Nodes are handled in batches, as arrays.
"""

from collections import Counter, deque
from contextlib import suppress
from dataclasses import dataclass
from functools import reduce
from itertools import accumulate
from operator import or_

import numpy as np
from numpy.typing import NDArray

from ssat_backend.counting.bitsets import members
from ssat_backend.counting.census import Census, Clause
from ssat_backend.counting.projection import projected_clauses
from ssat_backend.counting.recursion import StoppedError, watched
from ssat_backend.solving.result import Result
from ssat_backend.solving.run import Run

_BATCH_CELLS = 1 << 19  # nodes times clauses
_BATCH_BYTES = 1 << 23  # of the children's candidate sets
_LEVEL_BYTES = 1 << 26  # levels are finished in turn, for better bounds, while they fit in this
_GROUP_BITS = 12


@dataclass(frozen=True)
class _Batch:
    """Nodes of one depth."""

    depth: int
    boxes: np.ndarray  # [node]: the bit set of the values that the box leaves out
    masses: np.ndarray  # [node]
    last: NDArray[np.intp]  # [node]: its last clause
    candidates: NDArray[np.uint64]  # [node]: packed, the later clauses not known to conflict

    def __getitem__(self, nodes: slice) -> "_Batch":
        boxes, masses = self.boxes[nodes], self.masses[nodes]
        return _Batch(self.depth, boxes, masses, self.last[nodes], self.candidates[nodes])


def inclusion_exclusion(
    census: Census, run: Run, depth: int | None = None, subsumption: bool = True
) -> Result:
    """The count or, with a `depth`, the bounds from the sets of at most that many clauses."""
    bounds, statistics = census.bounds(0, census.total), {}
    with suppress(StoppedError):
        tree = _Tree(census, projected_clauses(census, run), run, depth, subsumption)
        bounds, statistics = census.bounds(*tree.explore()), dict(tree.statistics)
    return run.result("inclusion-exclusion", *bounds, statistics=statistics)


class _Tree:
    def __init__(
        self, census: Census, clauses: list[Clause], run: Run, depth: int | None, subsumption: bool
    ) -> None:
        self.census, self.run, self.depth, self.subsumption = census, run, depth, subsumption
        self.statistics = Counter(nodes=1, conflicts=0, subsumptions=0)
        self.n_clauses = len(clauses)
        self.row_bytes = 8 * (len(clauses) // 64 + 1)
        if run.should_stop(len(clauses) * (self.row_bytes + len(census.weights) / 4)):
            raise StoppedError
        self.boxes = _Boxes(census)
        boxes = map(self.boxes.of, watched(clauses, run.should_stop))
        self.clause_boxes = np.array(list(boxes), dtype=self.boxes.dtype)
        self.later_compatible = self._later_compatible(clauses)
        self.closed = 0  # the sum of the terms of the nodes that have been expanded
        self.open = [0, 0]  # the mass of the unexplored nodes at even depths, and at odd ones

    def explore(self) -> tuple[int, int]:
        census, run = self.census, self.run
        everything = self._pack([(1 << self.n_clauses) - 1])
        box = np.zeros(1, dtype=self.boxes.dtype)
        queue = deque([_Batch(0, box, self.boxes.masses(box), np.array([-1]), everything)])
        self.open[0] = census.total
        lower, upper, waiting = 0, census.total, 1
        node_bytes = self.row_bytes + self.boxes.node_bytes
        while queue and not run.should_stop():
            is_crowded = waiting * node_bytes > _LEVEL_BYTES
            batch = queue.pop() if is_crowded else queue.popleft()
            size = self._portion(batch, node_bytes)
            if size < len(batch.last):
                (queue.append if is_crowded else queue.appendleft)(batch[size:])
            children = self._expand(batch[:size])
            waiting -= size
            if children is not None:
                queue.append(children)
                waiting += len(children.last)
            known = max(lower, self.closed - self.open[1]), min(upper, self.closed + self.open[0])
            if known != (lower, upper):
                lower, upper = known
                bounds = census.bounds(lower, upper)
                run.report(*bounds)
                if run.verdict(*bounds) is not None:
                    break
        return lower, upper

    def _portion(self, batch: _Batch, node_bytes: int) -> int:
        """How many of these nodes to expand at once."""
        most = max(1, _BATCH_CELLS // max(self.n_clauses, 1))
        children = np.bitwise_count(batch.candidates[:most]).sum(axis=1).cumsum()
        return max(1, int(np.searchsorted(children, _BATCH_BYTES // node_bytes, side="right")))

    def _expand(self, batch: _Batch) -> _Batch | None:
        """Account for these nodes, and return their children."""
        bits = np.unpackbits(batch.candidates.view(np.uint8), bitorder="little")
        cells = np.flatnonzero(bits.view(bool))
        parents = cells // (8 * self.row_bytes)
        clauses = cells - parents * (8 * self.row_bytes)
        parent_boxes = batch.boxes[parents]
        boxes = parent_boxes | self.clause_boxes[clauses]
        stays = np.ones(len(batch.last), dtype=bool)
        if self.subsumption:
            stays[parents[boxes == parent_boxes]] = False
            self.statistics["subsumptions"] += len(stays) - int(stays.sum())
        self.open[batch.depth % 2] -= int(batch.masses.sum())
        if batch.depth == self.depth:
            has_child = np.bincount(parents, minlength=len(stays)) > 0
            self.open[batch.depth % 2] += int(batch.masses[stays & has_child].sum())
            self.closed += (-1) ** batch.depth * int(batch.masses[~has_child].sum())
            return None
        self.closed += (-1) ** batch.depth * int(batch.masses[stays].sum())
        kept = np.flatnonzero(stays[parents])
        masses = self.boxes.masses(boxes[kept])
        kept, masses = kept[masses > 0], masses[masses > 0]
        # As in the thesis, a child counts as explored even if it is seen to conflict at once.
        explored = int((self.n_clauses - 1 - batch.last[stays]).sum())
        self.statistics.update(nodes=explored, conflicts=explored - len(kept))
        if not len(kept):
            return None
        self.open[1 - batch.depth % 2] += int(masses.sum())
        last = clauses[kept]
        candidates = batch.candidates.take(parents[kept], 0) & self.later_compatible.take(last, 0)
        return _Batch(batch.depth + 1, boxes[kept], masses, last, candidates)

    def _later_compatible(self, clauses: list[Clause]) -> NDArray[np.uint64]:
        """[clause]: the later clauses that can be false along with it."""
        falsifiable: dict[int, list[int]] = {}  # [variable][value]: the clauses it leaves open
        everything = (1 << len(clauses)) - 1
        for index, clause in enumerate(watched(clauses, self.run.should_stop)):
            for variable, values in clause:
                sets = falsifiable.setdefault(variable, [everything] * self.census.sizes[variable])
                for value in members(values):
                    sets[value] ^= 1 << index
        rows = []
        for index, clause in enumerate(clauses):
            if self.run.should_stop():
                raise StoppedError
            row = everything >> index + 1 << index + 1
            for variable, values in clause:
                others = members(self.census.all_values(variable) ^ values)
                row &= reduce(or_, map(falsifiable[variable].__getitem__, others))
            rows.append(row)
        return self._pack(rows)

    def _pack(self, rows: list[int]) -> NDArray[np.uint64]:
        packed = np.empty((len(rows), self.row_bytes), dtype=np.uint8)
        for index, row in enumerate(watched(rows, self.run.should_stop)):
            packed[index] = np.frombuffer(row.to_bytes(self.row_bytes, "little"), dtype=np.uint8)
        return packed.view(np.uint64)


class _Boxes:
    """Boxes as bit sets: machine words if the values fit in one, else Python's integers."""

    def __init__(self, census: Census) -> None:
        self.weights = census.weights
        *shifts, n_bits = accumulate(map(len, self.weights.values()), initial=0)
        self.shifts = dict(zip(self.weights, shifts, strict=True))
        self.dtype = np.dtype(np.uint64 if n_bits <= 64 else object)
        self.is_plain = all(weights == [1, 1] for weights in self.weights.values())
        self.node_bytes = 24
        if n_bits > 64 or not self.is_plain:
            self.node_bytes += 200 + (n_bits + census.total.bit_length()) // 8
        # Neighbouring variables are weighed together, once for each pattern that turns up.
        self.groups: dict[int, list[int]] = {}
        for variable, shift in self.shifts.items():
            self.groups.setdefault(shift // _GROUP_BITS, []).append(variable)
        self.known: dict[tuple[int, int], int] = {}

    def of(self, clause: Clause) -> int:
        return sum(values << self.shifts[variable] for variable, values in clause)

    def masses(self, boxes: np.ndarray) -> np.ndarray:
        if self.is_plain:
            return 1 << len(self.weights) - np.bitwise_count(boxes).astype(self.dtype)
        masses = np.ones(len(boxes), dtype=object)
        for group, variables in self.groups.items():
            start = self.shifts[variables[0]]
            field = (1 << sum(len(self.weights[variable]) for variable in variables)) - 1
            patterns, which = np.unique(boxes >> start & field, return_inverse=True)
            factors = [self._factor(group, pattern << start) for pattern in patterns.tolist()]
            masses *= np.array(factors, dtype=object)[which]
        return masses

    def _factor(self, group: int, box: int) -> int:
        if (group, box) not in self.known:
            product = 1
            for variable in self.groups[group]:
                left_out, weights = box >> self.shifts[variable], self.weights[variable]
                product *= sum(w for value, w in enumerate(weights) if not left_out >> value & 1)
            self.known[group, box] = product
        return self.known[group, box]
