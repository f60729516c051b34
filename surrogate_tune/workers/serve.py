"""A worker process from the inside: it builds a handler, then answers calls one by one."""

import faulthandler
import math
import os
import resource
import signal
import threading
import time
import traceback
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any

from surrogate_tune.core.calls import Failure
from surrogate_tune.errors import ExperimentError, InputError
from surrogate_tune.usercode import cpu, slurm
from surrogate_tune.usercode.printed import capture
from surrogate_tune.usercode.process import inherit_mark
from surrogate_tune.workers.channel import Kind, Receiver, send

Handler = Callable[..., tuple[Any, Failure | None]]

_parent: int | None = None
_lock = threading.Lock()


def _tell(kind: Kind, payload: object = None) -> None:
    if _parent is not None:
        with _lock:
            send(_parent, (kind.value, payload))


def note(message: object) -> None:
    """Send something to the parent in the middle of a call."""
    _tell(Kind.NOTE, message)


@contextmanager
def clock_stopped() -> Iterator[None]:
    """Time spent inside does not count against the current call's limit."""
    _tell(Kind.CLOCK, False)
    try:
        yield
    finally:
        _tell(Kind.CLOCK, True)


def main(incoming: str, outgoing: str) -> None:
    global _parent
    _parent, output = int(outgoing), os.dup(2)
    capture(output)
    for pipe in (int(incoming), _parent):
        os.set_inheritable(pipe, False)
    inherit_mark()
    faulthandler.enable(all_threads=False)
    resource.setrlimit(resource.RLIMIT_CORE, (0, resource.getrlimit(resource.RLIMIT_CORE)[1]))
    try:
        _serve(Receiver(int(incoming)), output)
    except (InputError, ExperimentError) as error:
        _tell(Kind.RAISED, error)
    except Exception:
        _tell(
            Kind.RAISED,
            ExperimentError(f"a worker met a fault in surrogate-tune itself:\n{traceback.format_exc()}"),
        )


def _serve(receiver: Receiver, output: int) -> None:
    messages = (message for read in iter(receiver.read, None) for message in read)
    own_pid = os.getpid()
    handler: Handler = next(messages)()
    continued_at = -math.inf

    def note_continuation(*_: object) -> None:
        nonlocal continued_at
        continued_at = time.monotonic()

    if signal.getsignal(signal.SIGCONT) == signal.SIG_DFL:  # unless the user's code has a use for it
        signal.signal(signal.SIGCONT, note_continuation)
        signal.siginterrupt(signal.SIGCONT, False)
    _tell(Kind.READY)
    for calls, patience in messages:
        give_back_at = time.monotonic() + patience
        cpu_end = _cpu_seconds()
        for arguments in calls:
            if os.lseek(output, 0, os.SEEK_CUR):
                os.ftruncate(output, 0)
                os.lseek(output, 0, os.SEEK_SET)
            start, waited_before = time.monotonic(), slurm.seconds_waited()
            result, failure = handler(*arguments)
            end, cpu_start, cpu_end = time.monotonic(), cpu_end, _cpu_seconds()
            if os.getpid() != own_pid:  # a fork of the user's that returned
                os._exit(0)
            if continued_at > start:
                _tell(Kind.CONTINUED, (start, end))
            waited = slurm.seconds_waited() - waited_before
            _tell(Kind.ANSWER, (result, failure, end - start - waited, cpu_end - cpu_start))
            if end > give_back_at:
                break
        _tell(Kind.READY)


def _cpu_seconds() -> float:
    """Of this process, and of all descendants that have ended and been waited for."""
    return time.process_time() + cpu.of_ended()
