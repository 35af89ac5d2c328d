"""The one table of switches. The command line and the docs are generated from it."""

from dataclasses import dataclass, field, fields
from typing import Any

from ssat_backend.errors import FormulaError


def _switch(default: bool, help_text: str) -> Any:
    return field(default=default, metadata={"help": help_text})


def _choice(choices: tuple[str, ...], help_text: str) -> Any:
    """The first choice is the default."""
    return field(default=choices[0], metadata={"help": help_text, "choices": choices})


def _amount(default: int, help_text: str) -> Any:
    return field(default=default, metadata={"help": help_text, "minimum": 1})


@dataclass(frozen=True, kw_only=True)
class Options:
    """Which techniques to use. They change the time that an answer takes, never the answer.

    Each field's metadata holds its `help` and, where they apply, its `choices` or `minimum`.
    """

    method: str = _choice(
        ("auto", "search", "frontier", "diagrams"), "One method, or whichever suits the formula."
    )
    strategy: bool = _switch(False, "Record a strategy for the existential variables.")

    preprocess: bool = _switch(True, "Simplify the formula before solving it.")
    units: bool = _switch(True, "Preprocessing: assign forced and pure variables.")
    universal_reduction: bool = _switch(True, "Preprocessing: drop universals that end a clause.")
    subsumption: bool = _switch(True, "Preprocessing: remove subsumed clauses and literals.")
    equivalences: bool = _switch(True, "Preprocessing: merge equivalent variables.")
    definitions: bool = _switch(True, "Preprocessing: eliminate defined variables.")
    sat_oracle: bool = _switch(True, "Ask a SAT solver where the value may be 0 or 1.")
    diagrams: bool = _switch(True, "Let decision diagrams take turns with the search.")

    watches: str = _choice(
        ("improved", "plain"), "Improved watches see in constant time that a clause is satisfied."
    )
    components: bool = _switch(True, "Solve independent parts of a formula separately.")
    cache: str = _choice(
        ("bytes", "count", "unrestricted", "off"),
        "What limits the component cache, which drops its least recently used entries.",
    )
    cache_megabytes: int = _amount(2048, "The size of a cache that is limited in bytes.")
    cache_entries: int = _amount(1_000_000, "The size of a cache that is limited by count.")
    keys: str = _choice(
        ("projected", "basic", "canonical"),
        "How the cache recognises a component; canonical keys need the extra 'symmetry'.",
    )
    learning: bool = _switch(True, "Learn a clause from each conflict.")
    pure_literals: bool = _switch(True, "Assign variables that have a dominant value.")
    gates: bool = _switch(
        True, "Branch on gate outputs with their inputs, and drop gates that nothing reads."
    )
    branching: str = _choice(
        ("structure", "activity", "occurrences", "prefix"),
        "How to choose a variable within the outermost block.",
    )
    branch_and_bound: bool = _switch(True, "Skip branches that cannot change the value.")
    sat_components: bool = _switch(
        True, "Solve purely existential components by backjumping and restarts."
    )
    truth_tables: str = _choice(
        ("adaptive", "always", "off"),
        "Solve or bound small components by truth table; adaptive does so where it has paid.",
    )

    frontier_cache: bool = _switch(True, "Frontier method: cache normalised weight vectors.")
    frontier_bounds: bool = _switch(True, "Frontier method: prune by lower and upper bounds.")
    frontier_backward: bool = _switch(True, "Frontier method: build vector sets backward.")

    def __post_init__(self) -> None:
        for option in fields(self):
            value, rules = getattr(self, option.name), option.metadata
            if "choices" in rules:
                is_valid = value in rules["choices"]
                expected = "one of " + ", ".join(rules["choices"])
            elif "minimum" in rules:
                is_valid = type(value) is int and value >= rules["minimum"]
                expected = f"a whole number of at least {rules['minimum']}"
            else:
                is_valid, expected = isinstance(value, bool), "True or False"
            if not is_valid:
                raise FormulaError(f"the option {option.name} must be {expected}, not {value!r}")
