"""A formula as a POMDP, and the way back from values and policies."""

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Literal

import numpy as np
from scipy.sparse import csr_array

from pomdp_solvers.arrays import BoolArray, IntArray
from pomdp_solvers.model.pomdp import POMDP
from pomdp_solvers.policies.policy import Policy, PolicyGraph, VectorPolicy
from pomdp_solvers.policies.unfolding import unfold
from ssat_backend.errors import FormulaError
from ssat_backend.formulas.formula import Formula
from ssat_backend.strategies.strategy import Strategy

Kind = Literal["sat", "qbf", "ssat"]
MAX_TABLE_ROWS = 30_000_000


class TranslationStoppedError(Exception):
    """A limit was reached before the model was complete."""


@dataclass(frozen=True, eq=False)
class Translation:
    """A POMDP and a horizon whose optimal value answers a formula.

    - "sat": the value is 1 if the formula is satisfiable, and less otherwise.
    - "qbf": the value is minus the mass left unsatisfied, so exactly 0 if the formula is true.
    - "ssat": the value is the probability of satisfaction.
    """

    kind: Kind
    model: POMDP
    horizon: int
    _decode: Callable[[PolicyGraph], Strategy] = field(repr=False)

    def strategy(self, policy: Policy) -> Strategy:
        """The formula's strategy that plays as this policy does; for SAT, an assignment."""
        if isinstance(policy, VectorPolicy):
            policy = unfold(self.model, policy, self.horizon)
        return self._decode(policy)


class Occurrences:
    """Which values of a variable satisfy which clauses."""

    def __init__(self, formula: Formula) -> None:
        self._formula = formula
        self._order = np.argsort(formula.literal_variables, kind="stable")
        self._starts = formula.literal_variables[self._order].searchsorted(
            np.arange(formula.n_variables + 1)
        )

    def satisfied(self, variable: int) -> BoolArray:
        """[value, clause]"""
        formula = self._formula
        places = self._order[self._starts[variable] : self._starts[variable + 1]]
        values = np.arange(formula.sizes[variable])[:, None]
        holds = (formula.literal_values[places] == values) == (formula.literals[places] % 2 == 0)
        table = np.zeros((len(values), formula.n_clauses), dtype=bool)
        value, literal = np.nonzero(holds)
        table[value, formula.literal_clauses[places[literal]]] = True
        return table


def moves_to(targets: IntArray) -> csr_array:
    """The deterministic transition from each state to its target."""
    size = len(targets)
    return csr_array((np.ones(size), targets, np.arange(size + 1)), shape=(size, size))


def check_size(n_stages: int, n_actions: int, n_states: int) -> None:
    if (n_rows := n_stages * n_actions * n_states) > MAX_TABLE_ROWS:
        raise FormulaError(
            f"as a POMDP this formula needs {n_states:,} states and {n_rows:,} transition rows; "
            f"the limit is {MAX_TABLE_ROWS:,} rows"
        )
