"""Strategies while they are being found: linked nodes, shared between branches."""

from dataclasses import dataclass
from itertools import chain

import numpy as np

from ssat_backend.formulas.builder import starts_of
from ssat_backend.strategies.strategy import NONE, Strategy


@dataclass(slots=True, eq=False)
class Choice:
    literals: tuple[int, ...]
    children: tuple["Plan"]


@dataclass(slots=True, eq=False)
class Branch:
    variable: int
    children: tuple["Plan", "Plan"]  # for false, for true


Plan = Choice | Branch | None  # None: nothing further matters


def choosing(literals: tuple[int, ...], then: Plan) -> Plan:
    return Choice(literals, (then,)) if literals else then


def to_strategy(root: Plan) -> Strategy:
    variables: list[int] = []
    values: list[int] = []
    children: list[list[int]] = []

    def add(variable: int, value: int, below: list[int]) -> int:
        variables.append(variable - 1)
        values.append(value)
        children.append(below)
        return len(variables) - 1

    nodes: dict[Plan, int] = {None: NONE}
    stack = [root]
    while stack:
        plan = stack.pop()
        if plan is None or plan in nodes:
            continue
        if missing := [child for child in plan.children if child not in nodes]:
            stack += [plan, *missing]
        elif isinstance(plan, Branch):
            nodes[plan] = add(plan.variable, NONE, [nodes[child] for child in plan.children])
        else:
            node = nodes[plan.children[0]]
            for literal in sorted(plan.literals, key=abs, reverse=True):
                node = add(abs(literal), int(literal > 0), [] if node == NONE else [node])
            nodes[plan] = node
    return Strategy(
        np.array(variables, dtype=np.int32),
        np.array(values, dtype=np.int32),
        starts_of(children),
        np.array(list(chain.from_iterable(children)), dtype=np.int32),
        nodes[root],
    )
