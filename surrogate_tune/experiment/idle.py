"""When workers will sit idle, and which key would put them to work."""

from surrogate_tune.algorithms.base import Algorithm, Task
from surrogate_tune.config.experiment import Experiment


def idle_advice(experiment: Experiment, workers: int, runs: int) -> str:
    """For so many runs on so many workers; empty if they will be busy."""
    asked = experiment.config.asynchronous
    tuner = experiment.tuner.options
    if tuner.plans_around_pending:
        at_once = tuner.runs_at_once(experiment.scope)
        if asked or at_once >= workers:
            return ""
        return (
            f"{experiment.tuner.name} has about {at_once} runs under way at a time, so some of the {workers} "
            "workers will be idle. To use them all, add `asynchronous: true`; for numbers that repeat, raise "
            "the tuner's `batch_size` instead."
        )
    if runs >= workers:
        return ""

    entry, lead = experiment.algorithms[0], "`asynchronous` changes nothing here. " if asked else ""
    if not (experiment.simulated and isinstance(entry.options, Algorithm)):
        if not (asked or experiment.simulated):
            return ""
        whose = (
            "Your own algorithm"
            if not isinstance(entry.options, Algorithm)
            else "A search of a built-in problem"
        )
        return f"{lead}{whose} has one worker for each run, so {workers - runs} of {workers} will be idle."

    task = Task(experiment.built[0], experiment.job.evaluations or 1)
    at_once = runs * entry.options.designs_at_once(task)
    if entry.options.plans_around_pending:
        if asked or at_once >= workers:
            return ""
        return (
            f"{workers - at_once} of the {workers} workers will be idle. To use them all, add `asynchronous: "
            f"true`; for numbers that repeat, "
            f"algorithm: {{name: {entry.name}, batch_size: {workers // runs}}}"
        )
    if at_once >= workers:
        return f"{lead}{entry.name} waits for each step, whose designs share the workers." if asked else ""
    return (
        f"{lead}{entry.name} needs the results of each step for the next, so {workers - at_once} of the "
        f"{workers} workers will be idle. To use them all, take `auto` with `asynchronous: true`."
    )
