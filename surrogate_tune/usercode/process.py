"""Starting a child process so that its whole tree can be ended, whatever becomes of us.

Each child leads a new session, and carries a *mark* in its environment that extends ours. Descendants
inherit it, so even one that has daemonised is found. A guardian process waits for our death, SIGKILL
included, and then ends everything marked.

What no signal reaches, such as a job in a queue, is ended by a *clean-up command*. Those are kept as files in
the guardian's folder, so that a worker can leave one too.
"""

import atexit
import contextlib
import itertools
import json
import math
import os
import shutil
import signal
import subprocess
import sys
import tempfile
import threading
import time
import uuid
from collections.abc import Callable, Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any

MARK = "SURROGATE_TUNE_MARK"
FOLDER = "SURROGATE_TUNE_GUARDIAN"
CLEAN_UP_LIMIT = 60.0  # seconds; a busy scheduler can take tens of them to answer
GRACE = 1.0  # seconds between SIGTERM and SIGKILL
BRIEF_GRACE = 0.05  # where time is what is being saved

_OUTSIDE_SIGNALS = (signal.SIGTERM, signal.SIGKILL, signal.SIGINT, signal.SIGHUP)
_numbers = itertools.count()
_lock = threading.Lock()
_own_mark: str | None = None
_folder: Path | None = None


def python_command(module: str, *arguments: object) -> list[str]:
    """Runs `main` of one of our modules on our import path, so that no file of the user's shadows it."""
    path = [os.path.abspath(entry) for entry in sys.path]
    program = f"import sys; sys.path[:] = {path!r}; from {module} import main; main(*sys.argv[1:])"
    return [sys.executable, "-u", "-c", program, *map(str, arguments)]


def inherit_mark() -> None:
    """For a worker, whose parent already watches over everything that it starts."""
    global _own_mark, _folder
    _own_mark, _folder = os.environ[MARK], Path(os.environ[FOLDER])


def _guarded_mark() -> str:
    global _own_mark, _folder
    with _lock:
        if _own_mark is None:
            _own_mark = f"{os.environ.get(MARK, '')}{uuid.uuid4().hex}/"
            # Made on first use. Until then its name is a secret, so that no other user can make it first.
            _folder = Path(tempfile.gettempdir(), f"surrogate-tune-{uuid.uuid4().hex}")
            guardian = subprocess.Popen(
                python_command(__name__, _own_mark),
                env={**os.environ, FOLDER: str(_folder)},
                stdin=subprocess.PIPE,
                stdout=subprocess.DEVNULL,
                stderr=subprocess.DEVNULL,
                start_new_session=True,
            )
            atexit.register(guardian.communicate)
        return _own_mark


def main(mark: str) -> None:
    """The guardian. Its input ends when its parent does."""
    global _folder
    _folder = Path(os.environ[FOLDER])
    for number in (signal.SIGTERM, signal.SIGINT, signal.SIGHUP):
        signal.signal(number, signal.SIG_IGN)
    sys.stdin.buffer.read()
    end_marked(mark)
    shutil.rmtree(_folder, ignore_errors=True)


def guardian_folder() -> Path:
    """Private to this process and its workers, and removed after them. `clean_up_with` makes it."""
    _guarded_mark()
    assert _folder is not None
    return _folder


def clean_up_with(arguments: Sequence[str], mark: str | None = None) -> Callable[[], None]:
    """Have a command run once this process has ended in any way, or once the child with `mark` is ended.

    Gives the function that withdraws it. The command may run twice, and in the environment of the guardian.
    """
    folder = guardian_folder()
    folder.mkdir(mode=0o700, exist_ok=True)
    owner = (mark or _guarded_mark()).replace("/", "-")
    draft = folder / uuid.uuid4().hex
    draft.write_text(json.dumps(list(arguments)))
    file = draft.rename(folder / f"{owner}{draft.name}.clean-up")  # so it is never read half written
    return lambda: file.unlink(missing_ok=True)


def _clean_up(mark: str) -> None:
    """Run the clean-up commands of a mark and of those that extend it, all at once."""
    if _folder is None:
        return
    started = {}
    for file in _folder.glob(f"{mark.replace('/', '-')}*.clean-up"):
        with contextlib.suppress(OSError):  # withdrawn meanwhile, or its program is missing
            quiet = subprocess.DEVNULL
            arguments = json.loads(file.read_text())
            started[file] = subprocess.Popen(arguments, stdin=quiet, stdout=quiet, stderr=quiet)
    deadline = time.monotonic() + CLEAN_UP_LIMIT
    for file, process in started.items():
        with contextlib.suppress(subprocess.TimeoutExpired):
            process.wait(deadline - time.monotonic())
        process.kill()
        if process.wait() == 0:  # otherwise the guardian tries again
            file.unlink(missing_ok=True)


