"""One stored call, made again."""

from dataclasses import replace
from pathlib import Path

from surrogate_tune.config.experiment import Experiment
from surrogate_tune.core.space import Space
from surrogate_tune.errors import InputError
from surrogate_tune.experiment.trial import told, trial_job, try_evaluations, try_runs
from surrogate_tune.problems.simulator import Simulator
from surrogate_tune.store import files
from surrogate_tune.store.ledger import Stored, shown_numbers


def experiment_of(stored: Stored, path: Path, config: Path | None) -> Experiment:
    """From the config as it is now, with the overrides that the results were made with."""
    source = stored.setup["source"]
    if config is None and not source["config"]:
        raise InputError(f"{path} was made from Python, without a config file; name one with --config")
    if config is None and not Path(source["config"]).exists():
        raise InputError(f"the config of {path} is not at {source['config']}; name it with --config")
    return Experiment(config or source["config"], source["set"])


def replay(path: Path, run: int, evaluation: int | None, config: Path | None) -> str:
    """With today's code. The results file is not touched."""
    stored = files.read(path)
    ledger, experiment = stored.tuning, experiment_of(stored, path, config)
    if not 0 <= run < ledger.planned:
        raise InputError(f"there is no run {run}; the runs are 0 to {ledger.planned - 1}")
    planned = ledger.runs[[run]]
    algorithm, problem = int(planned["algorithm"][0]), int(planned["problem"][0])
    variables = [built.variables for built in experiment.built]
    names = [range_["name"] for range_ in stored.setup["parameters"]["ranges"]]
    if names != experiment.scope.parameters.names or len(variables) != len(stored.setup["variables"]):
        raise InputError(
            f"{experiment.document.source}: does not have the parameters and problems of the results"
        )
    with trial_job(experiment) as job:
        job = replace(job, parameters=Space.from_dict(stored.setup["parameters"]))
        if evaluation is None:
            if experiment.config.budget.time and experiment.single_run:  # as far as it got in its time
                job = replace(job, evaluations=int(planned["evaluations"][0]) or job.evaluations or 1)
            call = try_runs(job, algorithm, problem, planned["setting"], planned["seed"], run)
            return told(f"Run {run}", call, job.goals.of_run(algorithm, problem))

        calls = ledger.evaluations(run)
        calls = calls[shown_numbers(calls) == evaluation]
        simulator = experiment.built[problem] if experiment.built else None
        if not len(calls) or not isinstance(simulator, Simulator):
            raise InputError(f"run {run} has no stored call of a simulator with the number {evaluation}")
        call = try_evaluations(job, problem, simulator, calls.designs, calls["seed"], evaluation)
        return told(f"Evaluation {evaluation} of run {run}", call, job.goals.of_evaluations[problem])
