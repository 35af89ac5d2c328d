"""The error that bad input raises."""


class FormulaError(ValueError):
    """A formula, network, file or request that cannot be used; the message names the cause."""
