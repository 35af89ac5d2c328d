"""What both encodings share: the policy prefix, and stopping at random to collect one reward.

The prefix is `E a1, R p1, R o1, E a2, ...`, and then one random block with the states and the
parameters. A run stops at the first step whose `p` is STOP, and satisfies the formula with a
probability proportional to that step's reward. With Pr(CONTINUE) = g / (1 + g), stopping at step t
has weight g^t / (1 + g)^h, which is the discounting. States and observations are uniform
variables that clauses tie to the parameters, so each costs a constant factor: its size.
"""

from collections.abc import Sequence
from dataclasses import dataclass, field
from decimal import Decimal

import numpy as np

from planning.ssat_route.assembly import Assembly, Variable
from pomdp_solvers.arrays import FloatArray, IntArray
from pomdp_solvers.errors import PomdpError
from ssat_backend.formulas.formula import Formula
from ssat_backend.solving.result import WIDE

STOP, CONTINUE = 0, 1
MAX_LITERALS = 100_000_000
_BYTES_PER_LITERAL = 16  # at the peak of assembly


class FormulaTooLargeError(PomdpError):
    """The encoding would pass `MAX_LITERALS`."""


@dataclass(frozen=True, eq=False)
class Encoding:
    """A POMDP at one horizon as a formula: its value is `scale * P + offset`."""

    formula: Formula = field(repr=False)
    scale: Decimal
    offset: float
    # By step; the last step has no observation.
    action_variables: tuple[int, ...] = field(repr=False)
    stop_variables: tuple[int, ...] = field(repr=False)
    observation_variables: tuple[int, ...] = field(repr=False)
    observations: tuple[IntArray, ...] = field(repr=False)  # what that variable's values stand for

    @property
    def log10_scale(self) -> float:
        return float(WIDE.log10(self.scale))

    def value_of(self, probability: Decimal | float) -> float:
        """The POMDP's value, given the formula's. Pass a Decimal where a float would underflow."""
        return float(WIDE.multiply(self.scale, Decimal(probability))) + self.offset


def bytes_to_build(n_clauses: int, n_literals: int) -> int:
    """The memory that a formula of this size needs; one past the limit is refused."""
    if n_literals > MAX_LITERALS:
        raise FormulaTooLargeError(
            f"the formula would have {n_clauses:,} clauses and {n_literals:,} literals, and the "
            f"limit is {MAX_LITERALS:,} literals; use a shorter horizon or the compact encoding"
        )
    return n_literals * _BYTES_PER_LITERAL


class Skeleton(Assembly):
    """An assembly that starts with the action, stop, observation and state variables."""

    def __init__(
        self,
        n_actions: int,
        discount: float,
        initial: FloatArray,
        n_next_states: Sequence[int],
        observations: Sequence[IntArray],
    ) -> None:
        super().__init__()
        self._discount = discount
        self._observations = tuple(observations)
        self.actions: list[Variable] = []
        self.stops: list[Variable] = []
        self.signals: list[Variable] = []
        for step in range(len(observations) + 1):
            if step:
                self.signals.append(self.uniform(len(observations[step - 1])))
            self.actions.append(self.choice(n_actions))
            self.stops.append(self.chance(np.array([1, discount]) / (1 + discount)))
        self.states = [self.chance(initial), *map(self.uniform, n_next_states)]

        # After a stop the later variables are pinned, so that every run has the same constant.
        for step, signal in enumerate(self.signals):
            for pinned in (signal, self.states[step + 1], self.stops[step + 1]):
                self.add(self.stops[step].differs(STOP), pinned.equals(0))
        self.add(self.stops[-1].equals(STOP))

    def unless_stopping_at(self, step: int) -> list[IntArray]:
        """Literals that satisfy a clause unless the run stops at exactly this step."""
        earlier = [self.stops[step - 1].differs(CONTINUE)] if step else []
        return [*earlier, self.stops[step].differs(STOP)]

    def encoding(self, reward_unit: float, reward_shifts: Sequence[float]) -> Encoding:
        """Finish, given that step t pays with probability (reward - shifts[t]) / unit."""
        scale = WIDE.power(Decimal(1 + self._discount), len(self.actions))
        scale = WIDE.multiply(scale, Decimal(reward_unit))
        for uniform in (*self.signals, *self.states[1:]):
            scale = WIDE.multiply(scale, uniform.size)
        discounts = self._discount ** np.arange(len(reward_shifts), dtype=np.float64)
        return Encoding(
            self.formula(),
            scale,
            offset=float(discounts @ np.asarray(reward_shifts)),
            action_variables=tuple(variable.index for variable in self.actions),
            stop_variables=tuple(variable.index for variable in self.stops),
            observation_variables=tuple(variable.index for variable in self.signals),
            observations=self._observations,
        )
