"""An experiment's results, for Python programs."""

import os
from pathlib import Path
from typing import TYPE_CHECKING, Any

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
        """The rows of `surrogate-tune report KIND`. A missing cell is None."""
        from surrogate_tune.reports import build

        return build(kind, [self._data], **options).table(table).rows()

    def __repr__(self) -> str:
        state = "complete" if self.complete else "unfinished"
        return f"<Results of {self.path}: {self._data.stored.runs.finished} runs, {state}>"


def load(path: str | os.PathLike[str]) -> Results:
    """Open a results file, whether its experiment is finished, running or was killed."""
    from surrogate_tune.store.files import read

    return Results(Path(path), read(Path(path)))
