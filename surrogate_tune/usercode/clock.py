"""The time that one call has used, and whether it must end."""

import math
import time
from collections.abc import Callable
from typing import NamedTuple

from surrogate_tune.core.calls import CAPPED, Failure, timed_out

TICK = 0.1  # seconds between looks at a clock, at most
_LONGEST_TICK = 1.0  # a longer gap between two looks means that we were suspended, and the call with us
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
        self.start(float)

    def start(self, cpu_so_far: Callable[[], float]) -> None:
        self.seconds, self.cpu_seconds, self.running = 0.0, math.nan, True
        self._cpu_so_far, self._looked_at = cpu_so_far, time.monotonic()
        self._cap_at = self.cap.seconds if self.cap else math.inf

    def advance(self) -> None:
        now = time.monotonic()
        if self.running and now - self._looked_at < _LONGEST_TICK:
            self.seconds += now - self._looked_at
        self._looked_at = now

    def stop(self) -> None:
        self.advance()
        self.running = False

    @property
    def wait(self) -> float:
        """Seconds until the next look."""
        if not self.running:
            return TICK
        return max(0.0, min(TICK, min(self.timeout or math.inf, self._cap_at) - self.seconds))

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
