"""The next designs for simulations that are run by hand."""

import logging
from dataclasses import replace
from pathlib import Path

import numpy as np

from surrogate_tune.algorithms.base import EVALUATIONS, Proposer, Task
from surrogate_tune.algorithms.penalties import penalties
from surrogate_tune.algorithms.run import Run
from surrogate_tune.config.earlier import read_earlier
from surrogate_tune.config.experiment import Experiment
from surrogate_tune.core.calls import Calls, Status
from surrogate_tune.core.goal import Goal
from surrogate_tune.core.sizes import check_sizes
from surrogate_tune.errors import BadValue, InputError
from surrogate_tune.experiment.progress import watched
from surrogate_tune.inputs.numbers import counted
from surrogate_tune.reports.data import cells
from surrogate_tune.reports.table import Report, Table

log = logging.getLogger(__name__)

USUAL_BUDGET = 15  # evaluations for each variable, where the config gives no budget
FOR_MANY = "for many designs at once, use `surrogate-tune design --method latin-hypercube`"


def suggest(experiment: Experiment, data: Path, count: int) -> Report:
    """The rows of `data` are the run's evaluations so far, and the person at the keyboard is its worker."""
    proposer = experiment.single_proposer("suggest")
    problem, job = experiment.built[0], experiment.job
    goal = job.goals.of_evaluations[0]
    task = Task(problem, job.evaluations or USUAL_BUDGET * len(problem.variables), goal)
    _check_count(experiment, proposer, replace(task, budget=count))
    run = Run(proposer, task, experiment.scope.seed, stored=_made_so_far(data, goal), given=job.given)
    for penalty in penalties(goal, goal.judge(run.evaluations)):
        log.warning(
            "%s: %s looks like a penalty, and counts as a failure; write `failed` there", data, penalty
        )

    known = run.spent
    run.budget = known + count  # the config's budget only paces the search
    with watched("Suggesting") as advance:
        while run.spent < run.budget:
            advance("designs", run.spent - known, count)
            if not len(run.accept(run.proposal()())):
                break
    designs = run.evaluations.designs[known:]
    if len(designs) < count:
        log.warning(
            "the search has ended after %s: it has met its target or used up the space",
            counted(len(designs), "more design"),
        )
    columns = {r.name: cells(r, designs[:, position]) for position, r in enumerate(problem.variables.ranges)}
    return Report([Table("suggestions", columns)])


def _check_count(experiment: Experiment, proposer: Proposer, task: Task) -> None:
    """Each design costs as much as one of a run, whose budget is the task's."""
    name, size = experiment.algorithms[0].label, proposer.evaluations(task, ())
    limits = {EVALUATIONS: replace(proposer.size_limits()[EVALUATIONS], instead=FOR_MANY)}
    try:
        for warning in check_sizes(name, limits, [size]):
            log.warning("--count: %s", warning)
    except BadValue as bad:
        raise InputError(f"--count: {bad}") from None


def _made_so_far(data: Path, goal: Goal) -> Calls | None:
    """Rows without a whole result count as under way, so asking again does not repeat them."""
    if not (data.exists() and data.stat().st_size):
        log.warning("%s is %s, so these are first designs", data, "empty" if data.exists() else "not there")
        return None
    calls = read_earlier(data, goal)
    calls |= {"status": np.where(calls.lacking, Status.PENDING, calls.status).astype(np.int8)}
    return calls | dict.fromkeys(("evaluation", "step"), np.arange(len(calls)))
