"""What the studies share: resumable experiments with their wall times, and tables in Markdown."""

import json
import logging
import subprocess
import sys
import time
from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path
from typing import Any

import surrogate_tune
from surrogate_tune.reports.table import Report, Table
from surrogate_tune.reports.text.render import write

ROOT = Path(__file__).parents[1]
TOOL = [sys.executable, "-m", "surrogate_tune_cli"]


class Study:
    def __init__(self, name: str, jobs: int | None = None) -> None:
        self.folder, self.jobs = ROOT / "results" / name, jobs
        self.folder.mkdir(parents=True, exist_ok=True)
        self._clock = self.folder / "seconds.json"
        self.seconds: dict[str, float] = json.loads(self._clock.read_text()) if self._clock.exists() else {}
        logging.basicConfig(level=logging.INFO, format="%(message)s")

    def run(self, name: str, config: str | Path, *overrides: str) -> surrogate_tune.Results:
        """`config` is under configs/. Wall time adds up over the commands that it took to finish."""
        path, start = self.folder / f"{name}.h5", time.monotonic()
        done = path.exists() and surrogate_tune.load(path).complete
        try:
            return surrogate_tune.run(ROOT / "configs" / config, path, overrides=overrides, jobs=self.jobs)
        finally:
            if not done:
                self.seconds[name] = self.seconds.get(name, 0) + time.monotonic() - start
                self._clock.write_text(json.dumps(self.seconds))

    def draw(self, kind: str, names: Sequence[str], figure: str, *options: str) -> None:
        files = [str(self.folder / f"{name}.h5") for name in names]
        subprocess.run([*TOOL, "report", kind, *files, "-o", str(self.folder / figure), *options], check=True)


def show(title: str, rows: Iterable[Mapping[str, Any]]) -> None:
    write(Report([Table.of_rows("", rows, title=title)]), "markdown", sys.stdout)
    print(flush=True)
