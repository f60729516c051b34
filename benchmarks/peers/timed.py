"""Tuners that make a solver faster within a budget of seconds. Each returns its winner.

A peer is charged only the solver's CPU time, up to the cap of each run. Ours is the whole product under
`budget.time`, so it pays by the wall clock for its models, its worker and its results file too.
"""

import tempfile
import time
import warnings
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np
import yaml

import surrogate_tune
from benchmarks.peers import tuners
from benchmarks.peers.scenarios import Setting
from benchmarks.peers.solver import COMMAND, PENALTY, TIMEOUT, UNSATISFIABLE, Solver, parameters
from surrogate_tune.arrays import stream
from surrogate_tune.reports.validated import advised

Tuner = Callable[[Solver, int], Setting]

OPTUNA_FORMULAS = 10  # a whole trial; with all of them the budget would pay for under twenty


def default(solver: Solver, seed: int) -> Setting:
    return solver.default


def sequential(solver: Solver, seed: int, capping: bool = True) -> Setting:
    config = {
        "seed": seed,
        "algorithm": {
            "command": " ".join(COMMAND) + " --seed={seed} {switches} {instance}",
            "switches": {name: f"--{name}=" for name in parameters()},
            "exit_statuses": [UNSATISFIABLE],
        },
        "instances": list(map(str, solver.formulas)),
        "parameters": parameters(),
        "goal": {"minimize": "cpu_seconds", "timeout_penalty": PENALTY},
        "budget": {"time": solver.budget, "timeout": TIMEOUT},
        "tuner": {"name": "sequential", "capping": capping},
        "validation_pairs": 0,
    }
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "tuned.yaml")
        path.write_text(yaml.safe_dump(config, sort_keys=False))
        start = time.monotonic()
        results = surrogate_tune.run(path, path.with_suffix(".h5"), jobs=1)
        solver.seconds = time.monotonic() - start
        solver.runs = results._data.stored.tuning.finished
        return solver.space.values(advised(results._data)[0])


def irace(solver: Solver, seed: int) -> Setting:
    """In milliseconds, since irace rounds its bounds to whole numbers."""

    def run(setting: Setting, instance: int, seed: int, bound: float) -> float:
        return min(1000 * solver.run(setting, instance, seed, bound / 1000), bound)

    budget = (
        f"maxTime = {1000 * solver.budget}, capping = TRUE, boundMax = {1000 * TIMEOUT}, boundPar = {PENALTY}"
    )
    return tuners.race(solver.space, len(solver.formulas), seed, budget, run)[0]


def optuna(sampler: Callable[[int], Any], solver: Solver, seed: int) -> Setting:
    """A trial runs the formulas in a random order, until `WilcoxonPruner` finds it worse than the best."""
    from optuna.pruners import WilcoxonPruner

    rng = stream(seed, 1)
    instances = rng.permutation(len(solver.formulas))[:OPTUNA_FORMULAS]
    with warnings.catch_warnings(action="ignore"):  # that the pruner is experimental
        study = tuners.study(solver.space, sampler(seed), WilcoxonPruner(p_threshold=0.1))
    while True:
        trial = study.ask()
        setting, costs = tuners.suggested(solver.space, trial), []
        for instance in rng.permutation(instances).tolist():
            if solver.exhausted and trial.number:
                return study.best_trial.user_attrs["setting"]
            costs.append(solver.penalised(solver.run(setting, instance, seed)))
            trial.report(np.log(costs[-1]), instance)
            if trial.should_prune():
                break
        # A pruned trial gives its estimate, since the Gaussian process learns only from complete ones.
        study.tell(trial, np.log(np.mean(costs)))
