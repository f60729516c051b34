"""The CPU time of a whole tree of processes.

The system credits a process with the time of the children that it has waited for. That leaves out those that
still run, and those that outlived their parent.
"""

import ctypes
import os
import resource
import sys
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

_PR_SET_CHILD_SUBREAPER = 36  # from Linux's prctl.h
_LISTS_CHILDREN = os.path.exists("/proc/thread-self/children")


def of_ended() -> float:
    """The seconds of this process's descendants that have ended and been waited for."""
    ended = resource.getrusage(resource.RUSAGE_CHILDREN)
    return ended.ru_utime + ended.ru_stime


def of_living() -> float:
    """The seconds of its other descendants."""
    return _total(_descendants(os.getpid()))


def of_tree(pid: int) -> float:
    """The seconds of another process and of all its descendants."""
    return _total([pid, *_descendants(pid)])


@contextmanager
def adopting_orphans() -> Iterator[None]:
    """Descendants that lose their parent become our children, and so count once they have ended."""
    before = children_of(os.getpid())
    _adopt(True)
    try:
        yield
    finally:
        _adopt(False)
        for orphan in children_of(os.getpid()):
            if orphan not in before:
                with suppress(ChildProcessError):
                    os.waitpid(orphan, os.WNOHANG)


def _adopt(on: bool) -> None:
    if sys.platform == "linux":
        ctypes.CDLL(None).prctl(_PR_SET_CHILD_SUBREAPER, int(on), 0, 0, 0)


def children_of(pid: int) -> list[int]:
    """Linux lists them. Elsewhere it takes a look at every process of the machine."""
    if _LISTS_CHILDREN:
        children: list[int] = []
        with suppress(OSError):
            for thread in os.listdir(f"/proc/{pid}/task"):
                with suppress(OSError):  # it has just ended
                    children += map(int, Path(f"/proc/{pid}/task/{thread}/children").read_bytes().split())
        return children
    import psutil

    with suppress(psutil.Error):
        return [child.pid for child in psutil.Process(pid).children()]
    return []


def _descendants(pid: int) -> list[int]:
    return [own for child in children_of(pid) for own in (child, *_descendants(child))]


def _total(pids: list[int]) -> float:
    if not pids:
        return 0.0
    import psutil

    seconds = 0.0
    for pid in pids:
        with suppress(psutil.Error):
            times = psutil.Process(pid).cpu_times()
            seconds += times.user + times.system + times.children_user + times.children_system
    return seconds
