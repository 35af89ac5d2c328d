"""The bridge to the compiled search: options and numbers go in, bounds and records come out."""

import math
from collections.abc import Callable, Sequence
from decimal import Decimal
from functools import partial
from typing import Literal, NamedTuple

import numpy as np

from ssat_backend.errors import FormulaError
from ssat_backend.formulas.formula import Formula, Quantifier
from ssat_backend.prime import _kernel
from ssat_backend.prime.canonical import canonical_key, require_igraph
from ssat_backend.solving.options import Options
from ssat_backend.solving.result import WIDE, Bounds, Number, from_binary
from ssat_backend.solving.run import Run
from ssat_backend.strategies.strategy import NONE, Strategy

Output = Literal["value", "strategy", "count", "circuit", "tree"]
Binary = tuple[float, int]  # mantissa and exponent

_MAX_ENTRIES = 2**31 - 1024  # the cache numbers its entries in 32 bits
_MAX_BYTES = 2**62
_CACHE_SHARE = 0.7  # of the memory that the run has left


class Outcome(NamedTuple):
    """Bounds on the value, with what else the search was asked for."""

    bounds: Bounds
    root: int  # of the strategy or circuit
    models: int  # when counting, and finished
    is_finished: bool


class Engine:
    """A formula loaded into the kernel, whose cache and learned clauses outlive a query."""

    def __init__(
        self, formula: Formula, options: Options, run: Run, output: Output, max_nodes: int = 0
    ) -> None:
        """`max_nodes` is the size at which a traced tree is given up."""
        _check_arrays(formula)
        if options.keys == "canonical":
            require_igraph()
        self.formula = formula
        self.output = output
        self.is_usable = True
        self.kernel = _kernel.Search(
            formula.quantifiers,
            formula.sizes,
            formula.weights,
            formula.clause_starts,
            formula.literals,
            _settings(options, run, output) | {"max_nodes": min(max_nodes, _MAX_BYTES)},
            partial(canonical_key, formula),
        )

    def solve(
        self,
        run: Run,
        assumptions: Sequence[int] = (),
        *,
        convert: Callable[[Decimal, Decimal], Bounds] | None = None,
        to_the_end: bool = False,
    ) -> Outcome:
        """Search until the run's question is answered or it must stop.

        `convert` turns bounds on the probability into the run's own terms, in place of the scale.
        `to_the_end` goes on past a closed gap or a decided threshold.
        """
        n_codes = 2 * len(self.formula.weights)
        for code in assumptions:
            if not (isinstance(code, int | np.integer) and 0 <= code < n_codes):
                raise FormulaError(f"the assumption {code!r} is not a literal of the formula")
        to_bounds = convert or self._scaled
        reported: Bounds | None = None
        is_finished = True

        def poll(lower: Binary, upper: Binary) -> bool:
            nonlocal reported, is_finished
            bounds = to_bounds(from_binary(*lower), from_binary(*upper))
            if bounds != reported:
                run.report(*bounds)
                reported = bounds
            is_answered = not to_the_end and run.is_answered(*bounds)
            if is_answered or run.should_stop():
                is_finished = False
            return not is_finished

        floor = (0.0, 0) if convert or to_the_end else self._floor(run.limits.threshold)
        self.is_usable = False  # an exception, such as a second Ctrl-C, leaves the kernel midway
        try:
            lower, upper, root, digits = self.kernel.solve(list(map(int, assumptions)), floor, poll)
        except MemoryError:
            run.stop = run.stop or "memory_limit"
            bounds = reported or to_bounds(Decimal(0), Decimal(1))
            if self.output == "strategy":  # none is left to earn the lower bound
                bounds = Bounds(Decimal(0), bounds.upper)
            return Outcome(bounds, NONE, 0, is_finished=False)
        self.is_usable = True
        models = int.from_bytes(np.frombuffer(digits, np.uint32).astype("<u4").tobytes(), "little")
        bounds = to_bounds(from_binary(*lower), from_binary(*upper))
        return Outcome(bounds, root, models, is_finished)

    def strategy(self, root: int) -> Strategy:
        variables, values, starts, children = self.kernel.strategy(root)
        child_starts = np.frombuffer(starts, np.uintp).astype(np.int64)
        return Strategy(
            np.frombuffer(variables, np.int32),
            np.frombuffer(values, np.int32),
            child_starts,
            np.frombuffer(children, np.int32),
            root=len(child_starts) - 2,
        )

    def _scaled(self, lower: Decimal, upper: Decimal) -> Bounds:
        scale = self.formula.scale
        return Bounds(WIDE.multiply(lower, scale), WIDE.multiply(upper, scale))

    def _floor(self, threshold: Number | float | None) -> Binary:
        """A probability so far under the threshold that `Run.verdict` calls it less."""
        if threshold is None or threshold <= 0 or self.formula.scale <= 0:
            return 0.0, 0
        target = min(WIDE.divide(Decimal(str(threshold)), self.formula.scale), Decimal(2))
        exponent = int(target.adjusted() * math.log2(10))
        return float(WIDE.divide(target, WIDE.power(2, exponent))) * (1 - 2e-12), exponent


def require_counting_prefix(formula: Formula, purpose: str) -> None:
    """Refuse any prefix but random variables followed by existential ones."""
    is_random = formula.quantifiers == Quantifier.RANDOM
    if not np.all(formula.quantifiers[np.count_nonzero(is_random) :] == Quantifier.EXISTS):
        raise FormulaError(f"{purpose} needs random variables followed by existential ones only")


def _settings(options: Options, run: Run, output: Output) -> dict[str, str | int]:
    entries = {"off": 0, "count": options.cache_entries}.get(options.cache, _MAX_ENTRIES)
    n_bytes = _MAX_BYTES
    if options.cache == "bytes":
        room = int(min(_MAX_BYTES, max(0, _CACHE_SHARE * run.bytes_left)))
        n_bytes = min(options.cache_megabytes * 2**20, room)
    return {
        "output": output,
        "keys": options.keys,
        "branching": options.branching,
        "cache_bytes": n_bytes,
        "cache_entries": min(entries, _MAX_ENTRIES),
        "improved_watches": options.watches == "improved",
        "components": options.components,
        "learning": options.learning,
        "pure_literals": options.pure_literals,
        # A strategy must say what each gate outputs, and at the gate's own place in the prefix.
        "gates": options.gates and output != "strategy",
        "branch_and_bound": options.branch_and_bound,
        "sat_components": options.sat_components and options.learning,
        "truth_tables": options.truth_tables,
    }


def _check_arrays(formula: Formula) -> None:
    """The kernel trusts its indices, and a `Formula` may have been put together by hand."""
    starts, literals, weights = formula.clause_starts, formula.literals, formula.weights
    checks = {
        "one known quantifier for each variable": len(formula.quantifiers) == len(formula.sizes)
        and np.all(formula.quantifiers <= max(Quantifier)),
        "at least one value for each variable": np.all(formula.sizes >= 1),
        "one weight from 0 to 1 for each value": len(weights) == formula.sizes.sum(dtype=np.int64)
        and np.all((weights >= 0) & (weights <= 1 + 1e-9)),
        "clause offsets that rise through its literals": len(starts) > 0
        and np.all(np.diff(starts, prepend=0, append=len(literals)) >= 0),
        "literals of its own variables": np.all((literals >= 0) & (literals < 2 * len(weights))),
    }
    for requirement, holds in checks.items():
        if not holds:
            raise FormulaError(f"a formula needs {requirement}")
