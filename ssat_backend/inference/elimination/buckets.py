"""Bucket elimination (Dechter 1999) on logarithms, so that nothing underflows.

A bucket that is too large is split into weighted mini-buckets (Liu and Ihler 2011), and the result
is then an upper bound. Axes follow the elimination order, so a bucket's own variable is axis 0.
"""

import math
from collections.abc import Iterator, Mapping, Sequence
from functools import reduce
from itertools import product

import numpy as np
from numpy.typing import NDArray

from ssat_backend.inference.elimination.ordering import Check
from ssat_backend.inference.elimination.potentials import Potential

Array = NDArray[np.float64]
Index = tuple[slice, ...]

_PIECE = 2**16  # cells at a time: they stay in the processor's cache, and limits are checked
_FEW = 2**11  # cells, for which a call of NumPy costs more than the arithmetic
_TINY = 1e-300
_LOWEST = -1e300  # stands in for -inf where it is subtracted


class Elimination:
    """One pass over the buckets. Its variables are numbered by their place in the order."""

    def __init__(
        self,
        potentials: Sequence[Potential],
        sizes: Sequence[int],
        n_summed: int,
        check: Check,
        most_cells: float = math.inf,
        keeps: bool = True,
    ) -> None:
        """The variables after the first `n_summed` are maximised over.

        Only a pass that `keeps` its buckets can go back over them.
        """
        self._sizes, self._check = sizes, check
        self._buckets: list[list[Potential]] = [[] for _ in sizes]
        self._messages: list[Potential] = []  # [variable], if no bucket is split
        self._constants: list[float] = []
        self.split: list[int] = []  # the variables whose buckets were split
        for potential in potentials:
            self._file(potential)
        for variable, bucket in enumerate(self._buckets):
            parts = self._partition(variable, bucket, most_cells)
            weight = 1 / len(parts) if variable < n_summed else 0
            if len(parts) > 1:
                self.split.append(variable)
                self._match_moments(parts, weight)
            for scope, members in parts:
                message = self._file(self._message(scope, members, weight))
            if keeps:
                self._messages.append(message)
            else:
                bucket.clear()
        self.log_value = math.fsum(self._constants)

    def best_values(self, first: int = 0) -> dict[int, int]:
        """For the variables from `first` on, last to first: the best value given the later ones."""
        values: dict[int, int] = {}
        for variable in reversed(range(first, len(self._sizes))):
            scores = np.zeros(self._sizes[variable])
            for scope, logs in self._buckets[variable]:
                scores += logs.T[tuple([values[other] for other in scope[:0:-1]])]
            values[variable] = int(scores.argmax())
        return values

    def posteriors(self) -> list[Array]:
        """[variable][value], by a pass back over the buckets. None may be split or maximised."""
        children: list[list[int]] = [[] for _ in self._sizes]
        for variable, (scope, _) in enumerate(self._messages):
            if scope:
                children[scope[0]].append(variable)
        beliefs: dict[int, Array] = {}  # [variable]: the posterior over its message's scope
        result = []
        for variable in reversed(range(len(self._sizes))):
            scope = (variable, *self._messages[variable].scope)
            above = beliefs.pop(variable, np.ones(()))[None]
            targets = [(variable,), *(self._messages[child].scope for child in children[variable])]
            sums = [np.zeros(self._aligned_shape(target, scope)) for target in targets]
            for index, piece, _ in self._products(scope, self._buckets[variable]):
                piece *= above[index] / np.maximum(piece.sum(axis=0, keepdims=True), _TINY)
                for total in sums:
                    part = _part(total, index)
                    part += _summed_to(piece, part.shape)
            result.append(sums[0].ravel() / sums[0].sum())
            for child, total in zip(children[variable], sums[1:], strict=True):
                beliefs[child] = total.reshape(self._messages[child].logs.shape)
        return result[::-1]

    def _file(self, potential: Potential) -> Potential:
        if potential.scope:
            self._buckets[potential.scope[0]].append(potential)
        else:
            self._constants.append(float(potential.logs))
        return potential

    def _partition(
        self, variable: int, bucket: list[Potential], most_cells: float
    ) -> list[tuple[list[int], list[Potential]]]:
        """Mini-buckets with their scopes. The largest tables go first, each where it fits."""
        parts: list[tuple[set[int], list[Potential]]] = [({variable}, [])]
        for potential in sorted(bucket, key=lambda potential: -potential.logs.size):
            for scope, members in parts:
                if (
                    not members
                    or scope.issuperset(potential.scope)
                    or math.prod([self._sizes[v] for v in scope.union(potential.scope)])
                    <= most_cells
                ):
                    scope.update(potential.scope)
                    members.append(potential)
                    break
            else:
                parts.append((set(potential.scope), [potential]))
        return [(sorted(scope), members) for scope, members in parts]

    def _match_moments(self, parts: list[tuple[list[int], list[Potential]]], weight: float) -> None:
        """Shift weight among the parts until they agree on their variable: a tighter bound."""
        margins = []
        for scope, members in parts:
            pieces = self._pieces(scope, members)
            rows = [_reduce(piece.reshape(len(piece), -1).T, weight) for _, piece in pieces]
            margins.append(_reduce(np.array(rows), weight))
        mean = np.mean(margins, axis=0)
        for (scope, members), margin in zip(parts, margins, strict=True):
            members.append(Potential((scope[0],), mean - np.maximum(margin, _LOWEST)))

    def _message(self, scope: list[int], members: list[Potential], weight: float) -> Potential:
        logs = np.empty([self._sizes[variable] for variable in scope[1:]])
        if weight == 1:
            with np.errstate(divide="ignore"):
                for index, piece, shift in self._products(scope, members):
                    logs[None][index] = np.log(piece.sum(axis=0)) + shift
        else:
            for index, piece in self._pieces(scope, members):
                logs[None][index] = _reduce(piece, weight)
        peak = float(logs.max())
        if peak > -math.inf:  # small logarithms are accurate ones
            self._constants.append(peak)
            logs -= peak
        return Potential(tuple(scope[1:]), logs)

    def _products(
        self, scope: Sequence[int], members: list[Potential]
    ) -> Iterator[tuple[Index, Array, Array | float]]:
        """The pieces as plain numbers, each with the logarithm of what it was divided by."""
        # An exponential costs ten products, so take it before multiplying where that is safe.
        size = math.prod([self._sizes[variable] for variable in scope])
        if size > _FEW + sum([logs.size for _, logs in members]) and _is_safe(members):
            plain = [Potential(own, np.exp(logs)) for own, logs in members]
            for index, piece in self._pieces(scope, plain, np.multiply):
                yield index, piece, 0.0
        else:
            for index, piece in self._pieces(scope, members):
                yield index, piece, _exponentiate(piece)

    def _pieces(
        self, scope: Sequence[int], members: list[Potential], combine: np.ufunc = np.add
    ) -> Iterator[tuple[Index, Array]]:
        """The members combined over this scope, cut along the axes after the first."""
        shape = [self._sizes[variable] for variable in scope]
        aligned = [logs.reshape(self._aligned_shape(own, scope)) for own, logs in members]
        aligned.sort(key=np.size)
        cuts = [[slice(None)]]
        while math.prod(shape) > _PIECE and len(cuts) < len(shape):
            size, shape[len(cuts)] = shape[len(cuts)], 1
            cuts.append([slice(k, k + 1) for k in range(size)])
        for index in product(*cuts):
            self._check()
            parts = [_part(logs, index) for logs in aligned] if len(cuts) > 1 else aligned
            # The small tables meet one another before they are spread over the piece.
            small = reduce(combine, parts[:-1], combine.identity)
            yield index, combine(small, parts[-1] if parts else small, out=np.empty(shape))

    def _aligned_shape(self, own: Sequence[int], scope: Sequence[int]) -> list[int]:
        return [self._sizes[variable] if variable in own else 1 for variable in scope]


