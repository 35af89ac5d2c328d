"""The errors that bad input raises."""


class PomdpError(ValueError):
    """A model, policy, file or request that cannot be used; the message names the cause."""


class ImpossibleObservationError(PomdpError):
    """An observation that has probability zero under the current belief."""
