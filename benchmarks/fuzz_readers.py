"""Feed damaged formula and strategy files to the readers, and solve whatever they accept.

A reader may refuse a file with a FormulaError. Any other exception, or a value that differs from
the definition's, is a finding. Build with -DSANITIZE=ON to have the kernels watched as well.
"""

import argparse
import gzip
import math
import random
import re
import sys
import tempfile
import traceback
import warnings
from collections import Counter
from pathlib import Path

import ssat_backend as ssat

SEEDS = [
    b"c comment\np cnf 4 4\ne 1 0\nr 0.3 2 0r 0.8 3 0\ne 4 0\n-1 2 0\n1 -2 0\n1 4 0\n-4 3 0\n",
    b"p cnf 4 3\nc scale 2.5\na 1 0\ne 2 0\nr .5 3 4 0\n1 -2 3 0\n-1 2 4 0\n-3 -4 2 0\n",
    b"p cnf 3 3\na 1 0\ne 2 3 0\n1 -2 0\n-1 2 0\n2 3 0\n",
    b"p cnf 3 2\n1 -2 0\n2 3 0\n%\n0\n",
    b"# ssat 3 2 1\ne 1 3 ; note\nr 2 2 0.15 0.85\na 3 2\n1.0 2.1 0\n-1.2 3.0 -2.0 0\n",
    b"3\n2\n1 x E\n2 y R 0.3\n3 z E\n-1 2 0\n1 -2 3 0\n",
]
WORDS = [
    *b"0 1 2 3 4 -1 -2 -0 +1 e r a p c # ; % . - 1.0 -2.1 1.2.3 0.5 1e-320 1e400 nan inf".split(),
    *b"2147483648 536870911 4000000 9223372036854775808 1e-999999999999 1e99999999999999".split(),
    *b"null true [] {} [[1]] 0,5 1_0 {0} \xff \xef\xbb\xbf \xd9\xa3 \xc2\xb2 \xe2\x80\xa8".split(),
    *(b"\0", b"\n", b"\r", b"\x1c", b"", b"9" * 5000),
]
METHODS = ("auto", "search", "frontier", "diagrams")
MOST_ASSIGNMENTS = 4096  # of a formula that is also solved by definition


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--count", type=int, default=20_000)
    parser.add_argument("--seed", type=int, default=0)
    options = parser.parse_args()
    warnings.simplefilter("ignore")
    rng, outcomes = random.Random(options.seed), Counter()
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder) / "case"
        path.write_bytes(SEEDS[0])
        formula = ssat.read_formula(path)
        ssat.write_strategy(
            ssat.solve(formula, ssat.Options(strategy=True)).strategy, formula, path
        )
        strategy_file = path.read_bytes()
        for _ in range(options.count):
            is_strategy = rng.random() < 0.15
            data = damage(strategy_file if is_strategy else rng.choice(SEEDS), rng)
            path.write_bytes(data)
            try:
                outcomes[
                    try_strategy(path, formula) if is_strategy else try_formula(path, rng)
                ] += 1
            except Exception:
                outcomes["findings"] += 1
                print(f"{data!r:.600}\n{traceback.format_exc(limit=-2)}", flush=True)
    print(dict(outcomes))
    sys.exit(1 if outcomes["findings"] else 0)


def damage(data: bytes, rng: random.Random) -> bytes:
    pieces = re.split(rb"([\s,\[\]]+)", data)
    for _ in range(rng.choice([1, 1, 1, 2, 3])):
        place = rng.randrange(len(pieces))
        match rng.randrange(4):
            case 0:
                pieces[place] += rng.choice([b" ", b""]) + rng.choice(WORDS)
            case 1:
                pieces[place] = rng.choice(pieces)
            case _:
                pieces[place - place % 2] = rng.choice(WORDS)
    data = b"".join(pieces)
    if rng.random() < 0.05:
        data = gzip.compress(data, mtime=0)
    if rng.random() < 0.1:
        place = rng.randrange(len(data))
        data = data[:place] + rng.choice([b"", rng.randbytes(1) + data[place + 1 :]])
    return data


def try_formula(path: Path, rng: random.Random) -> str:
    try:
        formula = ssat.read_formula(path)
    except ssat.FormulaError:
        return "refused"
    if math.prod(formula.sizes.tolist()) > MOST_ASSIGNMENTS:
        return "read"
    options = ssat.Options(method=rng.choice(METHODS), strategy=rng.random() < 0.3)
    value, expected = ssat.solve(formula, options).value, ssat.solve_by_definition(formula)
    if float(formula.scale) < math.inf:
        assert math.isclose(value, expected, rel_tol=1e-9, abs_tol=1e-300), (
            options,
            value,
            expected,
        )
    return "solved"


def try_strategy(path: Path, formula: ssat.Formula) -> str:
    try:
        earned = ssat.evaluate_strategy(formula, ssat.read_strategy(path, formula))
    except ssat.FormulaError:
        return "refused"
    assert earned <= ssat.solve_by_definition(formula) + 1e-12
    return "evaluated"


if __name__ == "__main__":
    main()
