"""The Slurm jobs that a call submits: their time in the queue or suspended, and their end with the call.

A call leads a session of its own, and Slurm records the host and session from which each job was submitted.
So a job is found however deep in a script it was submitted, and its options stay as the user wrote them.

The call's clock stands while a client (`srun`, `salloc` or `sbatch`) waits, which shows in its tree of
processes. What only the controller knows is asked for seldom: how long a batch job has run, and how long a
job was suspended.
"""

import fcntl
import math
import os
import shutil
import socket
import subprocess
import sys
import time
from collections.abc import Callable, Iterable, Iterator
from contextlib import suppress
from functools import cache
from pathlib import Path
from typing import NamedTuple

from surrogate_tune.core.calls import Failure
from surrogate_tune.usercode.clock import Clock
from surrogate_tune.usercode.cpu import children_of
from surrogate_tune.usercode.process import CLEAN_UP_LIMIT, clean_up_with, guardian_folder, python_command

CLIENTS = ("srun", "salloc", "sbatch")

_RESOLUTION = 1.0  # seconds; Slurm's times are whole ones
_SHORTEST_GAP = 1.0  # seconds between two listings, for all calls together
_LONGEST_GAP = 60.0  # Slurm forgets a job 300 s after its end, by default (MinJobAge)
_CLOCK_SKEW = 30.0  # seconds by which the controller's clock may be behind ours
_FIELDS = "JobID AllocNodes AllocSID BatchFlag StateCompact SubmitTime StartTime EndTime TimeUsed"
_ENDED = {"BF", "CA", "CD", "CG", "DL", "F", "NF", "OOM", "PR", "TO"}  # squeue's "job state codes"

_waited = 0.0


def seconds_waited() -> float:
    """For how long all finished calls of this process have waited for Slurm."""
    return _waited


class Job(NamedTuple):
    id: str
    is_batch: bool
    has_ended: bool
    until: float  # its end, or else when it was listed, in seconds since the epoch
    ran: float
    suspended: float


class Jobs:
    """Those of one call. It stands between the call's clock and whoever looks at that."""

    def __init__(self, session: int, mark: str, clock: Clock) -> None:
        self._session, self._mark, self._clock = session, mark, clock
        self._since = time.time()
        self._known: dict[str, Job] = {}
        self.has_submitted = self._has_waited = self._awaits_batch = False
        self._batch_wait = 0.0  # seconds for which sbatch has waited
        self._batch_wait_when_asked = 0.0
        self._correction = 0.0  # what the controller's answers have added to the clock
        self._looked_at = self._asked_at = time.monotonic()
        self._withdraw: Callable[[], None] | None = None
        # If earlier calls had jobs, a kill that comes before our first look must find this one's too.
        if _has_slurm() and _listing_file().exists():
            self._guard()

    def expired(self) -> Failure | None:
        """In place of `Clock.expired`, at every tick."""
        self._look()
        failure = self._clock.expired()
        if not self.has_submitted:
            return failure
        may_be_over = self._batch_wait - self._batch_wait_when_asked >= self._clock.left
        if failure or may_be_over or time.monotonic() - self._asked_at > _LONGEST_GAP:
            self._correct_clock(doubt=_RESOLUTION)
            return self._clock.expired()
        return None

    def _look(self) -> None:
        """Stop the clock if all that the call has asked of Slurm is waiting, and start it otherwise."""
        if not _has_slurm():
            return
        self._clock.advance()
        self._count_batch_wait()
        clients = list(_clients(self._session))
        # srun and salloc start a child once their resources are granted. sbatch never does.
        self._clock.running = not clients or any(children_of(pid) for pid, _ in clients)
        self._has_waited |= not self._clock.running
        names = {name for _, name in clients}
        self._awaits_batch = "sbatch" in names and not self._clock.running
        if "SLURM_JOB_ID" in os.environ:  # srun then starts a step of our own job, which ends with it
            names.discard("srun")
        if names and not self.has_submitted:
            self.has_submitted = True
            self._guard()
            _listing_file().touch()

    def stop_clock(self) -> None:
        self._clock.stop()
        self._count_batch_wait()

    def close(self) -> None:
        """After the call's processes have ended: complete its time, and cancel the jobs that it left."""
        global _waited
        none_left = True
        if self.has_submitted:
            none_left = self._correct_clock(doubt=0.0) and _cancel(self._known.values())
        if self._withdraw and none_left:  # otherwise the guardian tries again
            self._withdraw()
        if self._has_waited or self.has_submitted:
            _waited += self._clock.uncounted

    def _guard(self) -> None:
        if self._withdraw is None:
            command = python_command(__name__, _listing_file(), self._session, self._since)
            self._withdraw = clean_up_with(command, self._mark)

    def _count_batch_wait(self) -> None:
        now = time.monotonic()
        if self._awaits_batch:
            self._batch_wait += now - self._looked_at
        self._looked_at = now

    def _correct_clock(self, doubt: float) -> bool:
        """Whether the controller answered. A batch job counts `doubt` seconds less than it is said to."""
        listed = _jobs_of(_listing_file(), self._session, self._since)
        self._asked_at, self._batch_wait_when_asked = time.monotonic(), self._batch_wait
        if listed is None and doubt:  # the final correction is made even so
            return False
        self._known |= {job.id: job for job in listed or []}
        batch_jobs = [job for job in self._known.values() if job.is_batch]
        # Where no job is found, as on another cluster of a federation, the whole wait has to count.
        ran = _time_running(batch_jobs) - doubt if batch_jobs else math.inf
        suspended = sum(job.suspended for job in self._known.values() if not job.is_batch)
        correction = min(max(ran, 0.0), self._batch_wait) - suspended
        self._clock.seconds = max(0.0, self._clock.seconds + correction - self._correction)
        self._correction = correction
        return listed is not None


