"""Canonical cache keys (Salmon 2018, 6.5.1), by the graph labelling of igraph's BLISS.

A component becomes a coloured graph. Two components get the same key exactly when one turns into
the other by reordering clauses, the variables of a block, or values of equal weight.
"""

import hashlib
from importlib.util import find_spec
from itertools import pairwise

from ssat_backend.errors import FormulaError
from ssat_backend.formulas.formula import Formula

_CLAUSE, _VARIABLE, _VALUE, _NEGATION = range(4)


def require_igraph() -> None:
    if find_spec("igraph") is None:
        raise FormulaError("canonical keys need igraph: pip install 'pomdp-prime[symmetry]'")


def canonical_key(
    formula: Formula, slots: list[int], clause_starts: list[int], literals: list[int]
) -> tuple[int, int]:
    """A 128-bit digest of the canonical graph of a component's possible values and clauses."""
    import igraph

    colours: list[tuple[float, ...]] = []
    edges: list[tuple[int, int]] = []

    def add_vertex(colour: tuple[float, ...], neighbours: list[int]) -> int:
        edges.extend((neighbour, len(colours)) for neighbour in neighbours)
        colours.append(colour)
        return len(colours) - 1

    vertices: dict[int, int] = {}  # by literal
    block = 0
    last_variable = last_quantifier = variable_vertex = -1
    for slot, variable in zip(slots, formula.slot_variables[slots].tolist(), strict=True):
        if variable != last_variable:
            quantifier = int(formula.quantifiers[variable])
            block += quantifier != last_quantifier
            variable_vertex = add_vertex((_VARIABLE, block, quantifier), [])
            last_variable, last_quantifier = variable, quantifier
        vertices[2 * slot] = add_vertex((_VALUE, float(formula.weights[slot])), [variable_vertex])
    for literal in set(literals) - vertices.keys():
        vertices[literal] = add_vertex((_NEGATION,), [vertices[literal - 1]])
    for clause in {frozenset(literals[start:end]) for start, end in pairwise(clause_starts)}:
        add_vertex((_CLAUSE,), [vertices[literal] for literal in clause])

    ranks = {colour: rank for rank, colour in enumerate(sorted(set(colours)))}
    graph = igraph.Graph(len(colours), edges)
    graph.vs["colour"] = colours
    labelling = graph.canonical_permutation(color=[ranks[colour] for colour in colours])
    # Releases of igraph differ on which way a permutation points, but each agrees with itself.
    graph = graph.permute_vertices(labelling)
    description = repr((graph.vs["colour"], sorted(graph.get_edgelist())))
    digest = hashlib.blake2b(description.encode(), digest_size=16).digest()
    return int.from_bytes(digest[:8]), int.from_bytes(digest[8:])
