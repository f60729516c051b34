"""Trials that resume: each finished one is a line of a file, and several processes may share the work."""

import fcntl
import json
import sys
import time
from collections.abc import Callable, Iterable
from pathlib import Path
from typing import Any

from benchmarks.study import ROOT

Key = tuple[Any, ...]
Record = dict[str, Any]


class Trials:
    def __init__(self, name: str, folder: Path = ROOT / "results" / "peers") -> None:
        folder.mkdir(parents=True, exist_ok=True)
        self._path = folder / f"{name}.jsonl"
        self._path.touch()

    def read(self) -> dict[Key, Record]:
        """A line that a kill cut short is passed over."""
        lines = (line for line in self._path.read_text().splitlines() if line.endswith("}}"))
        return {tuple(entry["key"]): entry["record"] for entry in map(json.loads, lines)}

    def add(self, key: Key, record: Record) -> None:
        with self._path.open("a") as file:
            fcntl.flock(file, fcntl.LOCK_EX)
            file.write("\n" + json.dumps({"key": key, "record": record}))

    def complete(self, keys: Iterable[Key], trial: Callable[..., Record]) -> None:
        """Make the trials that are missing, in this order."""
        done = self.read()
        for key in keys:
            if key not in done:
                start = time.process_time()
                self.add(key, trial(*key))
                print(*key, f"{time.process_time() - start:.1f} s", file=sys.stderr, flush=True)
