"""Telling a call that fails from a machine on which everything does.

A failure on a machine that has not shown itself to work is held in doubt, and the call is made again on
another. If it fails there too, it stands. A machine whose failures others do not repeat is set aside.
"""

from dataclasses import dataclass, field
from typing import Any

from surrogate_tune.core.calls import Failure

STRIKES = 2  # failures that others did not repeat, with no success between, which set a machine aside
SUSPICIOUS_STREAK = 5  # failures in a row, after which one that worked has to show that again
MOST_OPINIONS = 8  # machines on which one call is tried, while none is known to work


@dataclass(eq=False)
class Host:
    """Where some lanes make their calls: this machine, or one worker of a cluster."""

    name: str = "this machine"
    gone: bool = False  # it left the cluster, or was set aside
    has_worked: bool = False
    streak: int = 0
    strikes: list[Failure] = field(default_factory=list)

    @property
    def trusted(self) -> bool:
        return self.has_worked and self.streak < SUSPICIOUS_STREAK


class Doubts:
    def __init__(self) -> None:
        self.hosts: list[Host] = []
        self._failed_on: dict[Any, dict[Host, Failure]] = {}  # by the key of each call in doubt

    def may_begin(self, host: Host) -> bool:
        """A machine in doubt gets no new call, or one that fails at once would take them all."""
        return not any(host in failures for failures in self._failed_on.values())

    def may_repeat(self, host: Host, key: Any) -> bool:
        """Any may, once those that could have given another opinion have left."""
        others = self._untried(key)
        return not others or (host in others and (host.trusted or not any(other.trusted for other in others)))

    def is_doubted(self, key: Any) -> bool:
        return key in self._failed_on

    def forget(self, key: Any) -> None:
        self._failed_on.pop(key, None)

    def stands(self, host: Host, key: Any, failure: Failure | None) -> bool:
        """Whether an answer is to be stored. If not, the call must be made again."""
        if failure is None or failure.capped:
            if failure is None:
                host.has_worked, host.streak = True, 0
                host.strikes.clear()
            for other, why in self._failed_on.pop(key, {}).items():
                if other is not host and failure is None:
                    other.strikes.append(why)
            return True

        failures = self._failed_on.setdefault(key, {})
        failures[host] = failure
        if not host.trusted and self._untried(key) and len(failures) < MOST_OPINIONS:
            return False
        if len(self._failed_on.pop(key)) == 1:
            host.streak += 1
        else:  # the call was at fault
            for other in failures:
                other.streak = 0
        return True

    def condemned(self) -> list[Host]:
        return [host for host in self.hosts if not host.gone and len(host.strikes) >= STRIKES]

    def _untried(self, key: Any) -> list[Host]:
        return [host for host in self.hosts if not host.gone and host not in self._failed_on.get(key, ())]
