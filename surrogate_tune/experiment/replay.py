"""One stored call, made again."""

from dataclasses import replace
from pathlib import Path

import numpy as np

from surrogate_tune.arrays import derived_seeds
from surrogate_tune.config.experiment import Experiment
from surrogate_tune.core.space import Space
from surrogate_tune.errors import InputError
from surrogate_tune.experiment.trial import scratch, told, try_evaluations, try_runs
from surrogate_tune.problems.simulator import Simulator
from surrogate_tune.store import files


def replay(path: Path, run: int, evaluation: int | None, config: Path | None) -> str:
    """With today's code. The results file is not touched."""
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
    with scratch(experiment) as folder:
        job = replace(
            experiment.job,
            folder=folder,
            record=False,
            parameters=Space.from_dict(stored.setup["parameters"]),
        )
        if evaluation is None:
            return told(f"Run {run}", try_runs(job, algorithm, problem, [(setting, seed)], run))
        block = ledger.evaluations[run].whole()  # empty for a run without any
        simulator = experiment.built[problem] if experiment.built else None
        if evaluation not in block.numbers or not isinstance(simulator, Simulator):
            raise InputError(f"run {run} has no stored call of a simulator with the number {evaluation}")
        design = block.columns["design"][block.numbers.searchsorted(evaluation), : len(simulator.variables)]
        trial = (design.tolist(), int(derived_seeds(seed, np.array([evaluation]))[0]))
        return told(
            f"Evaluation {evaluation} of run {run}", try_evaluations(job, problem, simulator, [trial])
        )
