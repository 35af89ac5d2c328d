"""The formula families by name, as the command line spells them: `ksat:variables=50,k=4`."""

import difflib
import inspect
import typing
from collections.abc import Callable, Iterable, Sequence
from typing import Any

from problems.formulas.games import hiring, implication_chain, random_maxsat
from problems.formulas.logistics import logistics
from problems.formulas.random_cnf import random_ksat, random_mixed_sat, random_qbf, random_ssat
from problems.formulas.scenarios import colouring, job_shop, random_projected
from ssat_backend.errors import FormulaError
from ssat_backend.formulas.formula import Formula
from ssat_backend.maxsat.problem import WeightedFormula


class Family(typing.NamedTuple):
    builder: Callable[..., Formula | WeightedFormula]
    suffix: str  # of the format that suits it

    @property
    def summary(self) -> str:
        return (self.builder.__doc__ or "").partition("\n")[0]

    @property
    def defaults(self) -> dict[str, Any]:
        parameters = inspect.signature(self.builder).parameters
        return {name: parameter.default for name, parameter in parameters.items()}


FAMILIES = {
    "ksat": Family(random_ksat, ".cnf"),
    "mixed-sat": Family(random_mixed_sat, ".cnf"),
    "qbf": Family(random_qbf, ".qdimacs"),
    "ssat": Family(random_ssat, ".ssat"),
    "job-shop": Family(job_shop, ".cnf"),
    "colouring": Family(colouring, ".cnf"),
    "logistics": Family(logistics, ".cnf"),
    "projected": Family(random_projected, ".cnf"),
    "maxsat": Family(random_maxsat, ".qwcnf"),
    "implication-chain": Family(implication_chain, ".qwcnf"),
    "hiring": Family(hiring, ".qwcnf"),
}


def parse_family(text: str) -> tuple[str, dict[str, Any]]:
    """The name and the given parameters in `name:parameter=value,...`; lists are written `3/5`."""
    name, _, settings = text.partition(":")
    name = _known(name.strip().lower().replace("_", "-"), FAMILIES, "family")
    hints = typing.get_type_hints(FAMILIES[name].builder)
    arguments = {}
    for setting in filter(str.strip, settings.split(",")):
        key, equals, value = map(str.strip, setting.partition("="))
        if not equals:
            raise FormulaError(f"{name}: write {setting!r} as name=value, and a list as 10/20")
        key = _known(key.replace("-", "_"), FAMILIES[name].defaults, f"parameter of {name}")
        if key in arguments:
            raise FormulaError(f"{name}: {key} is given twice")
        try:
            arguments[key] = _value(value, hints[key])
        except (KeyError, ValueError):
            example = spell(FAMILIES[name].defaults[key] or 0)
            raise FormulaError(
                f"{name}: {key} takes values like {example}, not {value!r}"
            ) from None
    return name, arguments


def spell(value: Any) -> str:
    """A parameter's value as `parse_family` reads it."""
    return "/".join(map(str, value)) if isinstance(value, tuple) else str(value).lower()


def _value(text: str, hint: Any) -> Any:
    kinds = (hint, *typing.get_args(hint))
    if Sequence[int] in kinds:
        return tuple(map(int, text.split("/")))
    if hint is bool:
        return {"true": True, "false": False, "1": True, "0": False}[text.lower()]
    return float(text) if float in kinds else hint(text)


def _known(word: str, words: Iterable[str], kind: str) -> str:
    known = list(words)
    if word in known:
        return word
    nearest = difflib.get_close_matches(word, known, n=1)
    advice = (
        f"did you mean {nearest[0]!r}?" if nearest else f"there are {', '.join(known) or 'none'}"
    )
    raise FormulaError(f"{word!r} is not a {kind}; {advice}")
