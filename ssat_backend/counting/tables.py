"""Counting by dense tables, for formulas that are narrow but give a search little to propagate.

The tables hold floats, so that their products are fast. An unweighted count is still exact: floats
are exact below 2^53, and beyond that the same steps are taken again modulo small numbers.
"""

import math
from collections import Counter, defaultdict
from decimal import Decimal
from functools import reduce
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ssat_backend.counting.census import Census, Clause
from ssat_backend.counting.contraction import Contraction, Scope, plan_contraction
from ssat_backend.formulas.formula import Formula
from ssat_backend.solving.result import WIDE, Number, from_binary
from ssat_backend.solving.turns import Working

_MOST_LITERALS = 100_000
_MOST_CELLS = 2**25
_BYTES_A_CELL = 48  # with the operands, their rearranged copies and the tables that wait
_EXACT_BITS = 52
_SMALLEST = 1e-100  # next to a table's largest cell; a product of three such cannot underflow
_SMALL_MATRICES = 256  # products, below which a call to BLAS costs more than it saves
_MOST_GATE_CELLS = 2**18
_PRIORITY = 4  # a plan is sure to end, so its steps are charged less than the search's

_Shares = dict[int, NDArray[np.float64]]  # [variable][value]


class _Table(NamedTuple):
    variables: list[int]
    cells: NDArray[np.float64]  # one axis for each variable


class _UnderflowError(Exception):
    """The cells of one table lie too far apart for floats."""


def count_by_tables(
    formula: Formula, n_bytes: float, statistics: Counter[str], *, exact: bool
) -> Working[Number | None]:
    """The count, or None if the formula is too wide for `n_bytes` or for floats.

    An unweighted formula may be asked for an `exact` integer.
    """
    if len(formula.literals) > _MOST_LITERALS:
        return None
    census = Census(formula)
    yield 3 * len(formula.literals)
    if not all(census.clauses):
        return 0 if exact else Decimal(0)
    scopes = [frozenset(variable for variable, _ in clause) for clause in census.clauses]
    most_cells = min(_MOST_CELLS, n_bytes / _BYTES_A_CELL)
    shares = yield from _summable(census)
    plan = yield from plan_contraction(scopes, census.sizes, shares, most_cells)
    if plan is None:
        return None
    statistics["largest_table"] = plan.largest
    try:
        mantissa, exponent = yield from _contract(census, plan, None if exact else shares)
        if not exact:
            return WIDE.multiply(from_binary(mantissa, exponent), formula.scale)
        estimate = int(mantissa * 2**53) << exponent >> 53
        mass = yield from _exact_mass(census, plan, estimate)
    except (_UnderflowError, MemoryError):
        return None
    return None if mass is None else census.bounds(mass, mass).lower


