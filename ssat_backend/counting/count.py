"""The entry point of model counting."""

from collections.abc import Callable
from numbers import Integral

from ssat_backend.counting.census import Census
from ssat_backend.counting.cnf import as_counting, trivial_bounds
from ssat_backend.counting.inclusion_exclusion import inclusion_exclusion
from ssat_backend.counting.mdpll import MDpll, MDpllWithComponents
from ssat_backend.counting.oracle import Oracle
from ssat_backend.counting.pops import Pops
from ssat_backend.counting.prime import count_by_prime
from ssat_backend.counting.recursion import StoppedError
from ssat_backend.errors import FormulaError
from ssat_backend.formulas.formula import Formula
from ssat_backend.solving.options import Options
from ssat_backend.solving.result import Number, Progress, Result
from ssat_backend.solving.run import Limits, Run

METHODS = ("prime", "mdpll", "mdpll-c", "pops", "inclusion-exclusion")


def count(
    formula: Formula,
    method: str = "prime",
    options: Options | None = None,
    *,
    depth: int | None = None,
    threshold: Number | float | None = None,
    time_limit: float | None = None,
    memory_limit: float | None = None,
    callback: Callable[[Progress], None] | None = None,
) -> Result:
    """Count the models of a formula from `counting_formula` or `read_counting`.

    Unweighted counts and their bounds are exact integers. Any formula whose random variables
    precede its existential ones has its value computed; one with existential variables only has
    all its models counted. With a `threshold`, stop once it is known whether the count reaches it
    (`satisfiable`). `depth` cuts inclusion-exclusion off at sets of that many clauses.
    """
    check_method(method)
    is_depth = isinstance(depth, Integral) and int(depth) >= 0
    if depth is not None and not (method == "inclusion-exclusion" and is_depth):
        raise FormulaError(
            "a depth is for the method inclusion-exclusion, and must be whole, 0 or more"
        )
    if not isinstance(options, Options | None):
        raise FormulaError(f"expected Options, not {type(options).__name__}")
    formula, options = as_counting(formula), options or Options()
    run = Run(Limits(time_limit, memory_limit, threshold, callback=callback))
    with run.catching_interrupts():
        if method == "prime":
            return count_by_prime(formula, options, run)
        try:
            census = Census(formula, run.should_stop)
        except StoppedError:
            return run.result(method, *trivial_bounds(formula))
        if method == "inclusion-exclusion":
            return inclusion_exclusion(census, run, depth, options.subsumption)
        with Oracle(census, run) as oracle:
            if method == "mdpll-c":
                return MDpllWithComponents(census, oracle, run, options).count(method)
            return (Pops if method == "pops" else MDpll)(census, oracle, run).count(method)


def check_method(method: str) -> None:
    if method not in METHODS:
        raise FormulaError(
            f"there is no counting method {method!r}; there are {', '.join(METHODS)}"
        )