def main(listing_file: str, session: str, since: str) -> None:
    """The clean-up command, for a call whose worker was ended."""
    jobs = _jobs_of(Path(listing_file), int(session), float(since))
    if jobs is None or not _cancel(jobs):
        sys.exit(1)


def _time_running(jobs: list[Job]) -> float:
    """The seconds in which at least one of the jobs ran."""
    total, covered_until = 0.0, -math.inf
    for job in sorted(jobs, key=lambda job: job.until - job.ran):
        total += max(0.0, min(job.ran, job.until - covered_until))
        covered_until = max(covered_until, job.until)
    return total


# The call's processes


@cache
def _has_slurm() -> bool:
    """And a kernel that lists a process's children, or every srun would seem to wait for ever."""
    return os.path.exists("/proc/thread-self/children") and shutil.which("squeue") is not None


def _clients(pid: int) -> Iterator[tuple[int, str]]:
    """Slurm's clients in a tree of processes, with their names. psutil would read every process to tell."""
    with suppress(OSError):  # it has just ended
        name = Path(f"/proc/{pid}/comm").read_text(errors="replace").strip()
        if name in CLIENTS:
            yield pid, name
        else:
            for child in children_of(pid):
                yield from _clients(child)


# The controller


def _listing_file() -> Path:
    return guardian_folder() / "squeue"


def _jobs_of(listing_file: Path, session: int, since: float) -> list[Job] | None:
    """None if the controller does not answer."""
    listed_at, rows = _listing(listing_file)
    if rows is None:
        return None
    jobs = []
    for row in rows:
        if len(fields := row.split()) != len(_FIELDS.split()):
            continue
        job, node, sid, batch_flag, state, submitted, start, end, used = fields
        if sid != str(session) or not _is_this_host(node):
            continue
        if not submitted.isdecimal() or int(submitted) < since - _CLOCK_SKEW:  # session numbers are reused
            continue
        has_ended, ran = state in _ENDED, _seconds(used)
        until = float(end) if has_ended and end.isdecimal() else math.floor(listed_at)
        idle = until - int(start) - ran if start.isdecimal() and state != "PD" else 0.0
        suspended = idle if idle > _RESOLUTION else 0.0
        jobs.append(Job(job, batch_flag != "0", has_ended, until, ran, suspended))
    return jobs


@cache
def _is_this_host(name: str) -> bool:
    """The controller names a host after the address from which it was called, such as login1-ib."""
    import psutil

    if name.partition(".")[0] == socket.gethostname().partition(".")[0]:
        return True
    own = {address.address for addresses in psutil.net_if_addrs().values() for address in addresses}
    try:
        return any(address[0] in own for *_, address in socket.getaddrinfo(name, None))
    except OSError:
        return False


def _listing(path: Path) -> tuple[float, list[str] | None]:
    """The time and the rows of a listing that is made after we ask. All calls that ask at once share one."""
    asked_at = time.time()
    with path.open("a+") as file:
        fcntl.flock(file, fcntl.LOCK_EX)
        file.seek(0)
        first, *rows = file.read().splitlines() or ["0 0"]
        listed_at, answered = map(float, first.split())
        if listed_at < asked_at:
            time.sleep(max(0.0, min(_SHORTEST_GAP, listed_at + _SHORTEST_GAP - time.time())))
            listed_at = time.time()
            columns = ",".join(f"{field}:80" for field in _FIELDS.split())
            printed = _ask("squeue", "--me", "--all", "--states=all", "--noheader", f"--Format={columns}")
            answered = printed is not None
            rows = [" ".join(row.split()) for row in (printed or "").splitlines()]
            file.truncate(0)
            file.write("\n".join([f"{listed_at} {answered:d}", *rows]))
    return listed_at, rows if answered else None


def _cancel(jobs: Iterable[Job]) -> bool:
    """Whether none is left."""
    left = [job.id for job in jobs if not job.has_ended]
    return not left or _ask("scancel", "--quiet", *left) is not None


def _ask(*arguments: str) -> str | None:
    """What a command of Slurm's prints, or None if it fails. The user's defaults would hide jobs from it."""
    env = {name: text for name, text in os.environ.items() if not name.startswith(("SQUEUE_", "SCANCEL_"))}
    env["SLURM_TIME_FORMAT"] = "%s"
    try:
        done = subprocess.run(arguments, env=env, capture_output=True, check=True, timeout=CLEAN_UP_LIMIT)
    except (OSError, subprocess.SubprocessError):
        return None
    return done.stdout.decode(errors="replace")


def _seconds(duration: str) -> float:
    """Of [days-][hours:]minutes:seconds. Slurm writes INVALID where clocks disagree."""
    parts = reversed(duration.replace("-", ":").split(":"))
    units = (1, 60, 3600, 86400)
    return sum(int(part) * unit for part, unit in zip(parts, units, strict=False) if part.isdecimal())
