"""Single calls outside an experiment: the trial that `check` makes, and the repeat of a stored call."""

import logging
import math
import shutil
import tempfile
from collections.abc import Iterator
from contextlib import closing, contextmanager
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from surrogate_tune.algorithms.base import Algorithm
from surrogate_tune.arrays import derived_seeds, stream
from surrogate_tune.config.experiment import Experiment
from surrogate_tune.errors import BadValue, ExperimentError, InputError
from surrogate_tune.execution.job import Job
from surrogate_tune.execution.runner import local_worker
from surrogate_tune.experiment.progress import duration
from surrogate_tune.experiment.session import default_jobs, expected_runs
from surrogate_tune.external.channel import Answer, Call
from surrogate_tune.external.worker import Worker
from surrogate_tune.inputs.numbers import counted
from surrogate_tune.problems.simulator import Simulator
from surrogate_tune.problems.user import BY_HAND_ONLY
from surrogate_tune.space import Space
from surrogate_tune.store import files
from surrogate_tune.tuners.base import History

log = logging.getLogger(__name__)

TRIES = 5  # some settings and designs fail by right
TRIAL_EVALUATIONS = 20_000
TRIAL_PROPOSALS = 30  # for an algorithm that fits a model at every step


@contextmanager
def _scratch(experiment: Experiment) -> Iterator[Path]:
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


def _evaluate(job: Job, problem: int, simulator: Simulator, trials: list[tuple[Any, int]]) -> Answer:
    rules = simulator.rules(job.timeout)
    calls = [
        Call(i, (design, seed, str(job.folder / f"problem-{problem}-{i}"), job.timeout), rules)
        for i, (design, seed) in enumerate(trials)
    ]
    try:
        return _answer(Worker(simulator.make_handler, job.threads), calls)
    except BadValue as bad:
        raise BadValue(str(bad), "problem", problem, *bad.key) from None


def _run(job: Job, algorithm: int, problem: int, trials: list[tuple[Any, int]], first: int = 0) -> Answer:
    calls = [
        Call(i, (f"algorithm-{algorithm}", i, algorithm, problem, seed, setting, None), job.rules(algorithm))
        for i, (setting, seed) in enumerate(trials, first)
    ]
    return _answer(local_worker(job), calls)


def _told(what: str, answer: Answer) -> str:
    if answer.failure:
        raise ExperimentError(f"{what} failed: {answer.failure.reason}\n{answer.failure.detail}".strip())
    return f"{what} gave {answer.result.value:.10g} in {duration(answer.seconds)}."


def check(experiment: Experiment) -> Iterator[str]:
    """Lines that say what the config means, what one call gives and what the whole will cost."""
    scope, budget = experiment.scope, experiment.job.evaluations
    for warning in experiment.warnings:
        log.warning(warning)
    problems = f"{len(scope.problems)} instances" if scope.instances else ", ".join(scope.problems)
    yield (
        f"{experiment.document.source} is valid: {experiment.tuner.name} of {', '.join(scope.algorithms)}"
        f"{problems and ' on '}{problems}, with {counted(len(scope.parameters), 'parameter')}."
    )
    for plan in experiment.planner.conclude(History([], np.zeros(0))).tables.get("plan", []):
        yield str(plan["description"])
    if experiment.by_hand:
        yield f"Its problem {BY_HAND_ONLY}."
        return
    rng, seeds = stream(scope.seed, 0), derived_seeds(scope.seed, np.arange(TRIES)).tolist()
    costs = []
    with _scratch(experiment) as folder:
        job = replace(experiment.job, folder=folder, record=False)
        for position, (entry, problem) in enumerate(zip(experiment.problems, experiment.built, strict=True)):
            if isinstance(problem, Simulator):
                designs = problem.variables.sample(TRIES, rng, defaults=True).tolist()
                answer = _evaluate(job, position, problem, list(zip(designs, seeds, strict=True)))
                yield _told(f"One evaluation of {entry.label}", answer)
                costs.append(answer.seconds * (budget or 1))
        for position, (label, options) in enumerate(zip(scope.algorithms, job.algorithms, strict=True)):
            if experiment.simulated:  # a whole run may take days, so the algorithm is only loaded
                with closing(local_worker(job)) as worker:
                    worker.start()
                break
            short = budget
            if isinstance(options, Algorithm) and budget:
                short = min(budget, TRIAL_PROPOSALS if options.continues else TRIAL_EVALUATIONS)
            settings = [*scope.parameters.sample(1, rng, True), *scope.parameters.sample(TRIES - 1, rng)]
            trials = [(setting.tolist(), seed) for setting, seed in zip(settings, seeds, strict=True)]
            answer = _run(replace(job, evaluations=short), position, 0, trials)
            yield _told(
                f"One run of {label}" + (f", cut to {short:,} evaluations," if short != budget else ""),
                answer,
            )
            costs.append(answer.seconds * (budget or 1) / (short or 1))
    runs, jobs = expected_runs(experiment), default_jobs(experiment)
    seconds = float(np.mean(costs)) * runs / min(jobs, runs)
    time = f"{duration(seconds)} on {counted(jobs, 'core')}"
    yield f"Estimated cost: about {counted(runs, 'run')}, very roughly {time}."


def replay(path: Path, run: int, evaluation: int | None, config: Path | None) -> str:
    """Make a stored call again, with today's code. The results file is not touched."""
    stored = files.read(path)
    ledger, source = stored.runs, stored.setup["source"]
    if config is None and not (source["config"] and Path(source["config"]).exists()):
        raise InputError(f"the config of {path} is not at {source['config']}; name it with --config")
    experiment = Experiment(config or source["config"], source["set"])
    if not 0 <= run < ledger.planned:
        raise InputError(f"there is no run {run}; the runs are 0 to {ledger.planned - 1}")
    algorithm, problem, seed, setting = (
        ledger.plan(name)[run].tolist() for name in ("algorithms", "problems", "seed", "settings")
    )
    variables = [built.variables for built in experiment.built]
    names = [range_["name"] for range_ in stored.setup["parameters"]["ranges"]]
    if names != experiment.scope.parameters.names or len(variables) != len(stored.setup["variables"]):
        raise InputError(
            f"{experiment.document.source}: does not have the parameters and problems of the results"
        )
    with _scratch(experiment) as folder:
        job = replace(
            experiment.job,
            folder=folder,
            record=False,
            parameters=Space.from_dict(stored.setup["parameters"]),
        )
        if evaluation is None:
            return _told(f"Run {run}", _run(job, algorithm, problem, [(setting, seed)], run))
        block = ledger.evaluations[run].whole()  # empty for a run without any
        simulator = experiment.built[problem] if experiment.built else None
        if evaluation not in block.numbers or not isinstance(simulator, Simulator):
            raise InputError(f"run {run} has no stored call of a simulator with the number {evaluation}")
        design = block.columns["design"][block.numbers.searchsorted(evaluation), : len(simulator.variables)]
        trial = (design.tolist(), int(derived_seeds(seed, np.array([evaluation]))[0]))
        return _told(f"Evaluation {evaluation} of run {run}", _evaluate(job, problem, simulator, [trial]))
