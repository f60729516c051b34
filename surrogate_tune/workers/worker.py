"""A worker process from the outside.

Answers come back one by one, so a crash or a hang is charged to exactly one call and costs no other. A
shared process pool cannot do this: one segfault breaks it for every call in flight.
"""

import contextlib
import errno
import fcntl
import math
import os
import resource
import select
import subprocess
import tempfile
import time
from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from typing import Any

from surrogate_tune.core.calls import Calls, Failure
from surrogate_tune.errors import ExperimentError
from surrogate_tune.usercode import cpu
from surrogate_tune.usercode.clock import TICK, Clock
from surrogate_tune.usercode.printed import file_tail
from surrogate_tune.usercode.process import GRACE, Child, describe_exit, killed_from_outside, python_command
from surrogate_tune.workers import serve
from surrogate_tune.workers.channel import Answer, Call, Kind, Receiver, send
from surrogate_tune.workers.forks import fork_worker

START_LIMIT = 900.0  # seconds for imports and compilation
MAX_OUTPUT_BYTES = 2**24
# A batch system signals every process of a job. The wait lets the main process hear of it before we act.
KILLED_DELAY = 1.0

# A worker takes three open files, and more while it starts. Far higher limits slow some programs' start.
OPEN_FILES = 2**14

# Open MPI (4, then 5) pins the first rank of every call to the first core, as if each were alone.
_UNPINNED = {"OMPI_MCA_hwloc_base_binding_policy": "none", "PRTE_MCA_hwloc_default_binding_policy": "none"}
_THREAD_VARIABLES = ("OMP", "OPENBLAS", "MKL", "BLIS", "NUMEXPR", "NUMBA", "RAYON", "JULIA")

Stopped = Callable[[], bool]


class Cancelled(Exception):
    """`stopped` became true."""


class _Lost(Exception):
    """The process died, or its call ran out of time."""

    def __init__(self, failure: Failure) -> None:
        self.failure = failure


