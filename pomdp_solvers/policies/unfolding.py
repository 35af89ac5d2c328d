"""From a vector policy to the graph of the beliefs that it reaches.

Beliefs with the same support that agree to 12 decimals share a node. Where they never stop coming,
the likeliest are followed until the rest cannot move the value by more than a stated error.
"""

import numpy as np
from scipy.sparse import csr_array, vstack

from pomdp_solvers.arrays import BoolArray, FloatArray, IntArray
from pomdp_solvers.model.pomdp import POMDP
from pomdp_solvers.model.stage import Stage
from pomdp_solvers.policies.checks import TooManyBeliefsError
from pomdp_solvers.policies.policy import NO_NODE, PolicyGraph, VectorPolicy
from pomdp_solvers.policies.tracking import ShouldStop, VectorChooser, batches, outcomes, poll

MAX_BELIEFS = 1_000_000
TOLERANCE = 1e-7
_ENTRIES_PER_BELIEF = 40  # the cap on beliefs also caps their non-zeros and edges, at this average
_GRID = 2.0**40
_LIKELY_SHARE = 1e-2
_FEW_BELIEFS = 2000

_Links = tuple[IntArray, IntArray, FloatArray]  # the sources, targets and probabilities of edges


def unfold(
    model: POMDP,
    policy: VectorPolicy,
    horizon: int | None,
    tolerance: float = TOLERANCE,
    max_beliefs: int = MAX_BELIEFS,
    should_stop: ShouldStop = None,
) -> PolicyGraph:
    """A graph that acts as the policy does from the model's initial belief."""
    tree = _BeliefGraph(model, policy, max_beliefs, should_stop)
    if horizon is None:
        _expand_likeliest(tree, model, max(len(model.stages), len(policy.vectors)) - 1, tolerance)
    else:
        for step in range(horizon - 1):
            tree.expand_layer(model.stage(step), step)
    return tree.graph(horizon)


