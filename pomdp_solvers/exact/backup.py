"""One step of dynamic programming on vectors (Sondik 1971; Salmon 2018, section 2.1.2).

For each action, project the next step's vectors through each signal and take the cross-sum of
the projections; then keep the useful vectors of all actions. The solvers differ in the cross-sum.
"""

from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from typing import NamedTuple

import numpy as np

from pomdp_solvers.arrays import FloatArray, IntArray
from pomdp_solvers.exact.pruning import Pruned, Pruner
from pomdp_solvers.exact.steps import Choice
from pomdp_solvers.exact.techniques import Techniques
from pomdp_solvers.model.stage import Stage
from pomdp_solvers.policies.policy import NO_NODE
from pomdp_solvers.solving.run import Run

# From sets of vectors and a tolerance to their useful sums, whose `indices` are [sum, set].
CrossSum = Callable[[list[Pruned], float, Pruner, Techniques], Pruned]

SMALL_STATES = 8  # up to here, vectors hold for every belief and not only for reachable ones
_LEAST_WORK_FOR_THREADS = 5e6
_CHOICE_WORK = 1e6
_PROJECTION_WORK = 2e4


class Layer(NamedTuple):
    """The vectors of one step, and the first move of the plan that earns each."""

    vectors: FloatArray  # [vector, state that can occur]
    actions: IntArray
    followers: IntArray  # [vector, observation]: a vector of the next step, or NO_NODE
    witnesses: FloatArray
    loss: float  # how far below the exact backup their envelope can be

    def successors(self, next_plans: IntArray) -> IntArray:
        return np.append(next_plans, NO_NODE)[self.followers]


class Backups:
    """Backs up step after step, and carries tables and witnesses from each to the next."""

    def __init__(
        self, run: Run, discount: float, cross_sum: CrossSum, techniques: Techniques
    ) -> None:
        self.work = 0.0  # of the latest backup that finished
        self._run = run
        self._discount = discount
        self._cross_sum = cross_sum
        self._techniques = techniques
        self._counts = {"linear_programs": 0, "highs_programs": 0, "most_vectors": 0}
        self._hints: dict[tuple[int, int], FloatArray] = {}
        self._tables: tuple[Stage, IntArray, IntArray] | None = None
        self._choices: list[Choice] = []

    @property
    def details(self) -> dict[str, int]:
        return dict(self._counts)

    def pruner(self, budget: float = np.inf) -> Pruner:
        return Pruner(self._run.should_stop, budget, self._techniques.compiled_lp)

    def choices(
        self, stage: Stage, states: IntArray, next_states: IntArray, pruner: Pruner
    ) -> list[Choice]:
        tables = (stage, states, next_states)
        if self._tables is None or list(map(id, tables)) != list(map(id, self._tables)):
            choices, merge = [], self._techniques.merged_observations
            for action in range(stage.n_actions):
                pruner.spend(_CHOICE_WORK)
                choices.append(Choice(stage, action, states, next_states, merge))
            self._tables, self._choices = tables, choices
        return self._choices

    def back_up(
        self, choices: list[Choice], following: FloatArray, tolerance: float, pruner: Pruner
    ) -> Layer:
        """The layer before `following`, which loses at most `tolerance`, or a StoppedError."""
        hints: dict[tuple[int, int], FloatArray] = {}

        def for_action(action: int) -> Layer:
            return self._action(action, choices[action], following, tolerance * 0.75, pruner, hints)

        threads = self._run.settings.threads
        if threads > 1 and self.work >= _LEAST_WORK_FOR_THREADS:
            with ThreadPoolExecutor(threads) as pool:
                parts = list(pool.map(for_action, range(len(choices))))
        else:
            parts = list(map(for_action, range(len(choices))))
        layer = self.union(parts, tolerance * 0.25, pruner)

        self._hints = hints if self._techniques.reused_witnesses else {}
        self.work = pruner.work
        self._counts["linear_programs"] += pruner.n_programs
        self._counts["highs_programs"] += pruner.n_fallbacks
        self._counts["most_vectors"] = max(self._counts["most_vectors"], len(layer.vectors))
        return layer

    def union(self, parts: list[Layer], tolerance: float, pruner: Pruner) -> Layer:
        vectors, actions, followers, witnesses = (
            np.concatenate([part[field] for part in parts]) for field in range(4)
        )
        hints = witnesses if self._techniques.reused_witnesses else None
        kept = pruner.prune(vectors, tolerance, hints)
        loss = kept.loss + max(part.loss for part in parts)
        indices = kept.indices
        return Layer(kept.vectors, actions[indices], followers[indices], kept.witnesses, loss)

    def _action(
        self,
        action: int,
        choice: Choice,
        following: FloatArray,
        tolerance: float,
        pruner: Pruner,
        hints: dict[tuple[int, int], FloatArray],
    ) -> Layer:
        projections = []
        for signal in range(choice.n_signals):
            pruner.check(bytes_needed=_bytes_to_prune(len(following) * len(choice.reward)))
            pruner.spend(_PROJECTION_WORK + len(following) * choice.work_per_vector)
            vectors = self._discount * choice.project(following, signal)
            share = tolerance / (2 * choice.n_signals)
            projections.append(pruner.prune(vectors, share, self._hints.get((action, signal))))
            hints[action, signal] = projections[-1].witnesses
        sums = self._cross_sum(projections, tolerance / 2, pruner, self._techniques)

        by_signal = [part.indices[sums.indices[:, k]] for k, part in enumerate(projections)]
        by_signal.append(np.full(len(sums.vectors), NO_NODE))  # for impossible observations
        followers = np.transpose(by_signal)[:, choice.signals.of_observation]
        loss = sums.loss + sum(part.loss for part in projections)
        actions = np.full(len(followers), action)
        return Layer(sums.vectors + choice.reward, actions, followers, sums.witnesses, loss)


def _bytes_to_prune(n_entries: int) -> int:
    """Zero for a small set: asking how much memory is left takes longer than pruning it."""
    return 48 * n_entries if n_entries > 100_000 else 0
