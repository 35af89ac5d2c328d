"""Find the model that a user names: a file, or a built-in problem."""

from pathlib import Path

from pomdp_solvers.errors import PomdpError
from pomdp_solvers.formats.files import format_suffix, load
from pomdp_solvers.model.pomdp import POMDP
from problems.catalogue import build
from ssat_backend.formats.files import FORMAT_OF_SUFFIX, read_formula
from ssat_backend.formulas.formula import Formula

_OTHER_FILES = {
    **dict.fromkeys(FORMAT_OF_SUFFIX, ("a formula", "ssat")),
    **dict.fromkeys((".uai", ".bif"), ("a network", "infer")),
    ".qwcnf": ("a MAX-SAT problem", "maxsat"),
}


def names_a_file(source: str) -> bool:
    """Built-in names have no dot or slash before their parameters."""
    return any(mark in source.partition(":")[0] for mark in "./\\*")


def find_model(source: str, discount: float | None = None) -> POMDP:
    """An existing file wins over a built-in name such as `tiger` or `rocksample:n=4,k=4`."""
    if (suffix := format_suffix(source)) in _OTHER_FILES:
        kind, command = _OTHER_FILES[suffix]
        raise PomdpError(f"{source} names {kind}, not a POMDP: see `pomdp-prime {command}`")
    model = load(source) if Path(source).is_file() or names_a_file(source) else build(source)
    return model if discount is None else model.with_discount(discount)


def find_model_or_formula(source: str, discount: float | None = None) -> POMDP | Formula:
    """Formula files are known by their suffix."""
    if format_suffix(source) not in FORMAT_OF_SUFFIX:
        return find_model(source, discount)
    if discount is not None:
        raise PomdpError(f"{source} is a formula, which has no discount")
    return read_formula(source)
