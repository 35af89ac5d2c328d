"""The Boolean format of DC-SSAT (Majercik and Boots 2005).

The numbers of variables and of clauses; a line `NUMBER NAME E` or `NUMBER NAME R PROBABILITY` for
each variable, outermost first; then DIMACS clauses.
"""

import re
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from ssat_backend.errors import FormulaError
from ssat_backend.formats.dimacs import (
    file_numbers,
    read_signed_clauses,
    signed_clause_lines,
    skip_space,
    spell_probability,
)
from ssat_backend.formats.text import LineError
from ssat_backend.formulas.boolean import Block, from_signed
from ssat_backend.formulas.distributions import boolean_weights
from ssat_backend.formulas.formula import Formula, Quantifier

_HEADER = re.compile(r"\s*([0-9]{1,18})\s+([0-9]{1,18})(?!\S)")
_DECLARATION = re.compile(r"([0-9]{1,18})\s+(\S+)\s+(?:[Ee]|[Rr]\s+(\S+))(?!\S)")


def parse_dcssat(text: str) -> Formula:
    header = _HEADER.match(text)
    if header is None:
        raise LineError(text, skip_space(text, 0), "expected the numbers of variables and clauses")
    n_variables, n_clauses = map(int, header.groups())
    blocks: list[Block] = []
    names: dict[int, str] = {}
    offset = header.end()
    while len(blocks) < n_variables:
        offset = skip_space(text, offset)
        declaration = _DECLARATION.match(text, offset)
        try:
            if declaration is None:
                raise FormulaError(
                    f"expected declaration {len(blocks) + 1} of {n_variables} in DC-SSAT's format "
                    "('NUMBER NAME E' or 'NUMBER NAME R PROBABILITY'); DIMACS needs a 'p cnf' line"
                )
            number, name, probability = int(declaration[1]), declaration[2], declaration[3]
            if not 1 <= number <= n_variables:
                raise FormulaError(f"variable {number} is not between 1 and {n_variables}")
            if number in names:
                raise FormulaError(f"variable {number} is declared twice")
            blocks.append(
                Block(Quantifier.EXISTS, [number])
                if probability is None
                else Block(Quantifier.RANDOM, [number], boolean_weights(probability))
            )
        except FormulaError as error:
            raise LineError(text, offset, error) from None
        names[number] = name
        offset = declaration.end()
    formula = from_signed(blocks, *read_signed_clauses(text, offset, n_variables, n_clauses))
    return replace(
        formula, names=tuple(n if name == f"x{n}" else name for n, name in names.items())
    )


def dcssat_text(formula: Formula) -> Iterator[str]:
    """The pieces of the file of a Boolean formula. The format has no comments."""
    if np.any(formula.quantifiers == Quantifier.FORALL) or formula.scale != 1:
        raise FormulaError("DC-SSAT's format has no universal variables and no scale")
    numbers = file_numbers(formula, gapless=True)
    yield f"{formula.n_variables}\n{formula.n_clauses}\n"
    for variable, number in enumerate(numbers):
        name = re.sub(r"[\s\0\ufeff]", "_", formula.name_of(variable)) or "_"
        if formula.quantifiers[variable] == Quantifier.EXISTS:
            yield f"{number} {name} E\n"
        else:
            yield f"{number} {name} R {spell_probability(*formula.weights_of(variable).tolist())}\n"
    yield from signed_clause_lines(formula, numbers)
