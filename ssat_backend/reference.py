"""The value of a formula, straight from its definition (Salmon 2018, chapter 2).

Take the outermost variable, try each of its values, and combine the outcomes as its quantifier
says. This takes exponential time. It is here to be read, and to test the fast methods against.
"""

from ssat_backend.formulas.formula import Formula, Literal, Quantifier

Clauses = list[list[Literal]]


def solve_by_definition(formula: Formula) -> float:
    """The value of a small formula."""

    def probability(clauses: Clauses) -> float:
        if not clauses:
            return 1.0
        if [] in clauses:
            return 0.0
        # A variable that no clause mentions cannot matter.
        variable = min(literal.variable for clause in clauses for literal in clause)
        weights = formula.weights_of(variable).tolist()
        outcomes = [probability(_assign(clauses, variable, value)) for value in range(len(weights))]
        if formula.quantifiers[variable] == Quantifier.EXISTS:
            return max(outcomes)
        if formula.quantifiers[variable] == Quantifier.FORALL:
            return min(outcomes)
        return sum(weight * outcome for weight, outcome in zip(weights, outcomes, strict=True))

    return float(formula.scale) * probability(formula.clauses())


def _assign(clauses: Clauses, variable: int, value: int) -> Clauses:
    """Drop the clauses that the value satisfies, and the variable from the others."""
    return [
        [literal for literal in clause if literal.variable != variable]
        for clause in clauses
        if not any(literal.variable == variable and literal.holds(value) for literal in clause)
    ]
