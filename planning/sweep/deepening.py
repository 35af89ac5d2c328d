"""Find the deepest horizon that a solver finishes, in few runs.

A run that fails costs the whole time limit, so the horizon climbs from below, in strides that the
growth of the solving time suggests will still fit.
"""

import math
from collections.abc import Mapping, Sequence

from planning.sweep.rows import Job, Row

_NEGLIGIBLE_SHARE = 0.002  # of the time limit; shorter times are mostly noise


def next_job(series: Sequence[Job], rows: Mapping[Job, Row]) -> Job | None:
    """The job to try next, or None once the deepest finished horizon is next to a failure."""
    tried = {place: rows[job] for place, job in enumerate(series) if job in rows}
    failure = min((p for p, row in tried.items() if not row.is_finished), default=len(series))
    successes = [place for place in tried if place < failure]
    if not successes:
        return series[0] if failure else None
    deepest = successes[-1]
    if deepest + 1 == failure:
        return None
    room = failure - deepest
    longest = room // 2 if failure in tried else room - 1
    stride = min(longest, deepest + 2, _stride_that_fits(successes, tried))
    return series[deepest + max(1, int(stride))]


def _stride_that_fits(successes: list[int], tried: Mapping[int, Row]) -> float:
    if len(successes) < 2:
        return math.inf
    limit = tried[successes[-1]].time_limit
    earlier, later = (max(tried[p].seconds or 0, _NEGLIGIBLE_SHARE * limit) for p in successes[-2:])
    growth = math.log(later / earlier) / (successes[-1] - successes[-2])
    # Growth tends to quicken, so go only half of the way that it allows.
    return math.log(limit / later) / growth / 2 if growth > 0 else math.inf
