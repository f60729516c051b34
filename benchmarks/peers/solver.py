"""CaDiCaL with the options and the kind of formula of the example `sat-solver`, charged by its CPU time."""

import resource
import subprocess
from collections.abc import Sequence
from functools import cache
from pathlib import Path
from typing import Any

import numpy as np
import psutil
import yaml

from benchmarks.peers.scenarios import Setting, default_of
from benchmarks.study import ROOT
from surrogate_tune.core.space import Space
from surrogate_tune.core.space.spec import RangeSpec, build_space

EXAMPLE = ROOT / "configs" / "sat-solver"
BITS = 22  # fewer than the example's, so that seconds of tuning pay for hundreds of runs
TRAINING, HELD_OUT = range(1001, 1051), range(2001, 2101)  # the generator's seeds
TIMEOUT, PENALTY = 0.5, 10
COMMAND = ("cadical", "-q", "-n")
UNSATISFIABLE = 20  # the exit status
_TICK = 0.01  # the system counts the CPU time of a living process no finer


@cache
def parameters() -> dict[str, Any]:
    return yaml.safe_load((EXAMPLE / "sat-solver.yaml").read_text())["parameters"]


@cache
def options() -> Space:
    specs = {name: RangeSpec.model_validate(spec) for name, spec in parameters().items()}
    return build_space(specs, (), "parameters")


def write_formulas(numbers: Sequence[int], folder: Path) -> list[Path]:
    paths = [folder / f"{number}.cnf" for number in numbers]
    for number, path in zip(numbers, paths, strict=True):
        command = ["awk", "-v", f"bits={BITS}", "-v", f"seed={number}", "-f", EXAMPLE / "parity.awk"]
        path.write_bytes(subprocess.check_output(command))
    return paths


def _cpu_of_children() -> float:
    usage = resource.getrusage(resource.RUSAGE_CHILDREN)
    return usage.ru_utime + usage.ru_stime


def cpu_seconds(command: Sequence[str | Path], limit: float) -> float:
    """Of the solver, or the limit if it needs more. Time spent waiting for a core does not count."""
    before, left = _cpu_of_children(), limit
    with subprocess.Popen(command, stdout=subprocess.PIPE) as process:
        while process.returncode is None:
            try:
                process.communicate(timeout=left)
            except subprocess.TimeoutExpired:
                left = limit - sum(psutil.Process(process.pid).cpu_times()[:2])
                if left <= 0:
                    process.kill()
                    return limit
                left = max(left, _TICK / 2)
    if process.returncode != UNSATISFIABLE:
        raise subprocess.CalledProcessError(process.returncode, command)
    return min(_cpu_of_children() - before, limit)


class Solver:
    """Runs on some formulas. It counts them, and the seconds that they take out of a budget."""

    def __init__(self, formulas: Sequence[Path], budget: float = np.inf) -> None:
        self.space, self.default = options(), default_of(options())
        self.formulas, self.budget = formulas, budget
        self.runs, self.seconds = 0, 0.0

    @property
    def exhausted(self) -> bool:
        return self.seconds >= self.budget

    def run(self, setting: Setting, instance: int, seed: int, cap: float = TIMEOUT) -> float:
        """The CPU time, up to the cap or the time-out."""
        switches = [f"--{name}={int(value)}" for name, value in setting.items()]
        command = [*COMMAND, f"--seed={seed % 10**9}", *switches, self.formulas[instance]]
        seconds = cpu_seconds(command, float(np.clip(cap, _TICK / 10, TIMEOUT)))
        self.runs += 1
        self.seconds += seconds
        return seconds

    @staticmethod
    def penalised(seconds: float) -> float:
        return PENALTY * TIMEOUT if seconds >= TIMEOUT else seconds

    def score(self, setting: Setting) -> float:
        """PAR10, in milliseconds."""
        times = [self.run(setting, instance, seed=instance) for instance in range(len(self.formulas))]
        return 1000 * float(np.mean([self.penalised(seconds) for seconds in times]))
