"""The switches of the exact solvers. None changes the optimum; the tests turn each off in turn."""

from dataclasses import dataclass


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
    sawtooth: bool = True  # upper bounds proved at one belief carry over to others
    learned_vectors: bool = True  # so do lower bounds
    revealed_states: bool = True  # tighten the informed bound by searching from known states
    # Both
    merged_observations: bool = True  # observations that give the same evidence are one


ALL_TECHNIQUES = Techniques()