class Worker:
    def __init__(
        self, make_handler: Callable[[], serve.Handler], threads: int, imports: Sequence[str]
    ) -> None:
        """`make_handler` is pickled and called in the process. With `imports` to share, that is forked."""
        self._make_handler, self._imports = make_handler, imports
        # A fixed hash seed keeps the order of the user's sets the same in every worker.
        self._env = {"PYTHONHASHSEED": os.environ.get("PYTHONHASHSEED", "0")}
        names = [f"{library}_NUM_THREADS" for library in _THREAD_VARIABLES] + ["VECLIB_MAXIMUM_THREADS"]
        self._env |= dict.fromkeys(names, str(threads))
        self._env |= {name: os.environ.get(name, policy) for name, policy in _UNPINNED.items()}
        self._child: Child | None = None
        self._busy = False
        self._start_seconds = 0.0

    def start(self, stopped: Stopped = bool) -> None:
        """Have a live process with its handler built. Raises what building it raises."""
        if self._child is not None and self._child.process.poll() is None:
            return
        for last_try in (False, True):
            with _enough_open_files():
                self._launch()
            try:
                self._send(self._make_handler)
                clock = Clock(START_LIMIT)
                while not (received := self._receive(stopped, clock)):
                    pass
                if received[0][0] == Kind.RAISED:
                    raise received[0][1]
                clock.stop()
                self._busy, self._start_seconds = False, clock.seconds
                return
            except _Lost as lost:
                self.close()
                if last_try or not lost.failure.killed:
                    reason, detail = lost.failure[:2]
                    raise ExperimentError(f"a worker could not start: {reason}\n{detail}") from None
                _wait(KILLED_DELAY, stopped)
            except BaseException:
                self.close()
                raise

    def run(self, calls: Sequence[Call], patience: float, stopped: Stopped = bool) -> Iterator[list[Any]]:
        """Yields `Answer`s and the handler's notes as they come.

        Calls not begun within `patience` seconds stay unanswered, for the caller to share out again.
        """
        retries: Counter[Any] = Counter()
        killed: set[Any] = set()
        noted: list[tuple[int, Calls]] = []  # the evaluations of the run under way
        while calls:
            again: list[Call] = []
            delay, by_key = 0.0, None
            for messages in self._attempt(calls, patience, stopped):
                noted += [message for message in messages if type(message) is tuple]
                for failed in [
                    m for m in messages if type(m) is Answer and m.failure and not m.failure.capped
                ]:
                    by_key = by_key or {call.key: call for call in calls}
                    call = by_key[failed.key]
                    if failed.failure and failed.failure.killed and call.key not in killed:
                        killed.add(call.key)
                        delay = max(delay, KILLED_DELAY)
                    elif retries[call.key] < call.rules.retries:
                        retries[call.key] += 1
                        delay = max(delay, call.rules.retry_delay)
                    else:
                        continue
                    again.append(call.resumed([made for run, made in noted if run == call.key]))
                    messages[:] = [message for message in messages if message is not failed]
                if noted and any(type(m) is Answer and m.key == noted[0][0] for m in messages):
                    over = {message.key for message in messages if type(message) is Answer}
                    noted = [note for note in noted if note[0] not in over]
                yield messages
            _wait(delay, stopped)
            calls, patience = again, math.inf

    def run_all(self, calls: Sequence[Call]) -> Iterator[list[Answer]]:
        """As `run`, until every call has its answer, and without the notes."""
        while calls:
            answered: set[Any] = set()
            for messages in self.run(calls, math.inf):
                if answers := [message for message in messages if type(message) is Answer]:
                    answered.update(answer.key for answer in answers)
                    yield answers
            calls = [call for call in calls if call.key not in answered]

    def close(self) -> None:
        if self._child is not None:
            child, self._child = self._child, None
            os.close(self._to_child)
            # An idle worker now leaves by itself, which lets the user's code flush its files.
            with contextlib.suppress(subprocess.TimeoutExpired):
                child.process.wait(0 if self._busy else GRACE)
            child.end()
            os.close(self._receiver.pipe)
            self._output.close()

    def _launch(self) -> None:
        self.close()
        self._busy = True
        self._output = tempfile.TemporaryFile()  # noqa: SIM115
        fcntl.fcntl(self._output, fcntl.F_SETFL, os.O_APPEND)
        theirs_in, self._to_child = os.pipe()
        ours_in, theirs_out = os.pipe()
        self._receiver = Receiver(ours_in)
        self._poll = select.poll()
        self._poll.register(ours_in, select.POLLIN)
        if self._imports:
            self._child = fork_worker(
                self._imports, self._env, [theirs_in, theirs_out, self._output.fileno()]
            )
        self._child = self._child or Child.start(
            python_command(serve.__name__, theirs_in, theirs_out),
            self._env,
            stdin=subprocess.DEVNULL,
            stdout=self._output,
            stderr=self._output,
            pass_fds=(theirs_in, theirs_out),
        )
        os.close(theirs_in)
        os.close(theirs_out)

    def _send(self, message: object) -> None:
        with contextlib.suppress(BrokenPipeError):  # `_receive` finds out why
            send(self._to_child, message)

    def _attempt(self, calls: Sequence[Call], patience: float, stopped: Stopped) -> Iterator[list[Any]]:
        self.start(stopped)
        assert self._child is not None
        pid = self._child.process.pid
        cpu_before = (
            cpu.of_tree(pid) if any(call.rules.cap and call.rules.cap.of_cpu for call in calls) else 0.0
        )
        self._send(([call.arguments for call in calls], patience))
        began, done, self._busy = time.monotonic(), 0, True
        clock, suspended = self._clock(calls[:1], pid, cpu_before), 0.0
        try:
            while self._busy:
                received = self._receive(stopped, clock)
                now, messages, running, done_before = time.monotonic(), [], clock.running, done
                clock.advance()
                for kind, payload in received:
                    if kind == Kind.ANSWER:
                        result, failure, seconds, cpu_seconds = payload
                        seconds = max(0.0, seconds - suspended)
                        messages.append(Answer(calls[done].key, result, failure, seconds, cpu_seconds))
                        done, cpu_before, suspended = done + 1, cpu_before + cpu_seconds, 0.0
                    elif kind == Kind.CONTINUED:  # without it we alone were stopped, as by Ctrl-Z
                        suspended = clock.suspended_between(*payload)
                    elif kind == Kind.NOTE:
                        messages.append(payload)
                    elif kind == Kind.CLOCK:
                        running = payload
                    elif kind == Kind.RAISED:
                        yield messages
                        raise payload
                    else:
                        self._busy = False
                if done > done_before:
                    suspensions = clock.suspensions  # the next call may have begun before them
                    clock = self._clock(calls[done : done + 1], pid, cpu_before)
                    clock.suspensions = suspensions
                clock.running = running
                if messages:
                    yield messages
                # Quick calls are collected in heaps: waking for each would cost more than it does.
                if self._busy and done and len(received) < 300 and (each := (now - began) / done) < 0.005:
                    nap = min(0.02, each * (len(calls) - done) / 2, each * 300)
                    if nap > 0.0005:
                        time.sleep(nap)
        except _Lost as lost:
            clock.stop()
            self.close()
            if done < len(calls):
                yield [Answer(calls[done].key, None, lost.failure, clock.seconds, clock.cpu_seconds)]
        finally:
            if self._busy:
                self.close()

    def _clock(self, calls: Sequence[Call], pid: int, cpu_before: float) -> Clock:
        """For the call that has just begun, if any."""
        if not calls:
            return Clock()
        rules = calls[0].rules
        # Ending a call costs a new process, so that is done only once it has overrun by as much.
        cap = rules.cap and rules.cap._replace(seconds=rules.cap.seconds + self._start_seconds)
        clock = Clock(rules.timeout, cap)
        clock.start(lambda: cpu.of_tree(pid) - cpu_before)
        return clock

    def _receive(self, stopped: Stopped, clock: Clock) -> list[Any]:
        """Waits one tick at most."""
        assert self._child is not None
        if stopped():
            raise Cancelled
        process, output = self._child.process, self._output.fileno()
        # Looked at first, so that whatever a dead process had sent is read before it is declared lost.
        dead = process.poll() is not None
        waiting = self._poll.poll(1000 * clock.wait)
        messages = self._receiver.read() if waiting else []
        if messages is None or (dead and not waiting):
            with contextlib.suppress(subprocess.TimeoutExpired):
                process.wait(5)
            status = process.returncode or 0
            raise _Lost(Failure(describe_exit(status), file_tail(output), killed=killed_from_outside(status)))
        if not waiting:
            if failure := clock.expired():
                raise _Lost(failure if failure.capped else failure._replace(detail=file_tail(output)))
            if os.fstat(output).st_size > MAX_OUTPUT_BYTES:
                os.ftruncate(output, 0)
        return messages


@contextlib.contextmanager
def _enough_open_files() -> Iterator[None]:
    """Raises the soft limit on open files, and names the cause if even that is too low."""
    soft, hard = resource.getrlimit(resource.RLIMIT_NOFILE)
    wanted = OPEN_FILES if hard == resource.RLIM_INFINITY else min(OPEN_FILES, hard)
    if 0 <= soft < wanted:
        with contextlib.suppress(ValueError, OSError):  # macOS has a lower limit than it tells
            resource.setrlimit(resource.RLIMIT_NOFILE, (wanted, hard))
    try:
        yield
    except OSError as error:
        if error.errno != errno.EMFILE:
            raise
        limit = resource.getrlimit(resource.RLIMIT_NOFILE)[0]
        raise ExperimentError(
            f"the workers need more than the {limit} open files allowed; lower --jobs, or raise `ulimit -n`"
        ) from None


def _wait(seconds: float, stopped: Stopped) -> None:
    end = time.monotonic() + seconds
    while (left := end - time.monotonic()) > 0:
        if stopped():
            raise Cancelled
        time.sleep(min(TICK, left))
