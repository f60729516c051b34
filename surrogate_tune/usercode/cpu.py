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
from typing import Any

_PR_SET_CHILD_SUBREAPER = 36  # from Linux's prctl.h


def of_ended() -> float:
    """The seconds of this process's descendants that have ended and been waited for."""
    ended = resource.getrusage(resource.RUSAGE_CHILDREN)
    return ended.ru_utime + ended.ru_stime


def of_living() -> float:
    """The seconds of its other descendants."""
    return _total(_children(recursive=True))


def of_tree(pid: int) -> float:
    """The seconds of another process and of all its descendants."""
    import psutil

    with suppress(psutil.Error):
        process = psutil.Process(pid)
        return _total([process, *process.children(recursive=True)])
    return 0.0


@contextmanager
def adopting_orphans() -> Iterator[None]:
    """Descendants that lose their parent become our children, and so count once they have ended."""
    before = _children()
    _adopt(True)
    try:
        yield
    finally:
        _adopt(False)
        for orphan in _children():
            if orphan not in before:
                with suppress(ChildProcessError):
                    os.waitpid(orphan.pid, os.WNOHANG)


def has_children() -> bool:
    if not hasattr(os, "waitid"):  # as on macOS before Python 3.13
        return True
    try:
        os.waitid(os.P_ALL, 0, os.WEXITED | os.WNOHANG | os.WNOWAIT)
    except ChildProcessError:
        return False
    return True


def _adopt(on: bool) -> None:
    if sys.platform == "linux":
        ctypes.CDLL(None).prctl(_PR_SET_CHILD_SUBREAPER, int(on), 0, 0, 0)


def _children(recursive: bool = False) -> list[Any]:
    if not has_children():  # the usual case, which needs no look at every process of the machine
        return []
    import psutil

    return psutil.Process().children(recursive)


def _total(processes: list[Any]) -> float:
    import psutil

    seconds = 0.0
    for process in processes:
        with suppress(psutil.Error):
            times = process.cpu_times()
            seconds += times.user + times.system + times.children_user + times.children_system
    return seconds
