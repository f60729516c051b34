"""One `run` command: lock the results, start the workers, go round the loop, and tidy up."""

import logging
import shlex
import shutil
import time
from collections.abc import Iterator
from contextlib import ExitStack, closing, contextmanager, suppress
from dataclasses import replace
from pathlib import Path

import numpy as np
from threadpoolctl import threadpool_limits

from surrogate_tune.config.experiment import Experiment
from surrogate_tune.config.setup import describe, fingerprints
from surrogate_tune.core.records import Status
from surrogate_tune.errors import BadValue, ExperimentError, InputError, Interrupted
from surrogate_tune.experiment.loop import TICK, Loop
from surrogate_tune.experiment.progress import Progress, duration
from surrogate_tune.experiment.resume import reconcile
from surrogate_tune.experiment.signals import Signals
from surrogate_tune.inputs.numbers import counted
from surrogate_tune.problems.user import BY_HAND_ONLY
from surrogate_tune.store import files
from surrogate_tune.store.layout import beside
from surrogate_tune.store.ledger import Stored
from surrogate_tune.store.lock import only_writer
from surrogate_tune.tuners.base import History
from surrogate_tune.workers.cores import available_cores
from surrogate_tune.workers.pool import Pool
from surrogate_tune.workers.runner import local_worker

log = logging.getLogger(__name__)


def run_experiment(
    experiment: Experiment,
    path: Path,
    *,
    jobs: int | None = None,
    overwrite: bool = False,
    scheduler: str | None = None,
    accept_code: bool = False,
    retry_failed: bool = False,
) -> Stored:
    start, setup = time.monotonic(), describe(experiment)
    if experiment.by_hand:
        raise experiment.error(("problem",), BY_HAND_ONLY)
    if path.is_dir():
        raise InputError(f"{path}: is a folder; name a file, such as {path / 'results.h5'}")
    if experiment.path and path.exists() and path.samefile(experiment.path):
        raise InputError(f"{path}: is the config itself; name another file for the results")
    path = path.resolve() if path.is_symlink() else path
    with ExitStack() as stack:
        signals = stack.enter_context(Signals())
        try:
            path.parent.mkdir(parents=True, exist_ok=True)
            stack.enter_context(only_writer(path))
        except OSError as error:
            raise InputError(f"{path}: cannot be written: {error.strerror}") from None
        stored = Stored(setup)
        if files.exists(path) and not overwrite:
            stored = reconcile(experiment, setup, files.read(path), path, accept_code, retry_failed)
        if stored.complete:
            log.info("%s is complete; there is nothing to do.", path)
            return stored
        for warning in experiment.warnings:
            log.warning(warning)
        stack.enter_context(threadpool_limits(1))  # a tuner's model must not depend on the machine's cores
        calls = beside(path, "calls").absolute()
        pool = stack.enter_context(_workers(experiment, calls, jobs, scheduler, signals))
        if stored.runs.planned:
            log.info("Resuming %s, which holds %s.", path, counted(stored.runs.finished, "finished run"))
        else:
            shutil.rmtree(calls, ignore_errors=True)
        try:
            _complete(experiment, path, stored, pool, signals)
        except OSError as error:
            raise ExperimentError(
                f"{path}: cannot be written: {error.strerror}. What had finished is kept; "
                "once there is room, the same command goes on"
            ) from None
        finally:
            with suppress(OSError):
                calls.rmdir()
    _sum_up(experiment, stored, path, time.monotonic() - start)
    return stored


def expected_runs(experiment: Experiment) -> int:
    expected = experiment.planner.expected_runs(History([], np.zeros(0)))
    return max(1, min(expected, experiment.scope.runs or expected))


def default_jobs(experiment: Experiment) -> int:
    return max(1, available_cores() // experiment.job.threads)


@contextmanager
def _workers(
    experiment: Experiment, calls: Path, jobs: int | None, scheduler: str | None, signals: Signals
) -> Iterator[Pool]:
    """A pool in which the user's code has been imported without fault."""
    job, runs = replace(experiment.job, folder=calls), expected_runs(experiment)
    with ExitStack() as stack:
        if scheduler is None:
            jobs = jobs or default_jobs(experiment)
            size = jobs if experiment.tuner.options.adaptive else min(jobs, runs)
            job = replace(job, lanes=jobs // size)  # cores that runs leave idle evaluate in parallel
            pool = Pool([local_worker(job) for _ in range(size)], warm=size)
        else:
            try:
                from surrogate_tune.workers.cluster import Cluster, RemoteWorker
            except ImportError:
                raise InputError(
                    '--scheduler needs Dask; in the source folder: pip install ".[cluster]"'
                ) from None
            cluster = stack.enter_context(closing(Cluster(scheduler)))
            if not jobs and not cluster.threads:
                log.info("Waiting for a worker to join %s.", scheduler)
            while not (size := jobs or cluster.threads):
                signals.check()
                time.sleep(TICK)
            pool = Pool(
                [RemoteWorker(cluster, job) for _ in range(min(size, runs))], warm=1, chunk_seconds=1.0
            )
        stack.callback(pool.close)
        try:
            while not pool.started.is_set():
                signals.check()
                pool.collect(TICK)
            yield pool
        except BadValue as bad:
            raise experiment.error(bad.key, str(bad)) from None


def _complete(experiment: Experiment, path: Path, stored: Stored, pool: Pool, signals: Signals) -> None:
    with closing(files.Writer(path, stored)) as writer, closing(Progress()) as progress:
        loop = Loop(experiment, writer, pool, signals, progress)
        try:
            writer.snapshot(loop.findings())
            loop.tune()
            loop.validate()
        except (Interrupted, ExperimentError):
            with suppress(OSError):  # the journal has it all
                writer.snapshot(loop.findings())
            raise
        pool.close()
        writer.finish(loop.findings())


def _sum_up(experiment: Experiment, stored: Stored, path: Path, seconds: float) -> None:
    assert stored.findings is not None
    for warning in stored.findings.warnings:
        log.warning(warning)
    if fingerprints(experiment) != stored.setup["code"]:
        log.warning("your code changed while the experiment ran, so its results may mix two versions")
    failed = int((stored.runs.status >= Status.FAILED).sum())
    evaluations = int(stored.runs.results().columns["failed_evaluations"].sum())
    counts = [
        counted(count, calls) for count, calls in ((failed, "run"), (evaluations, "evaluation")) if count
    ]
    if counts:
        log.warning("%s failed; see: surrogate-tune report failures %s", " and ".join(counts), path)
    runs, checks = counted(stored.runs.finished, "run"), stored.validation.finished
    log.info(
        "Done in %s: %s in %s.",
        duration(seconds),
        runs + f" and {checks:,} for validation" * bool(checks),
        path,
    )
    log.info("Next: surrogate-tune report summary %s", shlex.quote(str(path)))
