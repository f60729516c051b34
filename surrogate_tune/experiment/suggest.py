"""The next designs for simulations that are run by hand."""

import logging
from pathlib import Path

import numpy as np

from surrogate_tune.algorithms.base import Task
from surrogate_tune.algorithms.run import Run
from surrogate_tune.config.earlier import read_earlier
from surrogate_tune.config.experiment import Experiment
from surrogate_tune.core.calls import Calls, Status
from surrogate_tune.core.goal import Goal
from surrogate_tune.inputs.numbers import counted
from surrogate_tune.reports.data import cells
from surrogate_tune.reports.table import Report, Table

log = logging.getLogger(__name__)

USUAL_BUDGET = 15  # evaluations for each variable, where the config gives no budget


def suggest(experiment: Experiment, data: Path, count: int) -> Report:
    """The rows of `data` are the run's evaluations so far, and the person at the keyboard is its worker."""
    proposer = experiment.single_proposer("suggest")
    problem, job = experiment.built[0], experiment.job
    goal = job.goals.of_evaluations[0]
    task = Task(problem, job.evaluations or USUAL_BUDGET * len(problem.variables), goal)
    run = Run(proposer, task, experiment.scope.seed, stored=_made_so_far(data, goal), given=job.given)

    known = run.spent
    run.budget = known + count  # the config's budget only paces the search
    while run.spent < run.budget and len(run.accept(run.proposal()())):
        pass
    designs = run.evaluations.designs[known:]
    if len(designs) < count:
        log.warning(
            "the search has ended after %s: it has met its target or used up the space",
            counted(len(designs), "more design"),
        )
    columns = {r.name: cells(r, designs[:, position]) for position, r in enumerate(problem.variables.ranges)}
    return Report([Table("suggestions", columns)])


def _made_so_far(data: Path, goal: Goal) -> Calls | None:
    """Rows without a whole result count as under way, so asking again does not repeat them."""
    if not (data.exists() and data.stat().st_size):
        log.warning("%s is %s, so these are first designs", data, "empty" if data.exists() else "not there")
        return None
    calls = read_earlier(data, goal)
    calls |= {"status": np.where(calls.lacking, Status.PENDING, calls.status).astype(np.int8)}
    return calls | dict.fromkeys(("evaluation", "step"), np.arange(len(calls)))
