"""The Markov chain over (node, state) pairs that a policy graph induces (Hansen 1998).

Only the pairs that can be reached are built. A step is kept as two sparse factors, the move and
then the observation, because their product can have many times as many entries.
"""

import math
from dataclasses import dataclass

import numpy as np
from scipy.sparse import csr_array, eye_array, vstack

from pomdp_solvers.arrays import FloatArray, IntArray
from pomdp_solvers.model.pomdp import POMDP
from pomdp_solvers.policies.checks import forbidden_action, missing_edge
from pomdp_solvers.policies.policy import NO_NODE, PolicyGraph
from pomdp_solvers.policies.tracking import ShouldStop, entries_of_rows, poll

_DIRECT_PAIRS = 1500
_TABLE_PAIRS = 2**27
_BATCH_PAIRS = 2**16
_PLAIN_SWEEPS = 100
_RELATIVE_ERROR = 1e-13
_EPSILON = float(np.finfo(np.float64).eps)


@dataclass(frozen=True, eq=False)
class Chain:
    """Pair number i is node `keys[i] // n_states` in state `keys[i] % n_states`."""

    keys: IntArray
    reward: FloatArray  # [pair]
    move: csr_array  # [pair, (node, next state)]
    sense: csr_array  # [(node, next state), next pair]


class _Numbering:
    """Numbers keys as they first appear: in a table where that fits, else in a dictionary."""

    def __init__(self, n_keys: int) -> None:
        self.count = 0
        self._table = np.zeros(n_keys, dtype=np.int32) if n_keys <= _TABLE_PAIRS else None
        self._numbers: dict[int, int] = {}

    def add(self, keys: IntArray) -> tuple[IntArray, IntArray]:
        """The number of each key, and the new keys in the order of their numbers."""
        if self._table is None:
            distinct, places = np.unique(keys, return_inverse=True)
            known = self._numbers
            numbers = np.array([known.setdefault(k, len(known)) for k in distinct.tolist()])
            new = distinct[numbers >= self.count]
            self.count = len(known)
            return numbers[places], new
        new = np.unique(keys[self._table[keys] == 0])
        self._table[new] = np.arange(self.count + 1, self.count + len(new) + 1)
        self.count += len(new)
        return self._table[keys] - 1, new


class _Rows:
    """A sparse matrix that grows by rows, each a copy of a row of its node's action's table."""

    def __init__(self, tables: tuple[csr_array, ...]) -> None:
        self._table = vstack(tables, format="csr")
        self._n_states = tables[0].shape[0]
        self._counts: list[IntArray] = [np.zeros(1, dtype=np.int64)]
        self._data: list[FloatArray] = []
        self.columns: list[IntArray] = []

    def extend(self, keys: IntArray, actions: IntArray) -> tuple[IntArray, IntArray]:
        """Add rows. Returns the place in `keys` and the column in the table of each new entry."""
        nodes, states = np.divmod(keys, self._n_states)
        rows = actions[nodes].astype(np.int64) * self._n_states + states
        owners, positions = entries_of_rows(self._table, rows)
        self._counts.append(np.bincount(owners, minlength=len(keys)))
        self._data.append(self._table.data[positions])
        return owners, self._table.indices[positions]

    def matrix(self, n_columns: int) -> csr_array:
        pointers = np.cumsum(np.concatenate(self._counts))
        if pointers[-1] < 2**31:
            pointers = pointers.astype(np.int32)
        parts = np.concatenate(self._data), np.concatenate(self.columns), pointers
        return csr_array(parts, shape=(len(pointers) - 1, n_columns))


def build_chain(
    model: POMDP, graph: PolicyGraph, starts: IntArray, should_stop: ShouldStop = None
) -> Chain:
    """The last stage's chain over all that the ascending keys `starts`, its first pairs, reach."""
    stage = model.stages[-1]
    n_states = stage.n_states
    pairs, arrivals = (_Numbering(len(graph.actions) * n_states) for _ in range(2))
    move, sense = _Rows(stage.transition), _Rows(stage.observation)
    found = []
    waiting = pairs.add(starts)[1]
    while len(waiting):
        poll(should_stop)
        keys, waiting = waiting[:_BATCH_PAIRS], waiting[_BATCH_PAIRS:]
        found.append(keys)
        owners, next_states = move.extend(keys, graph.actions)
        numbers, arrived = arrivals.add((keys - keys % n_states)[owners] + next_states)
        move.columns.append(numbers)
        if len(arrived) == 0:
            continue
        owners, observations = sense.extend(arrived, graph.actions)
        nodes, states = np.divmod(arrived[owners], n_states)
        successors = graph.successors[nodes, observations].astype(np.int64)
        if (lost := successors == NO_NODE).any():
            raise missing_edge(model, nodes[lost][0], observations[lost][0])
        numbers, new = pairs.add(successors * n_states + states)
        sense.columns.append(numbers)
        waiting = np.concatenate([waiting, new])
    keys = np.concatenate(found)
    actions, states = graph.actions[keys // n_states], keys % n_states
    if stage.allowed is not None and (bad := ~stage.allowed[actions, states]).any():
        raise forbidden_action(model, actions[bad][0], states[bad][0])
    reward = stage.reward[actions, states]
    return Chain(keys, reward, move.matrix(arrivals.count), sense.matrix(pairs.count))


def chain_values(chain: Chain, discount: float, should_stop: ShouldStop = None) -> FloatArray:
    """The discounted value of every pair, to rounding error."""
    from scipy.sparse.linalg import LinearOperator, bicgstab

    size = len(chain.reward)
    if size <= _DIRECT_PAIRS:
        system = eye_array(size) - discount * (chain.move @ chain.sense)
        return np.linalg.solve(system.toarray(), chain.reward).astype(np.float64)

    def ahead(values: FloatArray) -> FloatArray:
        poll(should_stop)
        return discount * (chain.move @ (chain.sense @ values))

    def residual(values: FloatArray) -> float:
        return float(np.ptp(chain.reward + ahead(values) - values))

    # After this many sweeps the contraction alone has left nothing but rounding error.
    n_sweeps = math.ceil(math.log(_EPSILON) / math.log(max(discount, _EPSILON)))
    tail = discount / (1 - discount)
    values = chain.reward
    for sweep in range(1, n_sweeps + 1):
        change = chain.reward + ahead(values) - values
        values = values + change
        # The rest of the series lies between the least and greatest change (MacQueen 1966).
        low, high = change.min(), change.max()
        scale = np.abs(values).max()
        if (high - low) * tail <= _RELATIVE_ERROR * scale or high - low <= 4 * _EPSILON * scale:
            return values + tail * (low + high) / 2
        if sweep == _PLAIN_SWEEPS:  # the chain mixes slowly, which a Krylov method may not mind
            system = LinearOperator((size, size), lambda x: x - ahead(x), dtype=np.float64)
            with np.errstate(all="ignore"):
                guess, _ = bicgstab(system, chain.reward, values, rtol=1e-14, maxiter=n_sweeps // 8)
                if residual(guess) < high - low:
                    values = guess
    return values + tail * (low + high) / 2
