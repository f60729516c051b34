"""Tells users of their own penalty values, once an experiment is over."""

from collections.abc import Iterator

import numpy as np

from surrogate_tune.algorithms.base import Proposer
from surrogate_tune.algorithms.penalties import Penalty, penalties
from surrogate_tune.config.experiment import Experiment
from surrogate_tune.core.calls import FRESH, Calls
from surrogate_tune.models.cliffs import beyond_cliff
from surrogate_tune.store.ledger import Stored

RUNS_LOOKED_AT = 50  # a penalty that none of so many searches met is of no concern
REMEDY = (
    "To mark a call as failed, return NaN or raise an error; a command may exit with a status other than 0"
)


def penalty_warnings(experiment: Experiment, stored: Stored, runs: Calls) -> Iterator[str]:
    yield from _of_evaluations(experiment, stored)
    if experiment.tuner.options.explores and not experiment.problems:
        yield from _of_runs(stored, runs)


def _of_evaluations(experiment: Experiment, stored: Stored) -> Iterator[str]:
    """Of the first search with a model that met any."""
    ledger = stored.tuning
    for run in range(min(ledger.planned, RUNS_LOOKED_AT)):
        algorithm = experiment.job.algorithms[ledger.runs["algorithm"][run]]
        if not (isinstance(algorithm, Proposer) and len(own := ledger.evaluations(run))):
            continue
        goal = stored.goals.of_evaluations[ledger.runs["problem"][run]]
        own = own[own["step"] != FRESH]
        calls = goal.judge_after(stored.given, own) if len(stored.given) else goal.judge(own)
        found = list(penalties(goal, calls))
        for penalty in found:
            yield (
                f"{penalty}, in {penalty.rows.sum():,} of the {len(calls):,} evaluations of run {run}, "
                "looks like a penalty. The search took it for a failure, and it is stored as it was given. "
                f"{REMEDY}"
            )
        if found:
            return


def _of_runs(stored: Stored, runs: Calls) -> Iterator[str]:
    """Problems may differ in scale, so each is looked at alone."""
    for problem in np.unique(runs["problem"])[:RUNS_LOOKED_AT]:
        own = runs[runs["problem"] == problem]
        if (rows := beyond_cliff(own.scores)).any():
            penalty = Penalty(stored.goals.stated.objective, rows, own["value"][rows])
            yield f"{penalty} looks like a penalty, and such runs count as poor ones, not as failed. {REMEDY}"
            return
