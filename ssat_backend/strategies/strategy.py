"""A strategy of the existential player, as a shared acyclic graph."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Self

import numpy as np
from numpy.typing import NDArray

NONE = -1


@dataclass(frozen=True, eq=False)
class Strategy:
    """A graph of three kinds of node.

    - A *choice* (`values[node] != NONE`) gives an existential variable a value; all its children
      then apply.
    - A *branch* (`values[node] == NONE`) has one child for each value of a random or universal
      variable; the child of the value that the variable takes applies.
    - A *fork* (`variables[node] == NONE`) joins independent parts; all its children apply.

    A child or root of `NONE` means that nothing further matters. An existential variable that no
    applying node chooses takes the value 0. A choice lies below branches on variables that precede
    its own in the prefix only, so a strategy never looks ahead, and no branch lies below a branch
    of a later block. Children precede their parents.
    """

    variables: NDArray[np.int32]  # [node]
    values: NDArray[np.int32]  # [node]
    child_starts: NDArray[np.int64]  # [node + 1]: offsets into `children`
    children: NDArray[np.int32]
    root: int

    @classmethod
    def from_nodes(cls, nodes: Sequence[tuple[int, int, Sequence[int]]], root: int = NONE) -> Self:
        """From the (variable, value, children) of each node."""
        return cls(
            np.array([variable for variable, _, _ in nodes], dtype=np.int32),
            np.array([value for _, value, _ in nodes], dtype=np.int32),
            np.cumsum([0, *(len(children) for _, _, children in nodes)], dtype=np.int64),
            np.array([child for _, _, children in nodes for child in children], dtype=np.int32),
            root,
        )

    @property
    def n_nodes(self) -> int:
        return len(self.variables)

    def children_of(self, node: int) -> NDArray[np.int32]:
        return self.children[self.child_starts[node] : self.child_starts[node + 1]]
