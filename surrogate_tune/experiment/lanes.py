"""The workers of one command: on this machine, or on a Dask cluster."""

import logging
from collections.abc import Iterator
from contextlib import ExitStack, closing, contextmanager
from functools import partial
from itertools import product

import numpy as np

from surrogate_tune.algorithms.base import Proposer
from surrogate_tune.config.experiment import Experiment
from surrogate_tune.errors import BadValue, InputError
from surrogate_tune.experiment.idle import idle_advice
from surrogate_tune.experiment.loop import TICK
from surrogate_tune.experiment.signals import Signals
from surrogate_tune.tuners.base import History
from surrogate_tune.workers.batch import NEEDS_DASK, JobScripts, batch_system
from surrogate_tune.workers.channel import PROPOSALS, RUNS, HandlerName
from surrogate_tune.workers.cores import available_cores
from surrogate_tune.workers.handlers import local_worker
from surrogate_tune.workers.hosts import Host
from surrogate_tune.workers.job import Job
from surrogate_tune.workers.pool import Pool

log = logging.getLogger(__name__)

LOGIN_NODE_LANES = 4  # to fit models on a shared machine; more runs than that fit theirs in the jobs


def expected_runs(experiment: Experiment) -> int:
    expected = experiment.planner.expected_runs(History([], np.zeros(0)))
    return max(1, min(expected, experiment.scope.runs or expected))


def default_jobs(experiment: Experiment) -> int:
    config = experiment.config
    if config.cluster:
        return _cluster_lanes(experiment, config.jobs)
    return config.jobs or max(1, available_cores() // experiment.job.threads)


def _cluster_lanes(experiment: Experiment, jobs: int | None) -> int:
    assert experiment.config.cluster is not None
    most = experiment.config.cluster.most_lanes(experiment.job.threads)
    return min(jobs or most, most)


def job_scripts(experiment: Experiment) -> JobScripts:
    spec = experiment.config.cluster
    assert spec is not None
    return JobScripts(spec, batch_system(spec), experiment.job.threads, experiment.document.folder)


@contextmanager
def workers(
    experiment: Experiment, job: Job, jobs: int | None, scheduler: str | None, signals: Signals
) -> Iterator[Pool]:
    """A pool in which the user's code has been imported without fault."""
    runs, first = expected_runs(experiment), _first_handlers(job)
    jobs, side = jobs or experiment.config.jobs, available_cores()
    # Runs that are made step by step share out their evaluations, so even one can use every worker.
    unbounded = job.stepwise or experiment.tuner.options.adaptive
    is_local = scheduler is None and experiment.config.cluster is None
    pool = Pool() if is_local else Pool(chunk_seconds=1.0)
    with ExitStack() as stack:
        if is_local:
            offered = jobs or default_jobs(experiment)
            size = offered if unbounded else min(offered, runs)
            pool.add_lanes(Host(), partial(local_worker, job), size, [first] * min(size, runs))
        elif scheduler is None:
            offered, side = _cluster_lanes(experiment, jobs), min(side, LOGIN_NODE_LANES)
            size = offered if unbounded else min(offered, runs)
            with experiment.document.at():
                stack.enter_context(_own_cluster(job_scripts(experiment), pool, job, first, size))
        else:
            most = jobs if unbounded else min(jobs or runs, runs)
            stack.enter_context(_cluster(scheduler, pool, job, first, most))
            offered = jobs or pool.size
        stack.callback(pool.close)
        if job.stepwise and any(isinstance(options, Proposer) for options in job.algorithms):
            side = min(side, runs, offered)
            pool.add_lanes(Host(), partial(local_worker, job), side, [[PROPOSALS]], aside=True)
        try:
            while not pool.started.is_set():
                signals.check()
                for warning in pool.collect(TICK):
                    log.warning(warning)
            if advice := idle_advice(experiment, offered, runs):
                log.info(advice)
            yield pool
        except BadValue as bad:
            raise experiment.error(bad.key, str(bad)) from None


@contextmanager
def _cluster(
    scheduler: str, pool: Pool, job: Job, first: list[HandlerName], most: int | None
) -> Iterator[None]:
    try:
        from surrogate_tune.workers.cluster import Cluster, connect
    except ImportError:
        raise InputError(f"--scheduler {NEEDS_DASK}") from None
    with closing(Cluster(connect(scheduler), pool, job, first, most)):
        if not pool.lanes():
            log.info("Waiting for a worker to join %s.", scheduler)
        yield


@contextmanager
def _own_cluster(
    scripts: JobScripts, pool: Pool, job: Job, first: list[HandlerName], most: int
) -> Iterator[None]:
    try:
        from surrogate_tune.workers.cluster import Cluster
        from surrogate_tune.workers.jobqueue import job_queue
    except ImportError:
        raise BadValue(NEEDS_DASK, "cluster") from None
    with (
        job_queue(scripts, job.folder.with_suffix(".jobs"), most) as queue,
        closing(Cluster(queue.connect(), pool, job, first, most, queue.look)),
    ):
        yield


def _first_handlers(job: Job) -> list[HandlerName]:
    """Between them, they load all the user's code."""
    pairs = product(range(len(job.algorithms)), range(len(job.problems) or 1))
    return list(dict.fromkeys(problem if job.is_stepwise(own, problem) else RUNS for own, problem in pairs))