class _BeliefGraph:
    """Nodes for beliefs, of which the frontier's still lack their edges."""

    def __init__(
        self, model: POMDP, policy: VectorPolicy, max_beliefs: int, should_stop: ShouldStop
    ) -> None:
        self._choose = VectorChooser(policy)
        self._n_observations = model.n_observations
        self._max_beliefs = max_beliefs
        self._should_stop = should_stop
        self._beliefs = csr_array(model.initial[None, :])  # [place in the frontier, state]
        self._nodes = {int(_fingerprints(self._beliefs)[0]): 0}
        self._edges: list[tuple[IntArray, IntArray, IntArray]] = []
        self.frontier: IntArray = np.zeros(1, dtype=np.int64)
        self.actions = self._choose(self._beliefs, 0)

    def expand_layer(self, stage: Stage, step: int) -> _Links:
        """Expand the whole frontier into nodes of the next step, which merge with no older one."""
        self._nodes.clear()
        return self.expand(np.ones(len(self.frontier), dtype=bool), stage, step)

    def expand(self, is_chosen: BoolArray, stage: Stage, step: int) -> _Links:
        """Give edges to part of the frontier."""
        nodes, beliefs = self.frontier[is_chosen], self._beliefs[np.flatnonzero(is_chosen)]
        n_before = n_nodes = len(self.actions)
        waiting = [self._beliefs[np.flatnonzero(~is_chosen)]]
        actions, links = [self.actions], []
        for action, rows in batches(beliefs, self.actions[nodes], stage):
            poll(self._should_stop)
            parents, observations, chances, children = _children(beliefs[rows], stage, action)
            targets, firsts = self._identify(children, n_nodes)
            n_nodes += len(firsts)
            waiting.append(children[firsts])
            self._check_size(n_nodes, sum(part.nnz for part in waiting))
            actions.append(self._choose(waiting[-1], step + 1))
            self._edges.append((nodes[rows][parents], observations, targets))
            links.append((nodes[rows][parents], targets, chances))
        self.actions = np.concatenate(actions)
        self.frontier = np.concatenate([self.frontier[~is_chosen], np.arange(n_before, n_nodes)])
        self._beliefs = vstack(waiting, format="csr")
        sources, targets, chances = map(np.concatenate, zip(*links, strict=True))
        return sources, targets, chances

    def graph(self, horizon: int | None) -> PolicyGraph:
        successors = np.full((len(self.actions), self._n_observations), NO_NODE, dtype=np.int32)
        for sources, observations, targets in self._edges:
            successors[sources, observations] = targets
        if horizon is None:  # what was too unlikely to follow repeats its action
            successors[self.frontier] = self.frontier[:, None]
        return PolicyGraph(self.actions, successors, 0, horizon)

    def _identify(self, beliefs: csr_array, n_nodes: int) -> tuple[IntArray, IntArray]:
        """The node of each belief, and the rows that get new nodes, numbered from `n_nodes`."""
        keys, firsts, places = np.unique(
            _fingerprints(beliefs), return_index=True, return_inverse=True
        )
        known, offset = self._nodes, n_nodes - len(self._nodes)
        nodes = np.array([known.setdefault(key, offset + len(known)) for key in keys.tolist()])
        return nodes[places], firsts[nodes >= n_nodes]

    def _check_size(self, n_nodes: int, n_entries: int) -> None:
        n_entries = max(n_entries, n_nodes * self._n_observations)
        most_entries = _ENTRIES_PER_BELIEF * max(self._max_beliefs, MAX_BELIEFS // 10)
        if n_nodes > self._max_beliefs or n_entries > most_entries:
            raise TooManyBeliefsError(
                f"the policy reaches too many beliefs to follow them all ({n_nodes:,} so far): "
                "estimate its value with `simulate`, give a shorter horizon, or raise max_beliefs"
            )


def _expand_likeliest(tree: _BeliefGraph, model: POMDP, settled: int, tolerance: float) -> None:
    """Let discounted probability flow along the edges, and expand where it gathers.

    From step `settled` on, neither the model nor the policy changes with time.
    """
    mass: FloatArray = np.ones(1)
    for step in range(settled):
        sources, targets, chances = tree.expand_layer(model.stage(step), step)
        arriving = np.bincount(targets, mass[sources] * chances, len(tree.actions))
        mass = model.discount * arriving.astype(np.float64)
    stage = model.stages[-1]
    stake = np.ptp(stage.reward) / (1 - model.discount)
    # Unfollowed beliefs repeat an action for ever, which must then be allowed in every state.
    safe = np.ones(stage.n_actions, dtype=bool)
    if stage.allowed is not None:
        safe &= stage.allowed.all(axis=1)
    flow = csr_array((1, 1))
    while len(tree.frontier):
        # While the graph is small, expand everything: it may well close, and be exact.
        may_skip = len(mass) > _FEW_BELIEFS and safe.any()
        if may_skip and mass.sum() * stake <= tolerance:
            last = tree.actions[tree.frontier]
            tree.actions[tree.frontier] = np.where(safe[last], last, np.argmax(safe))
            return
        waiting = mass[tree.frontier]
        is_likely = waiting >= may_skip * _LIKELY_SHARE * waiting.max()
        sources, targets, chances = tree.expand(is_likely, stage, settled)
        size = len(tree.actions)
        flow.resize((size, size))
        flow += csr_array((model.discount * chances, (targets, sources)), shape=flow.shape)
        mass = np.pad(mass, (0, size - len(mass)))
        for _ in range(8):
            held = mass[tree.frontier]
            mass = flow @ mass
            mass[tree.frontier] += held


def _children(
    beliefs: csr_array, stage: Stage, action: int
) -> tuple[IntArray, IntArray, FloatArray, csr_array]:
    """Each (row, observation) that can occur, with its probability and the belief after it."""
    rows, observations, states, masses = outcomes(beliefs, stage, action)
    branches, places = np.unique(rows * stage.n_observations + observations, return_inverse=True)
    chances = np.bincount(places, masses).astype(np.float64)
    shape = (len(branches), stage.n_states)
    children = csr_array((masses / chances[places], (places, states)), shape=shape)
    return branches // stage.n_observations, branches % stage.n_observations, chances, children


def _fingerprints(beliefs: csr_array) -> IntArray:
    """A 64-bit hash of each row's states and rounded probabilities."""
    rounded = np.rint(beliefs.data * _GRID).astype(np.uint64)
    hashes = _mix(_mix(beliefs.indices.astype(np.uint64)) + rounded)
    return np.add.reduceat(hashes, beliefs.indptr[:-1])


def _mix(x: np.ndarray) -> np.ndarray:
    """SplitMix64 (Steele, Lea and Flood 2014)."""
    x = x + np.uint64(0x9E3779B97F4A7C15)
    x = (x ^ (x >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
    x = (x ^ (x >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
    return x ^ (x >> np.uint64(31))
