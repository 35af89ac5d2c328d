"""The tables that govern one time step."""

from dataclasses import dataclass

from scipy.sparse import csr_array

from pomdp_solvers.arrays import BoolArray, FloatArray


@dataclass(frozen=True, eq=False)
class Stage:
    """The dynamics of one time step, by index.

    Rows sum to 1, indices are sorted and no zero is stored. Stages compare and hash by identity,
    so work on a stage that repeats can be cached.
    """

    transition: tuple[csr_array, ...]  # [action][state, next state]
    observation: tuple[csr_array, ...]  # [action][next state, observation]
    reward: FloatArray  # [action, state]: expected, to be maximised
    allowed: BoolArray | None = None  # [action, state]; None when every action always is

    @property
    def n_actions(self) -> int:
        return len(self.transition)

    @property
    def n_states(self) -> int:
        return int(self.reward.shape[1])

    @property
    def n_observations(self) -> int:
        return int(self.observation[0].shape[1])
