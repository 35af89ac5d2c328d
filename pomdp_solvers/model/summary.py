"""What there is to say about a model at a glance, for `info` and for notebooks."""

import html
from collections.abc import Hashable, Sequence
from typing import TYPE_CHECKING, Any

import numpy as np

from pomdp_solvers.model.names import label

if TYPE_CHECKING:
    from pomdp_solvers.model.pomdp import POMDP

_NAMES_SHOWN = 6


def facts(model: "POMDP") -> dict[str, Any]:
    """Sizes and properties as plain values. Rewards are to be maximised, as everywhere."""
    stages = model.stages
    paid = np.concatenate(
        [s.reward.ravel() if s.allowed is None else s.reward[s.allowed] for s in stages]
    )
    return {
        "states": model.n_states,
        "actions": model.n_actions,
        "observations": model.n_observations,
        "discount": model.discount,
        "values": "cost" if model.is_cost else "reward",
        "least_reward": float(paid.min()) if len(paid) else 0.0,
        "greatest_reward": float(paid.max()) if len(paid) else 0.0,
        "initial_states": int(np.count_nonzero(model.initial)),
        "terminal_states": int(model.terminal.sum()),
        "has_terminal_reward": bool(model.terminal_reward.any()),
        "is_restricted": model.is_restricted,
        "stages": len(stages),
        "transition_entries": sum(int(m.nnz) for s in stages for m in s.transition),
        "observation_entries": sum(int(m.nnz) for s in stages for m in s.observation),
        "fingerprint": model.fingerprint,
    }


def overview(model: "POMDP") -> dict[str, str]:
    """The same for people: what does not apply is left out."""
    known = facts(model)
    least, greatest = known["least_reward"], known["greatest_reward"]
    if model.is_cost:
        least, greatest = 0.0 - greatest, 0.0 - least
    rows = {
        "states": _counted(model.states),
        "actions": _counted(model.actions),
        "observations": _counted(model.observations),
        "discount": f"{model.discount:.10g}",
        f"{known['values']}s": f"{least:.6g} to {greatest:.6g}",
        "initial states": _counted([model.states[s] for s in np.flatnonzero(model.initial)]),
    }
    if model.terminal.any():
        rows["terminal states"] = _counted(
            [model.states[s] for s in np.flatnonzero(model.terminal)]
        )
    if known["has_terminal_reward"]:
        rows[f"terminal {known['values']}"] = "paid where the run ends"
    if model.is_restricted:
        rows["restrictions"] = "some actions are forbidden in some states"
    if not model.is_stationary:
        rows["time"] = f"{known['stages']} stages, of which the last repeats"
    rows["non-zeros"] = (
        f"{known['transition_entries']:,} in T, {known['observation_entries']:,} in O"
    )
    return rows


def as_html(model: "POMDP") -> str:
    left = 'style="text-align: left"'
    rows = "".join(
        f"<tr><th {left}>{key}</th><td {left}>{html.escape(text)}</td></tr>"
        for key, text in overview(model).items()
    )
    # The classes keep MathJax from reading a name with dollar signs as a formula.
    return f'<table class="tex2jax_ignore mathjax_ignore"><caption>POMDP</caption>{rows}</table>'


def _counted(names: Sequence[Hashable]) -> str:
    texts = [label(name)[:40] for name in names[:_NAMES_SHOWN]]
    shown = [text if text.isprintable() else ascii(text) for text in texts]
    return f"{len(names):,} ({', '.join(shown)}{', ...' * (len(names) > _NAMES_SHOWN)})"
