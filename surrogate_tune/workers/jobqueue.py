"""A Dask cluster of our own, whose workers are jobs of a batch system. Their number follows the work.

Dask's `adapt` cannot see the demand, since lanes are pinned to workers, and it only logs a submission that
fails. So jobs are submitted and cancelled here.
"""

import logging
import math
import os
import re
import secrets
import shutil
import string
import subprocess
import time
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass, field, replace
from pathlib import Path

import dask
import distributed

from surrogate_tune.errors import BadValue, ExperimentError
from surrogate_tune.inputs.numbers import counted
from surrogate_tune.usercode.process import clean_up_with, marked_environment
from surrogate_tune.workers.batch import NEEDS_DASK, NO_HTTP, JobScripts, listening_address
from surrogate_tune.workers.cluster import Cluster
from surrogate_tune.workers.hosts import Host

log = logging.getLogger(__name__)

COMMAND_SECONDS = 60.0  # a busy batch system can take tens of seconds to answer
RETRY_SECONDS = 60.0  # after a refused submission, or a series of failed jobs
MOST_FAILURES = 3  # jobs in a row that come to nothing, before we give up
SHORT_LIFE = 30.0  # seconds; a worker that ends sooner, with no call made, has failed
SUBMISSIONS_PER_LOOK = 8  # so that workers which join meanwhile are not kept waiting
LINGER_SECONDS = (3.0, 300.0)  # the least and the most time for which spare jobs are kept
POLL_SECONDS = (1.0, 60.0)  # the same, between questions to the batch system
FIRST_NOTICE_SECONDS = 5.0  # of jobs in the queue; the gap between notices doubles from here
LOG_LINES = 15


@dataclass(eq=False)
class _Job:
    id: str
    worker_name: str
    submitted: float = field(default_factory=time.monotonic)
    joined: float = math.inf
    address: str = ""
    host: Host | None = None  # None until its worker joins
    has_worked: bool = False


@contextmanager
def job_queue(scripts: JobScripts, folder: Path, most_lanes: int) -> Iterator["JobQueue"]:
    """A scheduler, with no job yet. `folder` is made afresh, for the jobs' scripts, logs and credentials."""
    system, address = scripts.system, listening_address(scripts.spec)
    if not shutil.which(system.program):
        raise BadValue(f"{system.program} is not on the PATH; run this on a login node", "cluster", "system")
    try:
        security = distributed.Security.temporary()
    except ImportError:
        raise BadValue(NEEDS_DASK, "cluster") from None
    name = _random_name()
    with ExitStack() as stack:
        credentials = stack.enter_context(_credentials(security, folder, name))
        scheduler = stack.enter_context(_scheduler(address, security))
        jobs = JobQueue(replace(scripts, job_name=name), scheduler, folder, credentials, most_lanes)
        withdraw = clean_up_with(system.command(system.cancel_all, name))
        try:
            yield jobs
        finally:
            if jobs.ask(system.cancel_all).returncode == 0:  # otherwise the guardian tries again
                withdraw()


@contextmanager
def _credentials(security: distributed.Security, folder: Path, name: str) -> Iterator[tuple[Path, Path]]:
    """The certificate and key, in files that only this user can read. Whoever has them can run code as us."""
    files = folder / f"{name}.crt", folder / f"{name}.key"
    withdraw = clean_up_with(["rm", "-f", *map(str, files)])
    tls = security.get_tls_config_for_role("worker")
    try:
        shutil.rmtree(folder, ignore_errors=True)
        folder.mkdir(mode=0o700, exist_ok=True)
        for file, text in zip(files, (tls["cert"], tls["key"]), strict=True):
            file.touch(mode=0o600, exist_ok=False)
            file.write_text(text)
    except OSError as error:
        raise ExperimentError(f"{folder}: cannot be written: {error.strerror}") from None
    try:
        yield files
    finally:
        for file in files:
            file.unlink(missing_ok=True)
        withdraw()


def _scheduler(address: str, security: distributed.Security) -> distributed.SpecCluster:
    options = {"host": address, "port": 0, "protocol": "tls", "security": security}
    options |= {"dashboard": False, "dashboard_address": NO_HTTP}
    with dask.config.set({"distributed.scheduler.http.routes": []}):
        return distributed.SpecCluster(
            scheduler={"cls": distributed.Scheduler, "options": options},
            security=security,
            silence_logs=logging.CRITICAL,  # to Dask, each job that ends is an error
        )