def marked_environment(env: Mapping[str, str | None]) -> tuple[str, dict[str, str]]:
    """A new child's mark and environment. `env` changes ours; None removes a variable."""
    mark = f"{_guarded_mark()}{next(_numbers)}/"
    changed = {**os.environ, **env, MARK: mark, FOLDER: str(guardian_folder())}
    return mark, {name: value for name, value in changed.items() if value is not None}


class Child:
    def __init__(self, process: Any, mark: str) -> None:
        """The process leads a session of its own, and is a `subprocess.Popen` or acts like one."""
        self.process, self.mark = process, mark

    @classmethod
    def start(cls, arguments: Sequence[str], env: Mapping[str, str | None], **streams: Any) -> "Child":
        mark, environment = marked_environment(env)
        return cls(subprocess.Popen(arguments, env=environment, start_new_session=True, **streams), mark)

    def end(self, at_once: bool = False) -> None:
        """End the child and all that it started, and reap it. Unless `at_once`, they may tidy up first."""
        end_marked(self.mark, self.process.pid, BRIEF_GRACE if at_once else GRACE)
        self.process.wait()

    def end_alone(self) -> None:
        """For a child without children. Looking for any takes longer than many a capped run."""
        self.process.terminate()
        with contextlib.suppress(subprocess.TimeoutExpired):
            self.process.wait(BRIEF_GRACE)
        self.process.kill()
        self.process.wait()

    def end_stragglers(self) -> None:
        """After an ordinary exit. Cheaper than `end`; what left the process group waits for our own end."""
        try:
            os.killpg(self.process.pid, 0)
        except OSError:
            return
        self.end()


def end_marked(mark: str, session: int | None = None, grace: float = GRACE) -> None:
    sessions = set() if session is None else {session}
    warned: set[int] = set()
    start = time.monotonic()
    # A process stuck in the kernel outlasts even SIGKILL, hence the limit.
    while (pids := _tree(mark, sessions)) and (waited := time.monotonic() - start) < 10 * GRACE:
        for pid in pids if waited > grace else pids - warned:
            with contextlib.suppress(OSError):
                os.kill(pid, signal.SIGKILL if waited > grace else signal.SIGTERM)
        warned |= pids
        time.sleep(0.002 + waited / 10)
    _clean_up(mark)


class _Census:
    """The live processes with their parent, session and mark. Threads that ask at once share one look."""

    def __init__(self) -> None:
        self._lock, self._taken_at = threading.Lock(), -math.inf
        self._living: dict[int, tuple[int, int, str]] = {}

    def __call__(self) -> dict[int, tuple[int, int, str]]:
        asked_at = time.monotonic()
        with self._lock:
            if self._taken_at <= asked_at:
                self._taken_at, self._living = time.monotonic(), dict(self._look())
            return self._living

    def _look(self) -> Iterator[tuple[int, tuple[int, int, str]]]:
        import psutil

        for pid in psutil.pids():
            with contextlib.suppress(psutil.Error, OSError):
                process, mark = psutil.Process(pid), ""
                with process.oneshot():
                    if process.status() != psutil.STATUS_ZOMBIE:
                        with contextlib.suppress(psutil.AccessDenied):
                            mark = process.environ().get(MARK, "")
                        yield pid, (process.ppid(), os.getsid(pid), mark)


_census = _Census()


def _tree(mark: str, sessions: set[int]) -> set[int]:
    """Live marked processes, their descendants and their sessions, which catch a cleared environment."""
    living = _census()
    found = {pid for pid, (_, _, own) in living.items() if own.startswith(mark)}
    while True:
        # Not a session that a stranger leads: a job on this machine has our mark, in a session of Slurm's.
        leaders = {living[pid][1] for pid in found}
        sessions.update(leader for leader in leaders if leader in found or leader not in living)
        more = {pid for pid, (parent, session, _) in living.items() if session in sessions or parent in found}
        if more <= found:
            return found
        found |= more


def describe_exit(status: int) -> str:
    if status >= 0:
        return f"exit status {status}"
    names = {number.value: number.name for number in signal.Signals}
    return f"killed by {names.get(-status, f'signal {-status}')}"


def killed_from_outside(status: int) -> bool:
    """A shell reports its child's signal as 128 plus the number."""
    return -status in _OUTSIDE_SIGNALS or status - 128 in _OUTSIDE_SIGNALS
