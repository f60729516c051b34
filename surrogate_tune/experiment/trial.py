"""Single calls outside an experiment, for `check` and `replay`."""

import logging
import math
import shutil
import tempfile
from collections.abc import Iterator
from contextlib import closing, contextmanager
from pathlib import Path
from typing import Any

from surrogate_tune.config.experiment import Experiment
from surrogate_tune.errors import BadValue, ExperimentError
from surrogate_tune.experiment.progress import duration
from surrogate_tune.problems.simulator import Simulator
from surrogate_tune.workers.channel import Answer, Call
from surrogate_tune.workers.job import Job
from surrogate_tune.workers.runner import local_worker
from surrogate_tune.workers.worker import Worker

log = logging.getLogger(__name__)


@contextmanager
def scratch(experiment: Experiment) -> Iterator[Path]:
    """A place for the calls' folders, which stays if one of them does."""
    folder = Path(tempfile.mkdtemp(prefix="surrogate-tune-"))
    try:
        yield folder
    except BadValue as bad:
        raise experiment.error(bad.key, str(bad)) from None
    finally:
        if not any(folder.iterdir()):
            shutil.rmtree(folder)


def _answer(worker: Worker, calls: list[Call]) -> Answer:
    """The first of the calls to succeed, or else the first."""
    failed: list[Answer] = []
    with closing(worker):
        for call in calls:
            messages = [message for messages in worker.run([call], math.inf) for message in messages]
            answer = next(message for message in messages if type(message) is Answer)
            if answer.failure is None:
                for earlier in failed:
                    log.warning("a trial call failed: %s", earlier.failure and earlier.failure.reason)
                return answer
            failed.append(answer)
            if answer.failure.timeout:
                break
    return failed[0]


def try_evaluations(job: Job, problem: int, simulator: Simulator, trials: list[tuple[Any, int]]) -> Answer:
    rules = simulator.rules(job.timeout)
    calls = [
        Call(i, (design, seed, str(job.folder / f"problem-{problem}-{i}"), job.timeout), rules)
        for i, (design, seed) in enumerate(trials)
    ]
    try:
        return _answer(Worker(simulator.make_handler, job.threads), calls)
    except BadValue as bad:
        raise BadValue(str(bad), "problem", problem, *bad.key) from None


def try_runs(job: Job, algorithm: int, problem: int, trials: list[tuple[Any, int]], first: int = 0) -> Answer:
    calls = [
        Call(i, (f"algorithm-{algorithm}", i, algorithm, problem, seed, setting, None), job.rules(algorithm))
        for i, (setting, seed) in enumerate(trials, first)
    ]
    return _answer(local_worker(job), calls)


def told(what: str, answer: Answer, advice: str = "") -> str:
    if answer.failure:
        lines = (f"{what} failed: {answer.failure.reason}", answer.failure.detail, advice)
        raise ExperimentError("\n".join(filter(None, lines)))
    return f"{what} gave {answer.result.value:.10g} in {duration(answer.seconds)}."
