"""A tuner's caps on our clock, and what a time that the solver reports says about its run."""

import math
from functools import cached_property

import numpy as np

from surrogate_tune.core.calls import CAPPED, OUT, Calls, Failure
from surrogate_tune.core.timing import MEASURED_TIMES
from surrogate_tune.usercode.clock import Cap
from surrogate_tune.workers.job import Job

_FEWEST_RUNS = 8  # from which a reported time is set beside the clock
_LEAST_CORRELATION = 0.9
_LATEST_RUNS = 500
_ROUNDING = 0.999  # a solver that stops at its limit may print a little less


class Capping:
    """For one batch."""

    def __init__(self, job: Job, runs: Calls) -> None:
        """`runs` are all that are stored."""
        self._goals, self._runs = job.goals, runs
        self._objective = job.goals.stated.objective

    def cap(self, value: float) -> Cap | None:
        if math.isnan(value):
            return None
        if _is_measured(self._objective, self._runs):
            return Cap(value, value, of_cpu=self._objective == "cpu_seconds")
        start_up, rate = self._clock_line
        return Cap(value, start_up + rate * value)

    @cached_property
    def _clock_line(self) -> tuple[float, float]:
        """Our seconds against the reported time: a line above nearly all runs, or infinity if none fits."""
        runs = self._goals.judge_runs(self._runs[self._runs.succeeded][-_LATEST_RUNS:])
        reported, seconds = runs["value"][runs.succeeded], runs["seconds"][runs.succeeded]
        if len(reported) < _FEWEST_RUNS or not (np.ptp(reported) and np.ptp(seconds)):
            return math.inf, 0.0
        if np.corrcoef(reported, seconds)[0, 1] < _LEAST_CORRELATION:
            return math.inf, 0.0
        rate = float(np.polyfit(reported, seconds, 1)[0])
        return max(float(np.quantile(seconds - rate * reported, 0.95)), 0.0), rate


def _is_measured(objective: str, runs: Calls) -> bool:
    return objective in MEASURED_TIMES and OUT + objective not in runs


def with_limits_applied(job: Job, planned: Calls, finished: Calls) -> Calls:
    """Finished runs whose time is an objective. `planned` are their rows of the plan."""
    timing, objective = job.goals.timing, job.goals.stated.objective
    assert timing is not None
    caps = planned["cap"]
    if _is_measured(objective, finished):
        if "cap" not in planned:
            return finished
        # Ending a run takes a moment, so it is known to need more than its cap.
        return finished | {"cap": np.where(finished.capped, np.fmax(caps, finished[objective]), caps)}

    plan = Calls({name: planned[name] for name in ("algorithm", "problem", "setting")})
    reported = job.goals.judge_runs(plan | finished)["value"]
    statuses, failures = finished.status.copy(), finished["failure"].copy()
    # A solver that is told its limit stops there, and may then print the limit or nothing.
    used = np.where(finished.failed, finished["seconds"] / timing.unit, reported)
    for row in np.flatnonzero(job.told_their_limit[planned["algorithm"]] & (used >= _ROUNDING * caps)):
        statuses[row], failures[row] = CAPPED.status, CAPPED
    if timing.timeout and job.goals.states_penalty and not job.problems:
        for row in np.flatnonzero(reported >= _ROUNDING * timing.timeout):
            reason = f"reported a time of budget.timeout, {job.timeout:g} s, or more"
            detail = f"{objective} was {reported[row]:g}. If that is not seconds, give the output a `unit`."
            failures[row] = Failure(reason, detail, timeout=True)
            statuses[row] = failures[row].status
    return finished | {"status": statuses, "failure": failures}
