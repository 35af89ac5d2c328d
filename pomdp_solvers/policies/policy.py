"""The two kinds of policy. Both speak of actions, states and observations by index."""

from dataclasses import dataclass

from pomdp_solvers.arrays import FloatArray, IntArray

NO_NODE = -1


@dataclass(frozen=True, eq=False)
class PolicyGraph:
    """A finite-state controller: take the node's action, then follow the observation's edge.

    An edge is `NO_NODE` after the last decision, and where the observation cannot occur.
    """

    actions: IntArray  # [node]
    successors: IntArray  # [node, observation]
    start: int = 0
    horizon: int | None = None
    # [node, state], for the first len(vectors) nodes: the value, at least, of starting there.
    vectors: FloatArray | None = None


@dataclass(frozen=True, eq=False)
class VectorPolicy:
    """Track the belief, and take the action of the vector that is best at it.

    A finite-horizon policy has one set of vectors for each step; an infinite one has a single set,
    or, for a time-varying model, several of which the last repeats.
    """

    vectors: tuple[FloatArray, ...]  # [step][vector, state]
    actions: tuple[IntArray, ...]  # [step][vector]
    horizon: int | None = None


Policy = PolicyGraph | VectorPolicy
