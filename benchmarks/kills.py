"""Kill experiments at random moments, resume them, and compare with experiments that nobody disturbed.

The tests make a few such kills; `make kills` makes 200.
"""

import argparse
import contextlib
import json
import os
import random
import resource
import signal
import subprocess
import tempfile
import time
import uuid
from collections import Counter
from pathlib import Path
from typing import Any

import psutil

import surrogate_tune
from benchmarks.study import TOOL, show

WAYS = ("Ctrl-C", "SIGTERM", "SIGTERM to all", "SIGKILL", "SIGKILL to all", "no room to write")
TAG = "KILL_STUDY_TAG"

CODE = """
import os, random, time

def solve(params, seed):
    time.sleep(0.002)
    if seed % 17 == 0:
        raise ValueError("unlucky")
    if seed % 499 == 0:
        os._exit(9)
    return params["a"] + random.gauss(0, 1)
"""
SIMULATOR = """#!/bin/sh
sleep 0.02 &
wait $! || exit $?
awk -v x="$1" -v y="$2" 'BEGIN { if (x > 0.8) exit 4; print (x - 0.7) ^ 2 + y ^ 2 }'
"""
CONFIGS = {
    "tuning": {
        "algorithm": {"python": "target.py:solve"},
        "parameters": {"a": [0, 1, 2], "dummy": [1, 2]},
        "tuner": {"name": "importance-sampling", "sigma_max": 0.04, "percentiles": [100, 20]},
    },
    "simulation": {
        "problem": {"command": "./sim {x}", "bounds": [[0, 1], [0, 1]]},
        "algorithm": {"name": "ga", "population_size": 10},
        "budget": {"evaluations": 60},
        "tuner": {"name": "repeat", "repeats": 3},
    },
}


def tagged(tag: str) -> list[psutil.Process]:
    """The live processes that descend from a command started with this tag, wherever they have gone."""
    found = []
    for process in psutil.process_iter():
        with contextlib.suppress(psutil.Error):
            if process.environ().get(TAG) == tag and process.status() != psutil.STATUS_ZOMBIE:
                found.append(process)
    return found


def survivors(tag: str, seconds: float = 10) -> list[psutil.Process]:
    deadline = time.monotonic() + seconds
    while (found := tagged(tag)) and time.monotonic() < deadline:
        time.sleep(0.02)
    return found


def numbers(path: Path) -> str:
    """Everything that must not depend on interruptions."""
    results = surrogate_tune.load(path)
    kinds = [
        "runs",
        "best",
        "validation",
        "failures",
        "evaluations" if results.config["problem"] else "heatmap",
    ]
    varying = ("seconds", "detail", "repeat")  # the last two hold the file's own name
    tables = [
        [{k: v for k, v in row.items() if k not in varying} for row in results.report(kind)] for kind in kinds
    ]
    return json.dumps([results.complete, tables])


class Trial:
    def __init__(self, folder: Path, name: str) -> None:
        (folder / "target.py").write_text(CODE)
        (folder / "sim").write_text(SIMULATOR)
        (folder / "sim").chmod(0o755)
        self.config, self.output = folder / f"{name}.yaml", folder / f"{name}.h5"
        self.config.write_text(json.dumps(CONFIGS[name]))
        self.tag = uuid.uuid4().hex
        start = time.monotonic()
        self.finish()
        self.seconds, self.expected = time.monotonic() - start, numbers(self.output)
        self.output.unlink()

    def start(self, jobs: int, **options: Any) -> subprocess.Popen[bytes]:
        command = [*TOOL, "run", str(self.config), "-o", str(self.output), "--jobs", str(jobs)]
        return subprocess.Popen(
            command, env=os.environ | {TAG: self.tag}, stderr=subprocess.PIPE, process_group=0, **options
        )

    def finish(self) -> None:
        process = self.start(2)
        stderr = process.communicate()[1].decode()
        assert process.returncode == 0, stderr

    def disturb(self, way: str, rng: random.Random) -> bool:
        """Returns whether the experiment was still going. Raises `AssertionError` if a promise is broken."""
        if way == "no room to write":  # a limit on file size fails writes as a full disk does, part-way
            journal = Path(f"{self.output}.journal")
            limit = (journal.stat().st_size if journal.exists() else 0) + rng.randrange(5_000, 60_000)
            process = self.start(rng.choice([1, 2, 3]))
            resource.prlimit(process.pid, resource.RLIMIT_FSIZE, (limit, limit))
        else:
            process = self.start(rng.choice([1, 2, 3]))
            with contextlib.suppress(subprocess.TimeoutExpired):
                process.wait(rng.uniform(0, 0.6 * self.seconds))
            number = signal.SIGINT if way == "Ctrl-C" else getattr(signal, way.split()[0])
            process.send_signal(number)
            for _ in range(2 if way.endswith("all") else 0):  # twice, for what was being started
                for other in tagged(self.tag):
                    with contextlib.suppress(psutil.Error):
                        other.send_signal(number)
        stderr = process.communicate(timeout=120)[1].decode()
        # Until Python has loaded the tool, a signal has its default effect.
        allowed = (
            (0, 1) if way == "no room to write" else (0, 128 + number, -number, *[1] * (way == "Ctrl-C"))
        )
        assert process.returncode in allowed, (way, process.returncode, stderr)
        assert not survivors(self.tag), way
        if self.output.exists():
            surrogate_tune.load(self.output).report("runs")
        return not (self.output.exists() and surrogate_tune.load(self.output).complete)

    def conclude(self) -> None:
        self.finish()
        assert numbers(self.output) == self.expected
        self.output.unlink()


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--kills", type=int, default=200)
    wanted, rng = parser.parse_args().kills, random.Random(0)
    kills, experiments = Counter[str](), 0
    with tempfile.TemporaryDirectory() as folder:
        trials = [Trial(Path(folder), name) for name in CONFIGS]
        while kills.total() < wanted:
            trial = trials[experiments % len(trials)]
            while kills.total() < wanted and trial.disturb(way := rng.choice(WAYS), rng):
                kills[way] += 1
            trial.conclude()
            experiments += 1
    show(f"All {experiments} experiments ended as if undisturbed, with no process left", [dict(kills)])


if __name__ == "__main__":
    main()
