"""Running one program to its end, or to its time limit."""

import os
import selectors
import subprocess
import tempfile
import time
from collections.abc import Callable, Mapping, Sequence
from contextlib import nullcontext, suppress
from pathlib import Path

from surrogate_tune.core.calls import CAPPED, Failure
from surrogate_tune.usercode import cpu
from surrogate_tune.usercode.clock import TICK, Clock
from surrogate_tune.usercode.printed import TAIL_BYTES, tail
from surrogate_tune.usercode.process import Child
from surrogate_tune.usercode.slurm import Jobs


def run_program(
    arguments: Sequence[str],
    folder: Path,
    on_stdout: Callable[[bytes], None],
    *,
    stdin: str = "",
    env: Mapping[str, str | None],
    clock: Clock,
    merge_stderr: bool = False,
) -> tuple[int | Failure, str]:
    """The exit status or why the clock ended it, and the end of stderr. Nothing is left running.

    Afterwards the clock has the seconds and the CPU seconds of the program alone.
    """
    before, stderr = cpu.of_ended(), bytearray()
    others = set(cpu.children_of(os.getpid())) if clock.whole_tree else set()
    of_others = cpu.of_living() if clock.whole_tree else 0.0

    def on_stderr(data: bytes) -> None:
        stderr[:] = (stderr + data)[-TAIL_BYTES:]

    with cpu.adopting_orphans() if clock.whole_tree else nullcontext():
        child = _start(arguments, folder, stdin, env, merge_stderr)
        clock.start(lambda: cpu.of_ended() - before + cpu.of_living() - of_others)
        process = child.process
        jobs = Jobs(process.pid, child.mark, clock)
        with process.stdout, process.stderr or nullcontext(), selectors.DefaultSelector() as selector:
            selector.register(process.stdout, selectors.EVENT_READ, on_stdout)
            if process.stderr:
                selector.register(process.stderr, selectors.EVENT_READ, on_stderr)
            try:
                status = _wait(process, selector, clock, jobs)
            except BaseException:
                child.end()
                raise
            jobs.stop_clock()
            if status == CAPPED and not cpu.children_of(process.pid) and not jobs.has_submitted:
                child.end_alone()
            elif isinstance(status, Failure):
                child.end(at_once=status.capped)
            _read_the_rest(selector)
            if selector.get_map() or (clock.whole_tree and set(cpu.children_of(os.getpid())) - others):
                child.end()
            child.end_stragglers()
    clock.cpu_seconds = cpu.of_ended() - before
    jobs.close()
    return status, tail(stderr)


def _start(
    arguments: Sequence[str], folder: Path, stdin: str, env: Mapping[str, str | None], merge_stderr: bool
) -> Child:
    with tempfile.TemporaryFile() as source:  # a file, because a pipe could fill while the output does
        source.write(stdin.encode())
        source.seek(0)
        env = {**env, "PWD": str(folder)}
        stderr = subprocess.STDOUT if merge_stderr else subprocess.PIPE
        return Child.start(arguments, env, cwd=folder, stdin=source, stdout=subprocess.PIPE, stderr=stderr)


def _wait(
    process: subprocess.Popen[bytes], selector: selectors.BaseSelector, clock: Clock, jobs: Jobs
) -> int | Failure:
    """The program's exit ends the call, not the end of its pipes: a child may hold those open."""
    while (status := process.poll()) is None:
        if failure := jobs.expired():
            return failure
        if selector.get_map():
            _read(selector, clock.wait)
        else:
            with suppress(subprocess.TimeoutExpired):
                process.wait(clock.wait)
    return status


def _read_the_rest(selector: selectors.BaseSelector) -> None:
    """A filter such as tee may still be passing on the last lines."""
    deadline = time.monotonic() + 5 * TICK
    while selector.get_map() and time.monotonic() < deadline:
        _read(selector, TICK)


def _read(selector: selectors.BaseSelector, timeout: float) -> None:
    for key, _ in selector.select(timeout):
        if data := os.read(key.fd, 2**20):
            key.data(data)
        else:
            selector.unregister(key.fileobj)