def _summable(census: Census) -> Working[_Shares]:
    """The counted variables, and the existential ones that earlier summable variables define.

    At most one value of such a variable fits, so a sum over it equals the maximum, and sums may be
    taken in any order.
    """
    shares = {v: np.array([w / sum(own) for w in own]) for v, own in census.weights.items()}
    ending_in: dict[int, list[Clause]] = defaultdict(list)
    for clause in census.clauses:
        ending_in[max(clause)[0]].append(clause)
    for output in sorted(ending_in.keys() - shares.keys()):
        gate = [c for c in ending_in[output] if all(v in shares or v == output for v, _ in c)]
        variables = sorted({variable for clause in gate for variable, _ in clause})
        n_cells = math.prod(census.sizes[variable] for variable in variables)
        if gate and n_cells <= _MOST_GATE_CELLS:
            yield len(gate) * (20 + n_cells // 1000)
            if _truth_table(census, variables, gate).sum(axis=-1).max() <= 1:
                shares[output] = np.ones(census.sizes[output])
    return shares


def _exact_mass(census: Census, plan: Contraction, estimate: int) -> Working[int | None]:
    """Correct an estimate by the Chinese remainder theorem."""
    if estimate.bit_length() <= _EXACT_BITS:
        return estimate
    # No term is negative, so each rounding adds at most 2^-53 to the relative error.
    error = (estimate * len(plan.steps) * (plan.longest_sum + 1) >> _EXACT_BITS) + 1
    mass, product = 0, 1
    for modulus in range(math.isqrt(2**_EXACT_BITS // plan.longest_sum), 1, -1):
        if math.gcd(modulus, product) == 1:
            residue, _ = yield from _contract(census, plan, None, modulus)
            mass += product * ((int(residue) - mass) * pow(product, -1, modulus) % modulus)
            product *= modulus
            if product > 2 * error:
                least = estimate - error
                return least + (mass - least) % product
    return None


def _contract(
    census: Census, plan: Contraction, shares: _Shares | None, modulus: int = 0
) -> Working[tuple[float, int]]:
    """The models' probability, or without shares their number or its remainder, in binary."""
    tables: dict[int, _Table] = {}
    mantissa, exponent = 1.0, 0
    for number, step in enumerate(plan.steps, start=len(census.clauses)):
        yield step.work // _PRIORITY
        operands = [
            tables.pop(table) if table in tables else _clause_table(census, census.clauses[table])
            for table in step.tables
        ]
        weights = None if step.is_existential else shares
        variables, cells = _multiply(census, operands, step.summed, weights)
        if step.is_existential:
            np.minimum(cells, 1, out=cells)
        elif modulus:
            cells -= modulus * np.floor(cells / modulus)
        else:
            exponent += _normalise(cells)
        if variables:
            tables[number] = _Table(variables, cells.reshape([census.sizes[v] for v in variables]))
        elif modulus:
            mantissa = mantissa * cells.item() % modulus
        else:
            mantissa, shift = math.frexp(mantissa * cells.item())
            exponent += shift
    return mantissa, exponent


def _clause_table(census: Census, clause: Clause) -> _Table:
    variables = [variable for variable, _ in clause]
    return _Table(variables, _truth_table(census, variables, [clause]))


def _truth_table(
    census: Census, variables: list[int], clauses: list[Clause]
) -> NDArray[np.float64]:
    cells = np.ones([census.sizes[variable] for variable in variables])
    for satisfying in map(dict, clauses):
        falsifying = (
            [k for k in range(census.sizes[v]) if not satisfying.get(v, 0) >> k & 1]
            for v in variables
        )
        cells[np.ix_(*falsifying)] = 0
    return cells


def _multiply(
    census: Census, operands: list[_Table], summed: Scope, shares: _Shares | None
) -> _Table:
    """The product, summed over these variables, with its axes not yet told apart."""
    large = operands[-1]
    inner = [variable for variable in large.variables if variable in summed]
    shape = [census.sizes[variable] for variable in inner]
    small = operands[0] if len(operands) == 2 else _Table(inner, np.ones(shape))
    # The larger table's axes keep their order where they can, which makes its copy quicker.
    both = [v for v in large.variables if v in small.variables and v not in summed]
    left = [v for v in small.variables if v not in large.variables]
    right = [v for v in large.variables if v not in small.variables]

    def matrices(table: _Table, *groups: list[int]) -> NDArray[np.float64]:
        axes = [table.variables.index(variable) for group in groups for variable in group]
        lengths = [math.prod(census.sizes[variable] for variable in group) for group in groups]
        return table.cells.transpose(axes).reshape(lengths)

    first = matrices(small, both, left, inner)
    if inner and shares is not None:
        first = first * _joint_shares([shares[variable] for variable in inner])
    if first[0].size * math.prod(census.sizes[v] for v in right) >= _SMALL_MATRICES:
        return _Table(both + left + right, first @ matrices(large, both, inner, right))
    first = np.ascontiguousarray(first.T)
    product = np.einsum("ilb,irb->lrb", first, matrices(large, inner, right, both))
    return _Table(left + right + both, product)


def _joint_shares(shares: list[NDArray[np.float64]]) -> NDArray[np.float64]:
    if math.prod(own[own > 0].min() for own in shares) < _SMALLEST:
        raise _UnderflowError
    return reduce(np.multiply.outer, shares).ravel()


def _normalise(cells: NDArray[np.float64]) -> int:
    """Bring the largest cell to between 1 and 2 by a power of two, which rounds nothing."""
    exponent = math.frexp(cells.max() or 1)[1] - 1
    if exponent:  # never in a table of zeros and ones, as those with existential variables are
        cells *= 2.0**-exponent
    if np.any((cells < _SMALLEST) & (cells > 0)):
        raise _UnderflowError
    return exponent
