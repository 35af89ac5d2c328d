"""The way to a Gymnasium environment, which can be imported whether Gymnasium is there or not."""

from typing import TYPE_CHECKING, Literal

from pomdp_solvers.model.pomdp import POMDP

if TYPE_CHECKING:
    from planning.bridges.gym_environment import Environment


def to_gymnasium(
    model: POMDP,
    horizon: int | None = None,
    *,
    observe: Literal["observation", "belief"] = "observation",
    forbidden_reward: float | None = None,
    render_mode: str | None = None,
) -> "Environment":
    """A `gymnasium.Env` that simulates the model, with actions and observations by index.

    Args:
        horizon: truncate episodes after this many steps.
        observe: show the observation, or the belief that it leads to.
        forbidden_reward: what an action outside `info["action_mask"]` pays as it ends the episode;
            by default, less than any other course earns.
    """
    try:
        from planning.bridges.gym_environment import Environment
    except ModuleNotFoundError as error:
        if error.name != "gymnasium":
            raise
        raise ModuleNotFoundError(
            "to_gymnasium needs Gymnasium: pip install 'pomdp-prime[gym]'", name=error.name
        ) from None
    return Environment(model, horizon, observe, forbidden_reward, render_mode)
