"""The next designs for simulations that are run by hand."""

import logging
from pathlib import Path

from surrogate_tune.algorithms.proposer import GIVEN, Archive, Proposal, Proposer
from surrogate_tune.arrays import Floats, stream
from surrogate_tune.config.experiment import Experiment
from surrogate_tune.core.space.table import read_earlier
from surrogate_tune.inputs.numbers import counted
from surrogate_tune.inputs.table import read_table
from surrogate_tune.problems.base import Scores
from surrogate_tune.reports.data import cells
from surrogate_tune.reports.table import Report, Table

log = logging.getLogger(__name__)

USUAL_BUDGET = 15  # evaluations for each variable, where the config gives no budget


def suggest(experiment: Experiment, data: Path, count: int) -> Report:
    """Rows with an empty value count as under way, so asking again does not repeat them."""
    proposer = experiment.single_proposer("suggest")
    problem, job = experiment.built[0], experiment.job
    archive = Archive.empty(problem, job.evaluations or USUAL_BUDGET * len(problem.variables))
    known = [] if job.given is None else [job.given]
    if data.exists() and data.stat().st_size:
        known.append(read_earlier(read_table(data), problem.variables))
    else:
        log.warning("%s is %s, so these are first designs", data, "empty" if data.exists() else "not there")
    for designs, values, constraints, pending in known:
        scores = Scores(-values[~pending] if job.maximize else values[~pending], constraints[~pending])
        archive = archive.plus(Proposal(designs[~pending]), scores, GIVEN)
        archive = archive.plus(Proposal(designs[pending]), None, GIVEN)
    designs = _next(proposer, archive, count, experiment.scope.seed)
    if len(designs) < count:
        log.warning(
            "the search has ended after %s: it has met its target or used up the space",
            counted(len(designs), "more design"),
        )
    columns = {r.name: cells(r, designs[:, position]) for position, r in enumerate(problem.variables.ranges)}
    return Report([Table("suggestions", columns)])


def _next(proposer: Proposer, archive: Archive, count: int, seed: int) -> Floats:
    known = len(archive)
    while len(archive) < known + count:
        designs = proposer.propose(archive, stream(seed, len(archive))).designs
        if not len(designs):
            break
        archive = archive.plus(Proposal(designs), None, GIVEN)
    return archive.designs[known : known + count]
