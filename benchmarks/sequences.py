"""Random sequences of kill, resume, extend and retry, after each of which every stored success must stand.

The tests make one sequence for each algorithm; `make kills` makes more.
"""

import argparse
import json
import os
import random
import signal
import subprocess
import tempfile
from pathlib import Path
from typing import Any

import surrogate_tune
from benchmarks.study import TOOL, show
from surrogate_tune.algorithms import ALGORITHMS

# Designs with a small first variable fail until there is a licence. The call named in `kill` kills the run.
MODEL = """
import os, random, signal
from pathlib import Path

def f(x):
    if Path("kill").exists():
        process, call = map(int, Path("kill").read_text().split())
        if len(Path("calls").read_text().splitlines()) >= call:
            os.kill(process, signal.SIGKILL)
            signal.pause()
    with open("calls", "a") as log:
        print(*x, file=log)
    if x[0] < 0.4 and not Path("licence").exists():
        raise RuntimeError("no licence")
    return {"value": float(((x - 0.3) ** 2).sum()), "constraints": [0.2 - x[1]]}

def climb(problem):
    drift = float(Path("drift").read_text())  # as on another kind of CPU, or worse
    best, lowest = [0.5, 0.5], float("inf")
    while True:
        x = [number + random.gauss(0, 0.2) + drift for number in best]
        if (value := problem(x)) < lowest:
            best, lowest = x, value
"""
OWN = "the user's own"
SMALL: dict[str, dict[str, Any]] = {  # so that a few evaluations span several steps
    "ga": {"population_size": 4},
    "es": {"parents": 2, "offspring_ratio": 2, "initial_step": 20},
    "sann": {"initial_step": 30},
    "auto": {"batch_size": 2},
    "ea-ps": {"batch_size": 3, "generations": 2},
}
NAMES = [*ALGORITHMS.names, OWN]
MOVES = ("kill", "extend", "retry")


class Sequence:
    def __init__(self, folder: Path, name: str, rng: random.Random) -> None:
        self.folder, self.rng, self.own = folder, rng, name == OWN
        self.output, self.budget = folder / "out.h5", rng.randrange(9, 13)
        algorithm = {"python": "model.py:climb"} if self.own else {"name": name} | SMALL.get(name, {})
        problem = {"python": "model.py:f", "bounds": [[0, 1], [0, 1]]}
        config = {"seed": rng.randrange(1000), "problem": problem, "algorithm": algorithm}
        for file, text in (
            ("c.yaml", json.dumps(config)),
            ("model.py", MODEL),
            ("calls", ""),
            ("drift", "0"),
        ):
            (folder / file).write_text(text)
        self.stored: dict[int, dict[str, Any]] = {}
        self.allowance = 0  # calls beyond the budget: those retried, and those under way at a kill

    def play(self, moves: list[str]) -> None:
        """Each move includes resuming. Raises `AssertionError` if a promise is broken."""
        if moves[0] != "kill":
            self._run()
        for move in moves:
            (self.folder / "drift").write_text(self.rng.choice(["0", "1e-13", "0.01"]))
            if move != "retry" and self.stored and not self.own:  # the user's algorithm cannot be extended
                self.budget += self.rng.randrange(3, 6)
            if move == "retry":
                (self.folder / "licence").touch()
                self.allowance += sum(row["status"] == "failed" for row in self.stored.values())
            if move == "kill":
                self._kill()
            else:
                self._run(retry_failed=move == "retry")
        self._run()
        feasible = [row["value"] for row in self.stored.values() if row["status"] == "ok"]
        best = surrogate_tune.load(self.output).report("runs")[0]["value"]
        assert best == min(feasible, default=float("inf"))

    def _run(self, **options: Any) -> None:
        overrides, jobs = [f"budget={self.budget}"], self.rng.choice([1, 2])
        surrogate_tune.run(self.folder / "c.yaml", self.output, overrides=overrides, jobs=jobs, **options)
        self._check()
        assert sorted(self.stored) == list(range(self.budget))
        assert self.budget <= self._calls() <= self.budget + self.allowance

    def _kill(self) -> None:
        left, calls = self.budget - len(self.stored), self._calls()
        command = [*TOOL, "run", "c.yaml", "-o", "out.h5", "--set", f"budget={self.budget}", "--jobs", "1"]
        process = subprocess.Popen(command, cwd=self.folder, stderr=subprocess.DEVNULL, process_group=0)
        (self.folder / "kill").write_text(f"{process.pid} {calls + self.rng.randrange(left // 2, left or 1)}")
        assert process.wait() == (-signal.SIGKILL if left else os.EX_OK)
        (self.folder / "kill").unlink()
        self._check()
        self.allowance += self._calls() - len(self.stored)  # quick calls are collected for up to 20 ms

    def _calls(self) -> int:
        return len((self.folder / "calls").read_text().splitlines())

    def _check(self) -> None:
        results = surrogate_tune.load(self.output)
        try:
            rows = {row["evaluation"]: row for row in results.report("evaluations")}
        except surrogate_tune.InputError:  # none has finished
            rows = {}
        for number, row in self.stored.items():
            assert row["status"] == "failed" or row.items() <= rows[number].items(), (row, rows.get(number))
        self.stored = rows


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--sequences", type=int, default=3, help="for each algorithm")
    count, rng = parser.parse_args().sequences, random.Random(1)
    for name in NAMES * count:
        with tempfile.TemporaryDirectory() as folder:
            Sequence(Path(folder), name, rng).play(rng.choices(MOVES, k=5))
    show(
        "No stored success was replaced or dropped",
        [{"algorithms": len(NAMES), "sequences of 5 moves": count}],
    )


if __name__ == "__main__":
    main()
