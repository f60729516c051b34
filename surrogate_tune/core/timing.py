"""An objective that is a run's time. Such a run can be capped, and a time-out is a known cost."""

from dataclasses import dataclass

import numpy as np

from surrogate_tune.arrays import Floats
from surrogate_tune.core.calls import Calls, Status

MEASURED_TIMES = ("seconds", "cpu_seconds")
USUAL_PENALTY = 10.0  # the "PAR10" of solver competitions
SECONDS_IN = {
    "us": 1e-6,
    "µs": 1e-6,
    "ms": 1e-3,
    "s": 1.0,
    "sec": 1.0,
    "seconds": 1.0,
    "min": 60.0,
    "h": 3600.0,
}


@dataclass(frozen=True)
class Timing:
    timeout: float | None = None  # in the objective's unit, as are all times but `unit`
    penalty: float = USUAL_PENALTY
    unit: float = 1.0  # seconds

    @property
    def failure_cost(self) -> float | None:
        """What a run that timed out, failed or was infeasible counts as."""
        return self.timeout and self.penalty * self.timeout

    def at_least(self, runs: Calls) -> Floats:
        """The time that each run which was ended would have exceeded; NaN for the others."""
        timed_out = np.where(runs.status == Status.TIMEOUT.value, self.timeout or np.nan, np.nan)
        return np.where(runs.capped, runs["cap"], timed_out)
