"""Running an experiment and reading its results, for Python programs."""

import os
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any

from surrogate_tune.errors import InputError

if TYPE_CHECKING:
    from surrogate_tune.store.ledger import Stored


class Results:
    """What `run` and `load` return."""

    def __init__(self, path: Path, stored: "Stored") -> None:
        from surrogate_tune.reports.data import Data

        self.path = path
        self._data = Data(path, stored)

    @property
    def config(self) -> dict[str, Any]:
        """The config, with every default filled in."""
        return self._data.config

    @property
    def complete(self) -> bool:
        return self._data.stored.complete

    def report(self, kind: str, table: str | None = None, **options: Any) -> list[dict[str, Any]]:
        """The rows of `surrogate-tune report KIND`. A missing cell is None.

        `options` are its flags, such as `objective="mass"` for one objective of a trade-off.
        """
        from surrogate_tune.reports import build

        return build(kind, [self._data], **options).table(table).rows()

    def __repr__(self) -> str:
        state = "complete" if self.complete else "unfinished"
        return f"<Results of {self.path}: {self._data.stored.tuning.finished} runs, {state}>"


def load(path: str | os.PathLike[str]) -> Results:
    """Open a results file, whether its experiment is finished, running or was killed."""
    from surrogate_tune.store.files import read

    return Results(Path(path), read(Path(path)))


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

    `config` is the path of a YAML file, or the same as a mapping, in which `python` may be the function
    itself. `output` defaults to `results/NAME.h5`, and `overrides` are as for `--set`.
    """
    from surrogate_tune.config.experiment import Experiment
    from surrogate_tune.experiment.session import run_experiment

    if jobs is not None and jobs < 1:
        raise InputError(f"jobs: found {jobs}, but it should be at least 1; omit it to use all cores")
    if not isinstance(config, str | os.PathLike | Mapping):
        raise InputError(f"config: found a {type(config).__name__}, but it should be a path or a mapping")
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
