"""Evaluations until `auto` and DFO-LS come within one chi-square of the best fit.

python -m benchmarks.peers.calibration [--development] [--seeds 20] [--units 20] [--methods auto dfols]
"""

import argparse
import time
import warnings
from contextlib import suppress
from itertools import product

import numpy as np

from benchmarks.peers.curves import DEVELOPMENT, PUBLISHED, Calibration
from benchmarks.peers.trials import Record, Trials
from surrogate_tune.algorithms.auto import Auto
from surrogate_tune.algorithms.run import Run
from surrogate_tune.arrays import Floats


class _OverError(Exception):
    """Ends DFO-LS once it has arrived, or has spent the budget."""


def auto(problem: Calibration, budget: int, seed: int) -> float:
    return Run(Auto(), problem.task(budget, problem.least + 1), seed).complete().evaluations_to_target


def dfols(problem: Calibration, budget: int, seed: int) -> float:
    """From the centre, and from a random point whenever it stops. A failure gives large residuals."""
    from dfols import solve

    sums: list[float] = []

    def residuals(point: Floats) -> Floats:
        found = (problem.simulate(point) - problem.measured) / problem.sigma
        sums.append(found @ found)
        if sums[-1] <= problem.least + 1 or len(sums) == budget:
            raise _OverError
        return np.nan_to_num(found, nan=2 * np.sqrt(np.nanmax([*sums, 1e4 * len(found)]) / len(found)))

    size, rng = len(problem.variables), np.random.default_rng(seed)
    start, bounds = np.full(size, 0.5), (np.zeros(size), np.ones(size))
    np.random.seed(seed)
    with suppress(_OverError), warnings.catch_warnings(action="ignore"):
        while True:
            # Its default rhoend of 1e-8 would spend the budget on digits of a wrong minimum.
            solve(residuals, start, bounds=bounds, scaling_within_bounds=True, rhoend=1e-4, do_logging=False)
            start = rng.random(size)
    return len(sums) if sums[-1] <= problem.least + 1 else np.inf


METHODS = {"auto": auto, "dfols": dfols}


def trial(method: str, family: str, units: int, seed: int) -> Record:
    problem = Calibration((DEVELOPMENT | PUBLISHED)[family], seed)
    budget, start = units * (len(problem.variables) + 1), time.process_time()
    needed = METHODS[method](problem, budget, seed)
    return {"evaluations": needed, "seconds_each": (time.process_time() - start) / min(needed, budget)}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--development", action="store_true", help="the problems that chose the constants")
    parser.add_argument("--seeds", type=int, default=20)
    parser.add_argument("--units", type=int, default=20, help="the budget, over (variables + 1)")
    parser.add_argument("--methods", nargs="+", choices=list(METHODS), default=list(METHODS))
    options = parser.parse_args()
    families, seeds = DEVELOPMENT if options.development else PUBLISHED, range(options.seeds)
    trials = Trials("calibration")
    trials.complete(product(options.methods, families, [options.units], seeds), trial)

    records = trials.read()
    print("| Problem | d | Measurements |", " | ".join(options.methods), "|")
    for name, family in families.items():
        cells = []
        for method in options.methods:
            needed = [records[method, name, options.units, seed]["evaluations"] for seed in seeds]
            cells.append(f"{np.median(needed):g} ({np.isfinite(needed).sum()})")
        print(f"| {name} | {len(family.bounds)} | {family.measurements:,} |", " | ".join(cells), "|")


if __name__ == "__main__":
    main()
