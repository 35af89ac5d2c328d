"""The process behind `pomdp-prime` and `python -m planning`."""

from planning.cli.startup import tune_process


def run() -> None:
    tune_process()
    from planning.cli.main import main

    main()


if __name__ == "__main__":
    run()
