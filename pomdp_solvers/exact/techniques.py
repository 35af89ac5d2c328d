"""The switches of the exact solvers. None changes the optimum; the tests turn each off in turn."""

from dataclasses import dataclass, replace


@dataclass(frozen=True)
class Techniques:
    # Backward induction on vectors
    reachable_states: bool = True  # leave out the states that cannot occur at a step
    first_step_lookahead: bool = True  # solve the first step at the initial belief alone
    restricted_regions: bool = True  # prune a cross-sum region by region, without forming it
    reused_witnesses: bool = True  # try beliefs that showed a vector useful before any LP
    compiled_lp: bool = True  # off, every LP goes to HiGHS
    # Search
    merged_beliefs: bool = True  # histories that end in one belief share a node
    settled_states: bool = True  # drop from beliefs the states where no plan can gain or lose
    interpolation: bool = True  # upper bounds proved at one belief carry over to others
    learned_vectors: bool = True  # so do lower bounds
    probes: bool = True  # improve the bounds at late steps along random paths
    revealed_states: bool = True  # tighten the informed bound by searching from known states
    # Both
    merged_observations: bool = True  # observations that give the same evidence are one

    def for_all_beliefs(self) -> "Techniques":
        """Without the two that serve the initial belief alone."""
        return replace(self, reachable_states=False, first_step_lookahead=False)


ALL_TECHNIQUES = Techniques()
