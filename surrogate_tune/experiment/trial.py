"""Single calls outside an experiment, for `check` and `replay`."""

import logging
import shutil
import tempfile
from collections.abc import Iterator
from contextlib import closing, contextmanager
from dataclasses import replace
from pathlib import Path

import numpy as np

from surrogate_tune.arrays import Floats, Ints
from surrogate_tune.config.experiment import Experiment
from surrogate_tune.core.calls import Calls, Failure
from surrogate_tune.core.goal import Goal
from surrogate_tune.core.series import as_rows, lengths
from surrogate_tune.core.words import against_limit, amount
from surrogate_tune.errors import BadValue, ExperimentError
from surrogate_tune.experiment.progress import duration
from surrogate_tune.problems.base import Problem
from surrogate_tune.workers.channel import Call
from surrogate_tune.workers.evaluations import Evaluations, table_of
from surrogate_tune.workers.handlers import local_worker
from surrogate_tune.workers.job import Job

log = logging.getLogger(__name__)

MAX_SHOWN = 30  # outputs, and limits


@contextmanager
def trial_job(experiment: Experiment) -> Iterator[Job]:
    """It stores nothing, and has a place for the calls' folders, which stays if one of them does."""
    folder = Path(tempfile.mkdtemp(prefix="surrogate-tune-"))
    try:
        yield replace(experiment.job, folder=folder, record=False, stepwise=frozenset())
    except BadValue as bad:
        raise experiment.error(bad.key, str(bad)) from None
    finally:
        if not any(folder.iterdir()):
            shutil.rmtree(folder)


def try_evaluations(
    job: Job, position: int, problem: Problem, designs: Floats, seeds: Ints, first: int = 0
) -> Calls:
    planned = Calls.of_designs(designs) | {"seed": seeds, "evaluation": first + np.arange(len(seeds))}
    calls = Evaluations(job, "problem", position, position, problem).calls(planned)
    return _first_success(job, calls, planned, job.goals.of_evaluations[position])


def try_runs(job: Job, algorithm: int, problem: int, settings: Floats, seeds: Ints, first: int = 0) -> Calls:
    calls = [
        Call(
            run,
            (f"algorithm-{algorithm}", run, algorithm, problem, seed, setting, None, None),
            job.rules(algorithm),
        )
        for run, (setting, seed) in enumerate(zip(settings.tolist(), seeds.tolist(), strict=True), first)
    ]
    return _first_success(job, calls, Calls({"setting": settings}), job.goals.of_run(algorithm, problem))


def _first_success(job: Job, calls: list[Call], planned: Calls, goal: Goal) -> Calls:
    """Judged, as one row. If all fail it is the first, or rather the first that ran to its end."""
    failed: list[Calls] = []
    with closing(local_worker(job, calls[0].handler)) as worker:
        for row, call in enumerate(calls):
            made = planned[[row]] | table_of([answer for part in worker.run_all([call]) for answer in part])
            judged = goal.explained(goal.judge(made))
            if judged.succeeded[0]:
                for earlier in failed:
                    log.warning("a trial call failed: %s", earlier["failure"][0].reason)
                return judged | {"failure": made["failure"]}  # of an output that the goal does not need
            failed.append(judged)
            if judged["failure"][0].timeout:
                break
    return max(failed, key=lambda call: call["failure"][0].lacking)


def told(what: str, call: Calls, goal: Goal, advice: str = "") -> str:
    """Raises `ExperimentError` for a call that failed."""
    failure: Failure | None = call["failure"][0]
    if failure and call.failed[0]:
        raise ExperimentError(
            "\n".join(filter(None, (f"{what} failed: {failure.reason}", failure.detail, advice)))
        )
    if failure:
        log.warning("the goal does not need it, but an output could not be read: %s", failure.reason)
    value = call["value"][0]
    plain = goal.objective == "value" and "value" not in goal.units
    gave = f"{value:.10g}" if plain else amount(goal, goal.objective, value, 10)
    if goal.further:
        texts = [own.expression for own in goal.objectives]
        gave = " and ".join(amount(goal, text, goal.quantity(text, call).flat[0], 10) for text in texts)
    lines = [f"{what} gave {gave} in {duration(call['seconds'][0])}.", *_outputs(call, goal)]
    return "\n  ".join(lines)


def _outputs(call: Calls, goal: Goal) -> Iterator[str]:
    """Each beside its limit, if it has one."""
    limits, values = goal.limited(call)
    lines, objectives = [], [own.expression for own in goal.objectives]
    for limit, number in zip(limits, values[0], strict=True):
        state = "not met" if limit.excess(number[None])[0] > 0 else "met"
        lines.append(f"{against_limit(goal, limit, number)}: {state}")
    for name, column in call.outputs.items():
        if name not in (*objectives, "constraints", *(limit.name for limit in limits)):
            length, first = lengths(as_rows(column))[0], as_rows(column)[0, 0]
            lines.append(
                f"{name}: a series of {length:,} numbers" if length > 1 else amount(goal, f"`{name}`", first)
            )
    yield from lines[:MAX_SHOWN]
    if len(lines) > MAX_SHOWN:
        yield f"and {len(lines) - MAX_SHOWN:,} more"
