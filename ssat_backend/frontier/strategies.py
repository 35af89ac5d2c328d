"""From the kernel's plans, which speak of outcomes, to a strategy, which speaks of variables."""

import numpy as np

from ssat_backend.formulas.formula import Quantifier
from ssat_backend.frontier import _kernel
from ssat_backend.frontier.game import Fork, Game, Indices
from ssat_backend.frontier.tables import ANY_VALUE
from ssat_backend.strategies.strategy import NONE, Strategy


class StrategyBuilder:
    """Collects nodes in batches, children first."""

    def __init__(self) -> None:
        self._batches: list[tuple[Indices, ...]] = [(np.empty(0, dtype=np.int64),) * 4]
        self._count = 0

    def add(self, variable: int, values: Indices, children: Indices) -> Indices:
        """Add a node for each value and row of children, and return their numbers."""
        count, arity = children.shape
        batch = np.full(count, variable), values, np.full(count, arity), children.ravel()
        self._batches.append(batch)
        self._count += count
        return np.arange(self._count - count, self._count)

    def build(self, root: int) -> Strategy:
        variables, values, arities, children = map(np.concatenate, zip(*self._batches, strict=True))
        return Strategy(
            variables.astype(np.int32),
            values.astype(np.int32),
            np.cumsum(np.append(0, arities)),
            children.astype(np.int32),
            root,
        )


def extract_strategy(game: Game, solver: _kernel.Solver, root_plan: int) -> Strategy:
    """The strategy of a plan at the root. Plans that are equal become one subgraph."""
    reached = []
    plans = np.array([root_plan])
    for stage in game.stages:
        plans = np.unique(plans[plans != NONE]).astype(np.int64)
        steps, lengths = solver.steps(plans)
        reached.append((stage, plans, lengths, steps[::2] - stage.first_outcome, steps[1::2]))
        plans = steps[1::2]

    builder = StrategyBuilder()
    later_plans, later_nodes = np.array([NONE]), np.array([NONE])
    for stage, plans, lengths, paths, followers in reversed(reached):
        owners = np.repeat(np.arange(len(plans)), lengths)
        nodes = later_nodes[np.searchsorted(later_plans, followers)]
        for fork in reversed(stage.forks):
            owners, paths, nodes = _step_back(builder, fork, owners, paths, nodes)
        later_plans, later_nodes = np.append(NONE, plans), np.full(len(plans) + 1, NONE)
        later_nodes[owners + 1] = nodes
    return builder.build(int(later_nodes[-1]))


def _step_back(
    builder: StrategyBuilder, fork: Fork, owners: Indices, paths: Indices, nodes: Indices
) -> tuple[Indices, Indices, Indices]:
    """Given the node that follows each plan's paths, find the same for the paths one shorter."""
    parents, values = fork.parents[paths], fork.values[paths]
    minds = values != ANY_VALUE
    variable = fork.layer.variable
    if fork.layer.quantifier == Quantifier.EXISTS:
        nodes[minds] = builder.add(variable, values[minds], nodes[minds, None])
        return owners, parents, nodes
    keys = owners * (fork.parents[-1] + 1) + parents
    _, firsts, groups = np.unique(keys, return_index=True, return_inverse=True)
    is_branch = minds[firsts]
    children = np.full((np.count_nonzero(is_branch), len(fork.layer.value_weights)), NONE)
    children[np.cumsum(is_branch)[groups[minds]] - 1, values[minds]] = nodes[minds]
    nodes = nodes[firsts]
    nodes[is_branch] = builder.add(variable, np.full(len(children), NONE), children)
    return owners[firsts], parents[firsts], nodes