class JobQueue:
    def __init__(
        self,
        scripts: JobScripts,
        scheduler: distributed.SpecCluster,
        folder: Path,
        credentials: tuple[Path, Path],
        most_lanes: int,
    ) -> None:
        self._scripts, self._system, self._scheduler = scripts, scripts.system, scheduler
        self._folder, self._credentials = folder, credentials
        self._lanes_per_job = scripts.spec.lanes_per_job(scripts.threads)
        self._most_jobs = math.ceil(most_lanes / self._lanes_per_job)
        self._jobs: list[_Job] = []
        self._submissions = 0
        self._failures = 0  # since a job last began to work
        self._any_joined = False
        self._linger = LINGER_SECONDS[0]
        self._all_needed_at = self._polled_at = self._paused_until = time.monotonic()
        self._notice_after = FIRST_NOTICE_SECONDS

    def connect(self) -> distributed.Client:
        return distributed.Client(self._scheduler, set_as_default=False)

    def ask(self, template: str, *arguments: str, script: str = "") -> subprocess.CompletedProcess[str]:
        """Run a command of the batch system. Marked, it cannot submit after the guardian has cancelled."""
        command = [*self._system.command(template, self._scripts.job_name), *arguments]
        try:
            return subprocess.run(
                command,
                input=script,
                capture_output=True,
                text=True,
                errors="replace",
                cwd=self._folder if script else os.sep,
                env=marked_environment({})[1],
                timeout=COMMAND_SECONDS,
                start_new_session=True,  # out of reach of Ctrl-C
            )
        except (OSError, subprocess.TimeoutExpired) as error:
            return subprocess.CompletedProcess(command, 1, "", str(error))

    def look(self, cluster: Cluster) -> None:
        """Bring the number of jobs to what the work needs."""
        self._follow_workers(cluster)
        self._follow_queue(cluster)
        lanes = max(cluster.pool.wanted, cluster.pool.outstanding, 1)
        needed = min(math.ceil(lanes / self._lanes_per_job), self._most_jobs)
        if needed >= len(self._jobs):
            self._all_needed_at = time.monotonic()
        elif time.monotonic() - self._all_needed_at > self._linger:
            self._shrink(cluster, needed)
        for _ in range(min(needed - len(self._jobs), SUBMISSIONS_PER_LOOK)):
            if time.monotonic() >= self._paused_until:
                self._submit(cluster)

    @property
    def _waiting(self) -> list[_Job]:
        return [job for job in self._jobs if job.host is None]

    def _follow_workers(self, cluster: Cluster) -> None:
        workers, now = dict(self._scheduler.scheduler_info["workers"]), time.monotonic()
        addresses = {worker["name"]: address for address, worker in workers.items()}
        for job in self._waiting:
            job.address = addresses.get(job.worker_name, "")
            if host := cluster.hosts.get(job.address):
                job.host, job.joined, self._any_joined = host, now, True
                # Keeping a spare job as long as a new one takes wastes at most twice what foresight would.
                self._linger = _clipped(now - job.submitted, LINGER_SECONDS)
        for job in list(self._jobs):
            if job.host is None:
                continue
            if job.host.has_worked and not job.has_worked:
                job.has_worked, self._failures = True, 0
            if job.address not in cluster.hosts:
                self._cancel([job])
                if job.has_worked or now - job.joined > SHORT_LIFE:
                    log.info("Job %s has ended; the calls that it had are made again.", job.id)
                else:
                    self._failed(cluster, f"job {job.id} ended as soon as its worker had joined", job)
            elif job.host.gone:
                # Its replacement would most likely get the node that has just become free.
                self._cancel([job])
                self._most_jobs = max(self._most_jobs - 1, 1)
                most = counted(self._most_jobs, "job")
                cluster.pool.tell(
                    f"job {job.id}, which was set aside, is cancelled; going on with at most {most}"
                )

    def _follow_queue(self, cluster: Cluster) -> None:
        """Only the batch system knows of jobs without a worker. It is asked less often as they get older."""
        waiting, now = self._waiting, time.monotonic()
        if not waiting:
            self._notice_after = FIRST_NOTICE_SECONDS
            return
        if now - self._polled_at < _clipped((now - waiting[-1].submitted) / 4, POLL_SECONDS):
            return
        self._polled_at = now
        listed = self._listed()
        if listed is None:
            return
        for job in waiting:
            if job.id not in listed and now - job.submitted > POLL_SECONDS[0]:
                self._jobs.remove(job)
                self._failed(cluster, f"job {job.id} ended before its worker joined", job)
        oldest = waiting[0]
        if oldest.id in listed and now - oldest.submitted > self._notice_after:
            self._notice_after = 2 * (now - oldest.submitted)
            has_reason = self._system.name == "slurm" and listed[oldest.id] != "None"
            reason = f" ({listed[oldest.id]})" if has_reason else ""
            running = len(self._jobs) - len(self._waiting)
            log.info(
                "Waiting for %s to start%s; %d running.", counted(len(self._waiting), "job"), reason, running
            )

    def _listed(self) -> dict[str, str] | None:
        """The rest of each unfinished job's line, by id. None if the batch system does not answer."""
        answer = self.ask(self._system.list_jobs)
        none_left = self._system.name == "lsf" and "found" in answer.stderr  # "is not found", "No job found"
        if answer.returncode and not none_left:
            return None
        return dict(re.findall(r"^ *([0-9]+)\S* *(.*)", answer.stdout, re.MULTILINE))

    def _submit(self, cluster: Cluster) -> None:
        self._submissions += 1
        worker_name = _random_name()
        script = self._scripts.script(self._scheduler.scheduler_address, worker_name, *self._credentials)
        file = self._folder / "job.sh"  # for the user to read
        if self._submissions == 1:
            file.write_text(script)
        answer = self.ask(self._system.submit, script=script)
        if answer.returncode == 0 and (job_id := submitted_id(answer.stdout)):
            self._jobs.append(_Job(job_id, worker_name))
            if self._submissions == 1:
                log.info(
                    "Submitted job %s; more follow as the work needs them. Logs: %s", job_id, self._folder
                )
            return
        said = (answer.stderr + answer.stdout).strip()
        message = f"{self._system.program} refused a job: {said}\nThe job's script is {file}"
        if not self._jobs:  # otherwise it may be a limit on the number of jobs
            self._failures += 1
            if not self._any_joined or self._failures >= MOST_FAILURES:
                raise ExperimentError(message)
        self._pause(cluster, message)

    def _failed(self, cluster: Cluster, what: str, job: _Job) -> None:
        self._failures += 1
        if self._failures < MOST_FAILURES:
            cluster.pool.tell(f"{what}; submitting another")
            return
        message = f"{self._failures} jobs in a row came to nothing; {what}. {self._log_of(job)}"
        if not cluster.pool.lanes():
            raise ExperimentError(message)
        self._pause(cluster, message)

    def _pause(self, cluster: Cluster, message: str) -> None:
        """The longer, the more jobs have failed, so that a bad node does not get one every minute."""
        doublings = min(max(self._failures - MOST_FAILURES, 0), 6)
        self._paused_until = time.monotonic() + RETRY_SECONDS * 2**doublings
        cluster.pool.tell(f"{message}\nThe experiment goes on, and tries again later")

    def _log_of(self, job: _Job) -> str:
        logs = [file for file in sorted(self._folder.iterdir()) if job.id in re.findall("[0-9]+", file.name)]
        texts = {file: file.read_text(errors="replace").strip() for file in logs}
        tails = [
            "\n  ".join([f"The end of {file}:", *text.splitlines()[-LOG_LINES:]])
            for file, text in texts.items()
            if text
        ]
        if not logs:
            return (
                f"It left no log: it was cancelled in the queue, or its node cannot write to {self._folder}"
            )
        if any("timed out" in text.lower() for text in texts.values()):
            tails.append(
                f"If nodes cannot reach {self._scheduler.scheduler_address}, set cluster.interface or host"
            )
        return "\n".join(tails) or f"Its log in {self._folder} is empty"

    def _shrink(self, cluster: Cluster, needed: int) -> None:
        """Those in the queue go first, the latest before the others, and then idle ones."""
        spare: list[_Job] = []
        for job in sorted(self._jobs, key=lambda job: (job.host is not None, -job.submitted)):
            if len(self._jobs) - len(spare) == needed:
                break
            host = job.host or cluster.hosts.get(job.address)
            if host is None or cluster.pool.drop(host, only_if_idle=True):
                spare.append(job)
        if spare:
            self._cancel(spare)

    def _cancel(self, jobs: list[_Job]) -> None:
        self.ask(self._system.cancel, *(job.id for job in jobs))
        self._jobs = [job for job in self._jobs if job not in jobs]


def submitted_id(printed: str) -> str | None:
    """From what a submit command prints, to which a site may add lines of its own."""
    found = re.findall(
        r"^(?:Submitted batch job |Your job |Job <|(?=[0-9]+(?:\.\S+)?$))([0-9]+)", printed, re.MULTILINE
    )
    return found[-1] if found else None


def _random_name() -> str:
    """No digits: the only number in a log's name is then its job's id. PBS allows 15 characters."""
    return "tune-" + "".join(secrets.choice(string.ascii_lowercase) for _ in range(10))


def _clipped(seconds: float, limits: tuple[float, float]) -> float:
    return min(max(seconds, limits[0]), limits[1])
