"""The largest models that we accept, checked before anything of that size is allocated."""

from pomdp_solvers.errors import PomdpError

MAX_NAMES = {"state": 5_000_000, "action": 100_000, "observation": 1_000_000}
MAX_ROWS = 50_000_000  # actions x states
MAX_ENTRIES = 50_000_000  # the non-zeros of one table, once a file's wildcards are expanded
MAX_REWARD = 1e100  # in size; far enough from overflow that no sum of rewards reaches it
MAX_DISCOVERED_STATES = 200_000  # the default of `max_states`


def check_count(kind: str, count: int) -> None:
    if count < 1:
        raise PomdpError(f"a model needs at least one {kind}")
    if count > MAX_NAMES[kind]:
        raise PomdpError(f"{count:,} {kind}s are more than the limit of {MAX_NAMES[kind]:,}")


def check_rows(n_actions: int, n_states: int) -> None:
    if n_actions * n_states > MAX_ROWS:
        raise PomdpError(
            f"{n_actions:,} actions x {n_states:,} states are more than the limit of "
            f"{MAX_ROWS:,} rows"
        )


def check_entries(table: str, count: int) -> None:
    if count > MAX_ENTRIES:
        raise PomdpError(
            f"the {table} table would hold {count:,} entries, more than the limit of "
            f"{MAX_ENTRIES:,}"
        )
