"""Our own policy format: versioned JSON that records which model the policy was made for."""

import hashlib
import json
from typing import Any

import numpy as np

from pomdp_solvers.errors import PomdpError
from pomdp_solvers.model.names import label, quoted
from pomdp_solvers.model.pomdp import POMDP
from pomdp_solvers.policies.checks import InvalidPolicyError, check_count, check_policy
from pomdp_solvers.policies.policy import Policy, PolicyGraph, VectorPolicy

FORMAT = "pomdp-prime policy"
VERSION = 1
_MOST_OPTIONAL_VALUES = 1_000_000  # a graph runs without its vectors, so large ones are left out


def json_text(policy: Policy, model: POMDP) -> str:
    record: dict[str, Any] = {
        "format": FORMAT,
        "version": VERSION,
        "model": _description(model),
        "horizon": None if policy.horizon is None else int(policy.horizon),
    }
    if isinstance(policy, PolicyGraph):
        record |= {
            "kind": "graph",
            "start": int(policy.start),
            "actions": policy.actions.tolist(),
            "successors": policy.successors.tolist(),
        }
        vectors = policy.vectors
        if vectors is not None and 0 < vectors.size <= _MOST_OPTIONAL_VALUES:
            record["vectors"] = vectors.tolist() if np.isfinite(vectors).all() else None
    else:
        record |= {
            "kind": "vectors",
            "actions": [actions.tolist() for actions in policy.actions],
            "vectors": [vectors.tolist() for vectors in policy.vectors],
        }
    fields = (
        f'  "{key}": {json.dumps(value, separators=(",", ":"), allow_nan=False)}'
        for key, value in record.items()
    )
    return "{\n" + ",\n".join(fields) + "\n}\n"


def parse_json(text: str, model: POMDP, check_model: bool) -> Policy:
    try:
        record = json.loads(text)
    except json.JSONDecodeError as error:
        raise PomdpError(f"line {error.lineno}: damaged JSON ({error.msg})") from None
    except (RecursionError, ValueError):
        raise PomdpError("damaged JSON (it nests too deeply, or a number is too long)") from None
    if record.get("format") != FORMAT:
        raise PomdpError(f'not a policy file: it lacks "format": "{FORMAT}"')
    if (version := _field(record, "version")) != VERSION:
        raise PomdpError(
            f"the file has format version {quoted(version)}, and this pomdp-prime reads "
            f"version {VERSION}; a newer release may read it"
        )
    if check_model:
        _check_model(_field(record, "model"), model)
    policy = _policy(record, model)
    check_policy(model, policy)
    return policy


def _description(model: POMDP) -> dict[str, Any]:
    """Names are there for whoever reads the file: the policy and the digests go by index."""
    return {
        "states": model.n_states,
        "actions": [label(action) for action in model.actions],
        "observations": [label(observation) for observation in model.observations],
        "discount": model.discount,
        "tables": model.fingerprint,
        "initial": hashlib.sha256(model.initial.astype("<f4").tobytes()).hexdigest(),
    }


def _check_model(saved: Any, model: POMDP) -> None:
    given = _description(model)
    for key in ("states", "actions", "observations"):
        was, now = (len(x) if isinstance(x, list) else x for x in (_field(saved, key), given[key]))
        if was != now:
            raise InvalidPolicyError(
                f"the policy is for another model: that had {quoted(was)} {key}, this has {now}"
            )
    differences = {
        "tables": "its probabilities or rewards differ",
        "discount": f"its discount was {quoted(_field(saved, 'discount'))}, not {model.discount}",
        "initial": "its initial belief differs",
    }
    for key, difference in differences.items():
        if _field(saved, key) != given[key]:
            raise InvalidPolicyError(
                f"the policy is for another model: {difference}. "
                "To use it all the same, pass check_model=False (--any-model)"
            )


def _policy(record: dict[str, Any], model: POMDP) -> Policy:
    horizon, kind, actions = (_field(record, key) for key in ("horizon", "kind", "actions"))
    if horizon is not None:
        horizon = _whole("the horizon", horizon, least=0)
    if kind == "graph":
        successors = _array(_field(record, "successors"), "successors", int)
        vectors = record.get("vectors")
        return PolicyGraph(
            _array(actions, "actions", int),
            successors if successors.size else successors.reshape(0, model.n_observations),
            _whole('"start"', _field(record, "start"), least=-1),
            horizon,
            None if vectors is None else _array(vectors, "vectors", float),
        )
    if kind != "vectors":
        raise PomdpError(f'"kind" must be "graph" or "vectors", not {quoted(kind)}')
    vectors = _field(record, "vectors")
    if not isinstance(vectors, list) or not isinstance(actions, list):
        raise PomdpError('"vectors" and "actions" must be lists, with an item for each step')
    return VectorPolicy(
        tuple(_array(step, "vectors", float) for step in vectors),
        tuple(_array(step, "actions", int) for step in actions),
        horizon,
    )


def _whole(what: str, number: Any, least: int) -> int:
    if isinstance(number, float) and number.is_integer():
        number = int(number)
    check_count(what, number, least)
    return int(number)


def _field(record: Any, key: str) -> Any:
    if not isinstance(record, dict) or key not in record:
        raise PomdpError(f'the file lacks the field "{key}"')
    return record[key]


def _array(values: Any, key: str, kind: type) -> np.ndarray:
    wanted = "whole numbers" if kind is int else "finite numbers"
    error = PomdpError(f'"{key}" must hold {wanted}, in rows of one length')
    try:
        array = np.array(values)
    except ValueError:
        raise error from None
    if array.size and not (array.dtype.kind in "if" and np.isfinite(array).all()):
        raise error
    # Tools that know only floats write 2.0 for 2.
    if kind is int and array.size and (array != array.clip(-(2**31), 2**31).round()).any():
        raise error
    return array.astype(kind)
