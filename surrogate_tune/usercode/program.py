"""Running one program to its end, or to its time limit."""

import math
import os
import selectors
import subprocess
import tempfile
import time
from collections.abc import Callable, Mapping, Sequence
from pathlib import Path

from surrogate_tune.usercode.printed import TAIL_BYTES, tail
from surrogate_tune.usercode.process import Child

_TICK = 0.1


def run_program(
    arguments: Sequence[str],
    folder: Path,
    on_stdout: Callable[[bytes], None],
    *,
    stdin: str = "",
    env: Mapping[str, str | None],
    timeout: float | None,
) -> tuple[int | None, str]:
    """The exit status, None after a time-out, and the end of stderr. Nothing is left running."""
    with tempfile.TemporaryFile() as source:  # a file, because a pipe could fill while the output does
        source.write(stdin.encode())
        source.seek(0)
        env = {**env, "PWD": str(folder)}
        child = Child.start(
            arguments, env, cwd=folder, stdin=source, stdout=subprocess.PIPE, stderr=subprocess.PIPE
        )
    process, stderr = child.process, bytearray()
    assert process.stdout is not None and process.stderr is not None

    def on_stderr(data: bytes) -> None:
        stderr[:] = (stderr + data)[-TAIL_BYTES:]

    with process.stdout, process.stderr, selectors.DefaultSelector() as selector:
        selector.register(process.stdout, selectors.EVENT_READ, on_stdout)
        selector.register(process.stderr, selectors.EVENT_READ, on_stderr)
        deadline = time.monotonic() + (timeout or math.inf)
        try:
            # The program's exit ends the call, not the end of its pipes: a child may hold those open.
            while selector.get_map() and process.poll() is None and time.monotonic() < deadline:
                _read(selector, min(_TICK, deadline - time.monotonic()))
            status = process.wait(None if timeout is None else max(0, deadline - time.monotonic()))
        except subprocess.TimeoutExpired:
            child.end()
            status = None
        except BaseException:
            child.end()
            raise
        # A filter such as tee may still be passing on the last lines.
        deadline = time.monotonic() + 5 * _TICK
        while selector.get_map() and time.monotonic() < deadline:
            _read(selector, _TICK)
        if selector.get_map():
            child.end()
        child.end_stragglers()
    return status, tail(stderr)


def _read(selector: selectors.BaseSelector, timeout: float) -> None:
    for key, _ in selector.select(timeout):
        if data := os.read(key.fd, 2**20):
            key.data(data)
        else:
            selector.unregister(key.fileobj)
