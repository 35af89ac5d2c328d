"""Stop a solver at a chosen point of its work, whatever the clock says."""

from pomdp_solvers.solving.run import Run, Settings


class StopsAfter(Run):
    """A run that reaches its time limit after it has been polled `n_polls` times."""

    def __init__(self, n_polls, horizon, **settings):
        super().__init__(Settings(**settings), horizon)
        self._polls_left = n_polls

    def should_stop(self, bytes_needed=0):
        self._polls_left -= 1
        if self._polls_left < 0:
            self.stop = "time_limit"
        return self.stop is not None
