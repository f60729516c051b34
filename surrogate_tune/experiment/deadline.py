"""`budget.time`: how much of it the search may use, and how many runs that is likely to pay for."""

import math
from bisect import bisect_left

import numpy as np

from surrogate_tune.arrays import differ
from surrogate_tune.config.experiment import Experiment
from surrogate_tune.store.files import Writer
from surrogate_tune.workers.pool import Pool

MOST_FOR_VALIDATION = 1 / 3  # of the time
_MARGIN = 1.2  # on the time that validation is expected to take
_LATEST_SHARE = 0.3  # of the runs, or of the time: what says how long runs now take
_EARLIEST_RUNS = 1000  # among which the default is looked for
_FIRST_GUESS, _MOST_GROWTH = 20, 10  # runs; and times the finished runs, while their pace is uncertain


class Deadline:
    def __init__(self, experiment: Experiment, writer: Writer, pool: Pool) -> None:
        self._experiment, self._writer, self._pool = experiment, writer, pool
        self._limit = experiment.config.budget.time or math.inf
        self._ledger = writer.stored.tuning
        self._reserve = (-math.inf, 0.0)  # when it was worked out, and its seconds
        self._times, self._finished = [0.0], [0]  # at each estimate

    def lift(self) -> None:
        """For work that is no part of the budget."""
        self._limit = math.inf

    @property
    def left(self) -> float:
        return self._limit - self._writer.seconds

    @property
    def left_to_search(self) -> float:
        """Less what must follow the search: validation, or fresh evaluations of a noisy design."""
        if self._limit == math.inf:
            return math.inf
        if self._writer.seconds > self._reserve[0] + self._limit / 200:
            seconds = _MARGIN * (self._validation_seconds() + self._fresh_seconds()) / self._pool.size
            self._reserve = (self._writer.seconds, min(seconds, MOST_FOR_VALIDATION * self._limit))
        return self.left - self._reserve[1]

    def affordable_runs(self) -> int | None:
        """All told, at the latest pace. While any time is left, that is more than are planned."""
        if self._limit == math.inf:
            return None
        now, finished = self._writer.seconds, self._ledger.finished
        since = max(bisect_left(self._times, (1 - _LATEST_SHARE) * now) - 1, 0)
        pace = (finished - self._finished[since]) / (now - self._times[since])
        self._times.append(now)
        self._finished.append(finished)
        first = _FIRST_GUESS * len(self._experiment.algorithms)
        likely = finished + pace * max(self.left_to_search, 0.0) if finished else first
        return max(int(min(likely, first + _MOST_GROWTH * finished)), self._ledger.planned + self._pool.size)

    def _validation_seconds(self) -> float:
        """Half of its runs are like the latest ones that were not capped, and half like the default's."""
        runs = self._ledger.runs[: self._ledger.prefix]
        rows = np.flatnonzero(~runs.capped)
        if not (len(rows) and self._experiment.validation_runs):
            return 0.0
        latest = runs["seconds"][rows[int((1 - _LATEST_SHARE) * len(rows)) :]]
        space, first = self._experiment.scope.parameters, runs[rows[:_EARLIEST_RUNS]]
        default = space.conform(space.default_codes[None])[0]
        at_default = first["seconds"][~differ(first["setting"], default)]
        theirs = at_default if len(at_default) else first["seconds"]
        return self._experiment.validation_runs * float(latest.mean() + theirs.mean()) / 2

    def _fresh_seconds(self) -> float:
        calls = self._ledger.evaluations(0)
        if not (len(calls) and any(problem.noisy for problem in self._experiment.built)):
            return 0.0
        seconds = calls["seconds"][~calls.pending]
        count = max(self._experiment.job.final_evaluations, self._pool.size)
        return count * float(seconds.mean()) if len(seconds) else 0.0
