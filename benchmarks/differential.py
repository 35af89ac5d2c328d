"""Hold SSAT-Prime's search, under random settings of every switch, to independent answers.

To check memory and undefined behaviour too, build with -DSANITIZE=ON, preload the sanitizer's
library and pass the module that was built as --kernel. A failing seed belongs in the tests.
"""

import argparse
import importlib.util
import sys
from collections import Counter
from pathlib import Path

sys.path.insert(0, str(Path(__file__).resolve().parents[1] / "tests/support"))


def use_kernel(path: Path) -> None:
    spec = importlib.util.spec_from_file_location("ssat_backend.prime._kernel", path)
    if spec is None or spec.loader is None or not path.is_file():
        sys.exit(f"{path} is not a compiled module")
    sys.modules[spec.name] = importlib.util.module_from_spec(spec)
    spec.loader.exec_module(sys.modules[spec.name])


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--formulas", type=int, default=100_000, metavar="N")
    parser.add_argument("--first-seed", type=int, default=0, metavar="SEED")
    parser.add_argument("--small", action="store_true", help="only formulas solved by definition")
    parser.add_argument("--kernel", type=Path, metavar="FILE", help="use this compiled module")
    arguments = parser.parse_args()
    if arguments.kernel:
        use_kernel(arguments.kernel)
    run_trial = importlib.import_module("search_trials").run_trial

    failures = 0
    trials_using: Counter[str] = Counter()
    for done in range(1, arguments.formulas + 1):
        seed = arguments.first_seed + done - 1
        try:
            statistics = run_trial(seed, arguments.small)
            trials_using.update(name for name, count in statistics.items() if count)
        except AssertionError as error:
            failures += 1
            print(f"seed {seed}: {error!r}", flush=True)
        if done % 5000 == 0:
            print(f"{done} formulas", flush=True)
    for name, count in sorted(trials_using.items()):
        print(f"{name:<20} in {count:>7} trials")
    print(f"{failures} disagreements in {arguments.formulas} formulas")
    return 1 if failures else 0


if __name__ == "__main__":
    sys.exit(main())
