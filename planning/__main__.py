"""`python -m planning` is the `pomdp-prime` command."""

from planning.cli.main import main

if __name__ == "__main__":
    main()