def renumbered(potential: Potential, ranks: Sequence[int]) -> Potential:
    """With each variable replaced by its rank, and the axes in that order."""
    scope = [ranks[variable] for variable in potential.scope]
    axes = sorted(range(len(scope)), key=scope.__getitem__)
    return Potential(tuple(sorted(scope)), potential.logs.transpose(axes).copy())


def conditioned(potential: Potential, values: Mapping[int, int]) -> Potential:
    index = tuple(values.get(variable, slice(None)) for variable in potential.scope)
    scope = tuple(variable for variable in potential.scope if variable not in values)
    return Potential(scope, np.asarray(potential.logs[index]))


def _part(array: Array, index: Index) -> Array:
    """A view of what an array, broadcast along its axes of size 1, has at this index."""
    cuts = zip(index, array.shape, strict=False)
    return array[tuple([cut if size > 1 else slice(None) for cut, size in cuts])]


def _summed_to(piece: Array, shape: tuple[int, ...]) -> Array:
    """Axis by axis from the first, which keeps NumPy's inner loops long."""
    for axis, size in enumerate(shape):
        if size < piece.shape[axis]:
            piece = piece.sum(axis=axis, keepdims=True)
    return piece


def _is_safe(members: list[Potential]) -> bool:
    """Whether no product of the members' entries can leave the floats."""
    spreads = (np.abs(logs).max(where=logs > -np.inf, initial=0) for _, logs in members)
    return sum(spreads) < -math.log(_TINY)


def _exponentiate(piece: Array) -> Array:
    """In place, and scaled to a peak of 1 along axis 0. Returns the logarithms of the peaks."""
    peaks = piece.max(axis=0)
    piece -= np.maximum(peaks, _LOWEST)
    np.exp(piece, out=piece)
    return peaks


def _reduce(piece: Array, weight: float) -> Array:
    """Over axis 0: the sum for weight 1, the maximum for 0, and a power sum between them."""
    if weight == 0:
        return piece.max(axis=0)
    if weight != 1:
        piece /= weight
    peaks = _exponentiate(piece)
    return weight * (peaks + np.log(np.maximum(piece.sum(axis=0), 1)))
