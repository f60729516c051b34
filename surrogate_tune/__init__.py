"""Tune stochastic algorithms and optimise slow simulations.

`run` and `load`, the `Results` that they return and the two errors are the whole public interface.
"""

import os
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

from surrogate_tune.errors import ExperimentError, InputError
from surrogate_tune.results import Results, load

__all__ = ["ExperimentError", "InputError", "Results", "load", "run"]
__version__ = "0.1.0"


def run(
    config: str | os.PathLike[str] | Mapping[str, Any],
    output: str | os.PathLike[str] | None = None,
    *,
    jobs: int | None = None,
    overrides: Sequence[str] = (),
    overwrite: bool = False,
    scheduler: str | None = None,
    accept_code: bool = False,
    retry_failed: bool = False,
) -> Results:
    """Run an experiment, or resume it, as `surrogate-tune run` does.

    `config` is the path of a YAML file, or the same as a mapping. `output` defaults to
    `results/NAME.h5`, and `overrides` are as for `--set`.
    """
    from surrogate_tune.config.experiment import Experiment
    from surrogate_tune.experiment.session import run_experiment

    if jobs is not None and jobs < 1:
        raise InputError(f"jobs: found {jobs}, but it should be at least 1; omit it to use all cores")
    experiment = Experiment(config, overrides)
    name = experiment.path.stem if experiment.path else "experiment"
    path = Path("results", f"{name}.h5") if output is None else Path(output)
    stored = run_experiment(
        experiment,
        path,
        jobs=jobs,
        overwrite=overwrite,
        scheduler=scheduler,
        accept_code=accept_code,
        retry_failed=retry_failed,
    )
    return Results(path, stored)
