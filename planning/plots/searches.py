"""The tree that SSAT-Prime's search walks, as `ssat_backend.trace_search` records it."""

from matplotlib.axes import Axes

from planning.plots.diagrams import Box, Diagram
from planning.plots.drawing import draw_diagram
from planning.plots.style import full_name
from ssat_backend.errors import FormulaError
from ssat_backend.formulas.formula import Formula, Literal, Quantifier
from ssat_backend.prime.trace import SearchNode, trace_search

_OPERATIONS = {Quantifier.EXISTS: "max", Quantifier.RANDOM: "sum", Quantifier.FORALL: "min"}
_CONFLICT_COLOUR, _SHORTCUT_COLOUR = 1, 4
_COLOURS = {Quantifier.EXISTS: 0, Quantifier.RANDOM: 2, Quantifier.FORALL: 3}
_LINE_LENGTH = 18


def search_tree(
    formula: Formula, tree: SearchNode | None = None, ax: Axes | None = None, *, max_nodes: int = 80
) -> Axes:
    """The search on a formula: `tree` from `trace_search`, or else that of the default options.

    A square box is a branch: its decision, what that forced, and its value. A round one is a
    component, which takes the max, sum or min of its branches; dashed, it needed no search.
    """
    return draw_diagram(_diagram(formula, tree, max_nodes), ax)


def search_dot(formula: Formula, tree: SearchNode | None = None, *, max_nodes: int = 10_000) -> str:
    """The same tree in Graphviz's DOT language."""
    return _diagram(formula, tree, max_nodes).as_dot()


def _diagram(formula: Formula, tree: SearchNode | None, max_nodes: int) -> Diagram:
    if not isinstance(formula, Formula) or not isinstance(tree, SearchNode | None):
        raise FormulaError("expected a formula and, if anything else, its tree from trace_search")
    diagram = Diagram(is_tree=True)
    waiting: list[tuple[SearchNode, int | None]]
    waiting = [(tree or trace_search(formula, max_nodes=max_nodes), None)]
    while waiting:
        node, parent = waiting.pop()
        if len(diagram.boxes) >= max_nodes:
            raise FormulaError(
                f"the search tree has more than {max_nodes} nodes: write DOT, or raise max_nodes"
            )
        named = (*node.variables, *node.free, *(unit.variable for unit in node.units))
        if max(named, default=-1) >= formula.n_variables:
            raise FormulaError("this tree is of another formula")
        box = _component(formula, node) if node.kind == "component" else _branch(formula, node)
        number = diagram.add(box, parent)
        waiting += ((child, number) for child in reversed(node.children))
    return diagram


def _component(formula: Formula, node: SearchNode) -> Box:
    if node.quantifier is None:
        reason = (
            "cached" if node.is_cache_hit else "SAT call" if node.is_sat_call else "not searched"
        )
        names = _listed([full_name(formula.name_of(variable)) for variable in node.variables])
        return Box((reason, *names, _value(node)), _SHORTCUT_COLOUR, is_dashed=True)
    decision = node.children[0].decision
    assert decision is not None
    words = f"{_OPERATIONS[node.quantifier]} over {full_name(formula.name_of(decision.variable))}"
    return Box((words, _value(node)), _COLOURS[node.quantifier])


def _branch(formula: Formula, node: SearchNode) -> Box:
    head = "start" if node.decision is None else _literal(formula, node.decision)
    forced = _listed([_literal(formula, unit) for unit in node.units], "⇒ ")
    if node.is_conflict:
        return Box((head, *forced, "conflict: 0"), _CONFLICT_COLOUR, is_round=False)
    return Box((head, *forced, _value(node)), is_round=False)


def _listed(words: list[str], lead: str = "") -> list[str]:
    """At most two short lines, so that the value below them stays in the picture."""
    if not words:
        return []
    lines = [lead + words[0]]
    for word in words[1:]:
        if len(lines[-1]) + len(word) < _LINE_LENGTH:
            lines[-1] += f", {word}"
        elif len(lines) == 1:
            lines.append(word)
        else:
            return [lines[0], lines[1] + ", …"]
    return lines


def _literal(formula: Formula, literal: Literal) -> str:
    name = full_name(formula.name_of(literal.variable))
    if formula.sizes[literal.variable] == 2:
        return name if literal.holds(1) else f"¬{name}"
    return f"{name} {'=' if literal.equal else '≠'} {literal.value}"


def _value(node: SearchNode) -> str:
    lower, upper = f"{node.lower:.3g}", f"{node.upper:.3g}"
    return f"Pr {lower}" if lower == upper else f"Pr {lower} to {upper}"
