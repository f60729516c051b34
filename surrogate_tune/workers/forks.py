"""Worker processes forked from a server that has done their imports.

Importing NumPy and our own code takes half a second, and a fork a few milliseconds. That counts where a
simulator often crashes its worker, where workers are many, and in a program that runs many experiments. The
server never loads the user's code, so every worker starts in the same state.

`multiprocessing` has such a server too, but only one for a process, and its workers import the main script.
"""

import gc
import importlib
import os
import pickle
import re
import select
import signal
import socket
import subprocess
import sys
import tempfile
import threading
from collections.abc import Mapping, Sequence
from contextlib import suppress

from surrogate_tune.usercode.process import Child, marked_environment, python_command
from surrogate_tune.workers import serve

# Libraries read these as they load, so workers that differ in one cannot share a server.
_READ_AT_START = re.compile(r"PYTHON|LD_|LC_|LANG|TZ|MALLOC|OMP_|OPENBLAS_|MKL_|NPY_|NUMBA_|.*_THREADS$")
_NUMBER_BYTES = 4

_servers: dict[object, tuple[Child, socket.socket]] = {}
_lock = threading.Lock()


class Forked:
    """As much of `subprocess.Popen` as a worker's owner needs. The server reports the exit status."""

    def __init__(self, reports: int) -> None:
        self._reports = open(reports, "rb", buffering=0)  # noqa: SIM115
        self._ready = select.poll()
        self._ready.register(reports, select.POLLIN)
        self.pid = max(self._number() or 0, 0)
        self.returncode: int | None = None

    def _number(self) -> int | None:
        data = self._reports.read(_NUMBER_BYTES)
        return int.from_bytes(data, signed=True) if data else None

    def poll(self, timeout: float | None = 0) -> int | None:
        if self.returncode is None and self._ready.poll(None if timeout is None else 1000 * timeout):
            status = self._number()
            self.returncode = -signal.SIGKILL if status is None else status  # the server itself was killed
            self._reports.close()
        return self.returncode

    def wait(self, timeout: float | None = None) -> int:
        if (status := self.poll(timeout)) is None:
            raise subprocess.TimeoutExpired("a worker", timeout or 0)
        return status


def fork_worker(modules: Sequence[str], env: Mapping[str, str], pipes: Sequence[int]) -> Child | None:
    """`pipes` are for its calls, its answers and its output. None if the server has died."""
    mark, environment = marked_environment(env)
    settings = sorted((name, value) for name, value in environment.items() if _READ_AT_START.match(name))
    key = (os.getpid(), *modules, *settings)
    reports, theirs = os.pipe()
    with _lock, tempfile.TemporaryFile() as state, suppress(ConnectionError):
        if key not in _servers or _servers[key][0].process.poll() is not None:
            _servers[key] = _start_server(modules, env)
        pickle.dump((environment, os.getcwd(), [os.path.abspath(entry) for entry in sys.path]), state)
        state.seek(0)
        socket.send_fds(_servers[key][1], [b"!"], [theirs, state.fileno(), *pipes])
    os.close(theirs)
    process = Forked(reports)
    return Child(process, mark) if process.pid else None


def _start_server(modules: Sequence[str], env: Mapping[str, str]) -> tuple[Child, socket.socket]:
    ours, theirs = socket.socketpair()
    with theirs:
        command = python_command(__name__, theirs.fileno(), *modules)
        nowhere = dict.fromkeys(("stdin", "stdout", "stderr"), subprocess.DEVNULL)
        return Child.start(command, env, cwd="/", pass_fds=[theirs.fileno()], **nowhere), ours


def main(requests: str, *modules: str) -> None:
    """The server. It ends when its owner does."""
    for module in modules:
        importlib.import_module(module)
    gc.freeze()  # so that workers neither copy these objects nor go through them as they exit
    with socket.socket(fileno=int(requests)) as owner:
        descriptors = _fork_on_request(owner)
    if descriptors:
        _become_worker(*descriptors)


def _fork_on_request(owner: socket.socket) -> list[int]:
    """Returns in each new worker, with its descriptors; and in the server at the end, with none."""
    reports: dict[int, int] = {}  # the pipe for each worker's exit status
    woken, waker = os.pipe2(os.O_NONBLOCK)
    signal.signal(signal.SIGCHLD, lambda *_: None)
    signal.set_wakeup_fd(waker)
    events = select.poll()
    for source in (owner, woken):
        events.register(source, select.POLLIN)

    while True:
        if woken in dict(events.poll()):
            os.read(woken, 2**16)
            _report_exits(reports)
            continue
        message, descriptors, _, _ = socket.recv_fds(owner, 1, 5)
        if not message:
            return []
        if pid := os.fork():
            reports[pid] = descriptors[0]
            for descriptor in descriptors[1:]:
                os.close(descriptor)
            continue
        signal.set_wakeup_fd(-1)
        signal.signal(signal.SIGCHLD, signal.SIG_DFL)
        for descriptor in (woken, waker, *reports.values()):
            os.close(descriptor)
        return descriptors


def _report_exits(reports: dict[int, int]) -> None:
    while reports and (ended := os.waitpid(-1, os.WNOHANG))[0]:
        _report(reports.pop(ended[0]), os.waitstatus_to_exitcode(ended[1]))


def _report(pipe: int, number: int) -> None:
    with suppress(BrokenPipeError), open(pipe, "wb") as file:
        file.write(number.to_bytes(_NUMBER_BYTES, signed=True))


def _become_worker(reports: int, state: int, calls: int, answers: int, output: int) -> None:
    """With the environment, folder and import path that a process started by the owner would have."""
    os.setsid()
    _report(reports, os.getpid())
    for stream in (1, 2):
        os.dup2(output, stream)
    os.close(output)
    with open(state, "rb") as file:
        environment, folder, sys.path[:] = pickle.load(file)
    os.environ.clear()
    os.environ.update(environment)
    os.chdir(folder)
    importlib.invalidate_caches()
    serve.main(str(calls), str(answers))
