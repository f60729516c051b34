"""What a config means, what one call gives and what the whole will cost."""

import logging
import re
from collections.abc import Iterator
from contextlib import closing
from dataclasses import replace

import numpy as np

from surrogate_tune.algorithms.base import Algorithm
from surrogate_tune.arrays import derived_seeds, stream
from surrogate_tune.config.experiment import Experiment
from surrogate_tune.core.space import Space
from surrogate_tune.experiment.progress import duration
from surrogate_tune.experiment.session import default_jobs, expected_runs
from surrogate_tune.experiment.trial import scratch, told, try_evaluations, try_runs
from surrogate_tune.inputs.numbers import counted
from surrogate_tune.problems.simulator import Simulator
from surrogate_tune.problems.user import BY_HAND_ONLY
from surrogate_tune.tuners.base import History
from surrogate_tune.workers.channel import Answer
from surrogate_tune.workers.runner import local_worker

log = logging.getLogger(__name__)

TRIES = 5  # some settings and designs fail by right
TRIAL_EVALUATIONS = 20_000
TRIAL_PROPOSALS = 30  # for an algorithm that fits a model at every step


def check(experiment: Experiment) -> Iterator[str]:
    scope, budget = experiment.scope, experiment.job.evaluations
    for warning in experiment.warnings:
        log.warning(warning)
    problems = f"{len(scope.problems)} instances" if scope.instances else ", ".join(scope.problems)
    tuner = f"{experiment.tuner.name} of " * bool(len(scope.parameters) or expected_runs(experiment) > 1)
    sizes = [counted(len(scope.parameters), "parameter")] * bool(len(scope.parameters))
    sizes += [
        counted(len(problem.variables), "variable")
        for problem in experiment.built
        if len(scope.problems) == 1
    ]
    yield (
        f"{experiment.document.source} is valid: {tuner}{', '.join(scope.algorithms)}"
        f"{problems and ' on '}{problems}{', with ' * bool(sizes)}{' and '.join(sizes)}."
    )
    for plan in experiment.planner.conclude(History([], np.zeros(0))).tables.get("plan", []):
        yield str(plan["description"])
    if experiment.by_hand:
        yield f"Its problem {BY_HAND_ONLY}."
        return
    rng, seeds = stream(scope.seed, 0), derived_seeds(scope.seed, np.arange(TRIES)).tolist()
    costs = []
    with scratch(experiment) as folder:
        job = replace(experiment.job, folder=folder, record=False)
        for position, (entry, problem) in enumerate(zip(experiment.problems, experiment.built, strict=True)):
            if isinstance(problem, Simulator):
                designs = problem.variables.sample(TRIES, rng, defaults=True).tolist()
                answer = try_evaluations(job, position, problem, list(zip(designs, seeds, strict=True)))
                yield told(f"One evaluation of {entry.label}", answer, _advice(answer, problem.variables))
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
            answer = try_runs(replace(job, evaluations=short), position, 0, trials)
            yield told(
                f"One run of {label}" + (f", cut to {short:,} evaluations," if short != budget else ""),
                answer,
                _advice(answer, scope.parameters),
            )
            costs.append(answer.seconds * (budget or 1) / (short or 1))
    runs, jobs = expected_runs(experiment), default_jobs(experiment)
    seconds = float(np.mean(costs)) * runs / min(jobs, runs)
    time = f"{duration(seconds)} on {counted(min(jobs, runs), 'core')}"
    yield f"Estimated cost: about {counted(runs, 'run')}, very roughly {time}."
    if runs < jobs and experiment.simulated and all(getattr(a, "batch_size", 0) == 1 for a in job.algorithms):
        batched = f"{{name: {experiment.algorithms[0].name}, batch_size: {max(jobs // runs, 2)}}}"
        yield f"To simulate several designs at once: algorithm: {batched}"


def _advice(answer: Answer, space: Space) -> str:
    """For the slips that a first config makes most often."""
    reason = answer.failure.reason if answer.failure else ""
    if reason.startswith("no number in"):
        return (
            'The value is taken from the last line of stdout. For another place: value: {pattern: "Cost ="}'
        )
    reals = [r for r in space.ranges if r.kind == "real" and not r.dependent]
    whole = [r.name for r in reals if float(r.low).is_integer() and float(r.high).is_integer()]
    if (
        whole
        and answer.failure
        and re.search(r"\bint(eger)?s?\b", reason + answer.failure.detail, re.IGNORECASE)
    ):
        return f"Bounds give real numbers. If one of {', '.join(whole)} is a count, add `type: int` to it."
    return ""
