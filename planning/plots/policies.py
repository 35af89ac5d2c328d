"""Policies as graphs of their nodes, and as trees of what may be observed."""

import copy
from collections import defaultdict, deque

import numpy as np
from matplotlib.axes import Axes

from planning.plots.diagrams import Arrow, Box, Diagram
from planning.plots.drawing import draw_diagram
from planning.plots.style import full_name
from pomdp_solvers.errors import PomdpError
from pomdp_solvers.model.beliefs import observation_probabilities
from pomdp_solvers.model.pomdp import POMDP
from pomdp_solvers.policies import graphs
from pomdp_solvers.policies.agent import Agent
from pomdp_solvers.policies.checks import check_count, check_policy
from pomdp_solvers.policies.policy import NO_NODE, Policy, PolicyGraph

_NO_DECISION = Box(("no decision",), is_dashed=True)
_MOST_ARROWS_A_NODE = 4  # on average, in a picture of `max_nodes` nodes


def policy_graph(
    model: POMDP, policy: Policy, ax: Axes | None = None, *, trim: bool = True, max_nodes: int = 60
) -> Axes:
    """A policy as a graph: a box for each action, an arrow for each observation.

    The start has a heavy border. With `trim`, the graph is that of `planning.policy_graph`.
    Without it a `PolicyGraph` is drawn as it is, and nodes that no path leads to are dashed.
    """
    diagram = _graph(model, policy, trim, max_nodes)
    if len(diagram.arrows) > (most := _MOST_ARROWS_A_NODE * max_nodes):
        raise _too_large(f"graph has {len(diagram.arrows):,} arrows, and the limit is {most:,}")
    return draw_diagram(diagram, ax)


def policy_tree(
    model: POMDP, policy: Policy, ax: Axes | None = None, *, depth: int = 3, max_nodes: int = 100
) -> Axes:
    """A policy's first `depth` decisions, with each observation that can occur and its chance."""
    return draw_diagram(_tree(model, policy, depth, max_nodes), ax)


def policy_dot(
    model: POMDP,
    policy: Policy,
    *,
    depth: int | None = None,
    trim: bool = True,
    max_nodes: int = 10_000,
) -> str:
    """The policy's graph in Graphviz's DOT language or, given a `depth`, its tree."""
    if depth is None:
        return _graph(model, policy, trim, max_nodes).as_dot()
    return _tree(model, policy, depth, max_nodes).as_dot()


def _graph(model: POMDP, policy: Policy, trim: bool, max_nodes: int) -> Diagram:
    check_policy(model, policy)
    check_count("max_nodes", max_nodes, least=1)
    if trim or not isinstance(policy, PolicyGraph):
        policy = graphs.policy_graph(model, policy, max_beliefs=max(100 * max_nodes, 20_000))
    if (n_nodes := len(policy.actions)) > max_nodes:
        raise _too_large(f"graph has {n_nodes:,} nodes, and the limit is {max_nodes:,}")
    if policy.start == NO_NODE:
        return Diagram([_NO_DECISION])

    reached, layer = set(), {int(policy.start)}
    while layer:
        reached |= layer
        layer = set(policy.successors[list(layer)].ravel().tolist()) - reached - {NO_NODE}
    diagram = Diagram(start=int(policy.start))
    for node, action in enumerate(policy.actions.tolist()):
        diagram.add(Box((full_name(model.actions[action]),), action, is_dashed=node not in reached))
        leading_to = defaultdict(list)
        for name, target in zip(model.observations, policy.successors[node].tolist(), strict=True):
            if target != NO_NODE:
                leading_to[target].append(full_name(name))
        for target, names in leading_to.items():
            is_any = len(names) == model.n_observations > 1
            diagram.arrows.append(Arrow(node, target, ("(any)",) if is_any else tuple(names)))
    return diagram


def _tree(model: POMDP, policy: Policy, depth: int, max_nodes: int) -> Diagram:
    check_count("depth", depth, least=1)
    check_count("max_nodes", max_nodes, least=1)
    root = Agent(model, policy)
    if policy.horizon == 0:
        return Diagram([_NO_DECISION])
    diagram = Diagram(is_tree=True, is_sideways=True)
    waiting: deque[tuple[Agent, int | None, tuple[str, ...]]] = deque([(root, None, ())])
    while waiting:
        agent, parent, label = waiting.popleft()
        if agent.is_done:
            diagram.add(Box(("end",), is_round=False), parent, label)
            continue
        action = model.action_index(agent.act())
        node = diagram.add(Box((full_name(model.actions[action]),), action), parent, label)
        if agent.step + 1 in (depth, policy.horizon):
            continue
        chances = observation_probabilities(model.stage(agent.step), agent.belief_vector, action)
        if len(diagram.boxes) + len(waiting) + np.count_nonzero(chances) > max_nodes:
            raise PomdpError(
                f"the tree has more than {max_nodes:,} nodes at depth {agent.step + 2}: "
                "lower the depth, or raise max_nodes"
            )
        for seen in np.flatnonzero(chances):
            follower = copy.copy(agent)
            follower.observe(model.observations[seen])
            words = f"{full_name(model.observations[seen])} ({chances[seen]:.3g})"
            waiting.append((follower, node, (words,)))
    return diagram


def _too_large(cause: str) -> PomdpError:
    return PomdpError(f"the {cause}: draw the policy as a tree, write DOT, or raise max_nodes")
