"""Saving and loading policies: our own format, pomdp-solve's and SARSOP's."""

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from pomdp_solvers.errors import PomdpError
from pomdp_solvers.formats.policy_json import json_text, parse_json
from pomdp_solvers.formats.policy_pomdp_solve import read_alpha, read_pg, write_alpha, write_pg
from pomdp_solvers.formats.policy_sarsop import parse_xml, xml_lines
from pomdp_solvers.formats.text import (
    TEXT_BEFORE_JSON,
    PathLike,
    holds_json,
    read_text,
    write_atomically,
)
from pomdp_solvers.model.pomdp import POMDP
from pomdp_solvers.policies.checks import check_count, check_policy
from pomdp_solvers.policies.policy import Policy

_FORMATS = {".alpha": "alpha", ".pg": "pg", ".xml": "sarsop", ".policy": "sarsop"}


def save_policy(policy: Policy, model: POMDP, path: PathLike) -> None:
    """Write the format that the name asks for: .alpha, .pg, .xml or .policy, or else our JSON."""
    if not isinstance(model, POMDP):
        raise PomdpError("save_policy takes the policy, then the model, then the path")
    check_policy(model, policy)
    check_format(path, model, policy.horizon)
    match _format_of(path):
        case "alpha":
            write_alpha(policy, model, Path(path))
        case "pg":
            write_pg(policy, model, Path(path))
        case "sarsop":
            write_atomically(path, xml_lines(policy, model))
        case _:
            write_atomically(path, json_text(policy, model))


def load_policy(
    path: PathLike,
    model: POMDP,
    horizon: int | None = None,
    *,
    start: int | None = None,
    check_model: bool = True,
) -> Policy:
    """Read a policy for `model`.

    Args:
        horizon: for pomdp-solve's formats, read this many steps from the numbered files beside
            `path`, if there are any. The other formats know their horizon.
        start: the start node of a .pg file, which then needs no .alpha file beside it.
        check_model: whether to refuse a file of ours that was made for another model.
    """
    if not isinstance(model, POMDP):
        raise PomdpError("load_policy takes the path, then the model")
    if horizon is not None:
        check_count("the horizon", horizon, least=0)
    kind = _format_of(path)
    if start is not None and kind != "pg":
        raise PomdpError(f"{path}: only a .pg file takes a start node")
    if kind == "alpha":
        return read_alpha(Path(path), model, horizon)
    if kind == "pg":
        return read_pg(Path(path), model, horizon, start)
    text = read_text(path).lstrip()
    with _naming(path):
        if not text:
            raise PomdpError("the file is empty")
        if text.startswith("<"):
            return parse_xml(text, model)
        if text.startswith("{"):
            return parse_json(text, model, check_model)
        if holds_json(text):
            raise PomdpError(TEXT_BEFORE_JSON)
        raise PomdpError(
            "not a policy file: it is neither our JSON nor SARSOP's XML, "
            "and pomdp-solve's files must be named .alpha or .pg"
        )


def check_format(path: PathLike, model: POMDP, horizon: int | None) -> None:
    """Refuse a format that cannot hold a policy for this model and horizon, before solving."""
    kind = _format_of(path)
    if kind is None:
        return
    if model.is_restricted:
        lack = "forbidden actions"
    elif horizon is None and not model.is_stationary:
        lack = "an endless policy for a time-varying model"
    elif horizon == 0 or (horizon is not None and kind == "sarsop"):
        lack = f"a policy for horizon {horizon}"
    else:
        return
    peer = "SARSOP" if kind == "sarsop" else "pomdp-solve"
    raise PomdpError(f"{path}: {peer}'s format cannot express {lack}; name the file .json")


def _format_of(path: PathLike) -> str | None:
    return _FORMATS.get(Path(Path(path).name.lower().removesuffix(".gz")).suffix)


@contextmanager
def _naming(path: PathLike) -> Iterator[None]:
    try:
        yield
    except PomdpError as error:
        raise type(error)(f"{path}: {error}") from None
