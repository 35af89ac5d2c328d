"""The process behind `pomdp-prime` and `python -m planning`."""

import atexit
import gc


def run() -> None:
    # Importing NumPy and SciPy makes many objects and no garbage. Collecting among them, as they
    # load and again at exit, takes a third of a short command's time.
    gc.set_threshold(50_000)
    atexit.register(gc.freeze)
    from planning.cli.main import main

    main()


if __name__ == "__main__":
    run()
