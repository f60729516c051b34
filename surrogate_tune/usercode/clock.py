"""The time that one call has used, and whether it must end."""

import math
import time
from collections.abc import Callable
from typing import NamedTuple

from surrogate_tune.core.calls import CAPPED, Failure, timed_out

TICK = 0.1  # seconds between looks at the clock of a young call
_LONGEST_TICK = 0.4  # and of an old one, so that hundreds of waiting calls cost little
_TICK_PER_AGE = 0.02  # between the two, a tick is this share of the call's age
_SUSPENSION = 1.0  # a longer gap between two looks means that we were suspended, and the call with us
_SHORTEST_CPU_TICK = 0.01  # the system counts CPU time no finer


class Cap(NamedTuple):
    """Where a timed run can no longer beat the leader."""

    value: float  # in the objective's unit
    seconds: float = math.inf  # the same on our clock, if we can tell
    of_cpu: bool = False


class Clock:
    """Its owner looks at it at every tick, through `expired`."""

    def __init__(
        self, timeout: float | None = None, cap: Cap | None = None, whole_tree: bool = False
    ) -> None:
        """With `whole_tree`, the CPU time is to include processes that no parent waits for."""
        self.timeout, self.cap, self.whole_tree = timeout, cap, whole_tree
        self.suspensions: list[tuple[float, float]] = []  # from and until, in monotonic time
        self.start(float)

    def start(self, cpu_so_far: Callable[[], float]) -> None:
        self.seconds, self.cpu_seconds, self.running = 0.0, math.nan, True
        self._cpu_so_far, self._looked_at = cpu_so_far, time.monotonic()
        self._started_at = self._looked_at
        self._cap_at = self.cap.seconds if self.cap else math.inf

    def advance(self) -> None:
        now = time.monotonic()
        if now - self._looked_at >= _SUSPENSION:
            self.suspensions.append((self._looked_at, now))
        elif self.running:
            self.seconds += now - self._looked_at
        self._looked_at = now

    def stop(self) -> None:
        self.advance()
        self.running = False

    def suspended_between(self, start: float, end: float) -> float:
        return sum(max(0.0, min(end, until) - max(start, since)) for since, until in self.suspensions)

    @property
    def uncounted(self) -> float:
        """The seconds since the start that are neither on the clock nor among its suspensions."""
        now = time.monotonic()
        return now - self._started_at - self.suspended_between(self._started_at, now) - self.seconds

    @property
    def left(self) -> float:
        """Seconds until the call may have to end."""
        return min(self.timeout or math.inf, self._cap_at) - self.seconds

    @property
    def wait(self) -> float:
        """Seconds until the next look."""
        age = self._looked_at - self._started_at
        tick = min(max(TICK, _TICK_PER_AGE * age), _LONGEST_TICK)
        return max(0.0, min(tick, self.left)) if self.running else tick

    def expired(self) -> Failure | None:
        self.advance()
        if self.timeout and self.seconds >= self.timeout:
            return timed_out(self.timeout, "")
        if self.cap is None or self.seconds < self._cap_at:
            return None
        if self.cap.of_cpu:
            self.cpu_seconds = self._cpu_so_far()
            if (left := self.cap.seconds - self.cpu_seconds) > 0:  # it waited for a core, or the disk
                self._cap_at = self.seconds + max(left, _SHORTEST_CPU_TICK)
                return None
        return CAPPED
