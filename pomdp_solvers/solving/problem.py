"""What a solver is given."""

from dataclasses import dataclass

from pomdp_solvers.arrays import FloatArray
from pomdp_solvers.model.stage import Stage


@dataclass(frozen=True, eq=False)
class Problem:
    """A model and a horizon, reduced to plain tables.

    Terminal states, terminal rewards, costs and forbidden actions are already compiled into the
    stages (see `prepare`), so no solver can overlook them. A finite problem has one stage for each
    of its one or more decisions. An infinite one has a single stage and a discount below 1.
    """

    stages: tuple[Stage, ...]
    initial: FloatArray
    discount: float
    horizon: int | None

    @property
    def n_actions(self) -> int:
        return self.stages[0].n_actions

    @property
    def n_states(self) -> int:
        return self.stages[0].n_states

    @property
    def n_observations(self) -> int:
        return self.stages[0].n_observations
