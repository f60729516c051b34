"""Holds a config's sizes against the limits that its algorithms and its tuner declare."""

from dataclasses import replace
from typing import TYPE_CHECKING

from surrogate_tune.algorithms.base import EARLIER, EVALUATIONS, Algorithm, Task
from surrogate_tune.core.sizes import Size, check_sizes
from surrogate_tune.tuners.base import PARAMETERS, RUNS

if TYPE_CHECKING:
    from surrogate_tune.config.experiment import Experiment


def size_warnings(experiment: "Experiment") -> list[str]:
    """Raises `BadValue` for a size that is past its limit."""
    job, tuner = experiment.job, experiment.tuner
    sizes = [
        Size(PARAMETERS, len(job.parameters), ("parameters",)),
        Size(RUNS, experiment.config.budget.runs or 0, ("budget", "runs")),
    ]
    warnings = check_sizes(tuner.label, tuner.options.size_limits(), sizes)

    earlier = Size(EARLIER, len(job.given or ()), ("start_from",))
    for entry in experiment.algorithms:
        if not isinstance(entry.options, Algorithm):
            continue
        for problem in experiment.built:
            sizes = [*entry.options.sizes(Task(problem, job.evaluations or 1), entry.key), earlier]
            if experiment.by_hand:  # there the budget only paces the search
                sizes = [replace(size, binding=False) if size.noun == EVALUATIONS else size for size in sizes]
            warnings += check_sizes(entry.label, entry.options.size_limits(), sizes)
    return list(dict.fromkeys(warnings))
