"""Salmon's encoding of a Bayesian network (2018, 5.3), as printed: for study and comparison.

Each row of each table is a random variable. The network's variables are innermost existentials,
each bound to copy the row that its parents select. Evidence is unit clauses.
"""

from collections.abc import Collection, Mapping

import numpy as np

from ssat_backend.errors import FormulaError
from ssat_backend.formulas.formula import Formula, Quantifier
from ssat_backend.inference.networks import BayesianNetwork, Network


def encode_as_in_thesis(
    network: Network, observed: Mapping[int, int], maximised: Collection[int] = ()
) -> Formula:
    """Maximised variables move to the front of the prefix. Rounded rows are rescaled."""
    if not isinstance(network, BayesianNetwork):
        raise FormulaError("the thesis encoding needs a Bayesian network; use the compact one")
    outer = sorted(maximised)
    inner = [place for place in range(len(network.variables)) if place not in maximised]
    sizes = np.array(network.sizes, dtype=np.int64)
    tables = [table.reshape(-1, table.shape[-1]) for _, table in network.factors]
    n_row_slots = sum(table.size for table in tables)
    next_slot = int(sizes[outer].sum())
    first_slots = np.zeros(len(sizes), dtype=np.int64)
    first_slots[outer] = np.cumsum(sizes[outer]) - sizes[outer]
    first_slots[inner] = np.cumsum(sizes[inner]) - sizes[inner] + next_slot + n_row_slots

    clauses = []
    for scope, table in network.factors:
        states = np.indices(table.shape).reshape(table.ndim, -1).T
        denials = 2 * (first_slots[list(scope)] + states) + 1
        clauses.append(np.column_stack([denials, 2 * (next_slot + np.arange(table.size))]))
        next_slot += table.size
    clauses += (np.array([[2 * (first_slots[place] + k)]]) for place, k in observed.items())

    row_sizes = np.repeat(sizes, [len(table) for table in tables])
    kinds = np.array([Quantifier.EXISTS, Quantifier.RANDOM, Quantifier.EXISTS], dtype=np.uint8)
    rows = ((table / table.sum(axis=1, keepdims=True)).ravel() for table in tables)
    lengths = np.repeat([c.shape[1] for c in clauses], [len(c) for c in clauses])
    names = [str(variable) for variable in network.variables]
    return Formula(
        np.repeat(kinds, [len(outer), len(row_sizes), len(inner)]),
        np.concatenate([sizes[outer], row_sizes, sizes[inner]]).astype(np.int32),
        np.concatenate([np.ones(sizes[outer].sum()), *rows, np.ones(sizes[inner].sum())]),
        np.concatenate([[0], np.cumsum(lengths)]).astype(np.int64),
        np.concatenate([[], *(c.ravel() for c in clauses)]).astype(np.int32),
        names=(*(names[p] for p in outer), *_row_names(network), *(names[p] for p in inner)),
    )


def _row_names(network: BayesianNetwork) -> list[str]:
    names = []
    for (*parents, child), table in network.factors:
        for row in np.ndindex(table.shape[:-1]):
            pairs = zip(parents, row, strict=True)
            given = ",".join(f"{network.variables[p]}={network.states[p][k]}" for p, k in pairs)
            names.append(f"Pr({network.variables[child]}{'|' if given else ''}{given})")
    return names
