"""How many evaluations SALib's Sobol analysis needs to be as exact as `report sensitivity`.

The error of a trial is the largest among all first-order and total indices. SALib gets its cheapest plan,
without second-order indices, and its sample doubles until its median error is no larger than ours.
"""

import argparse

import numpy as np

from benchmarks.claims.sensitivity import TOLERANCE, fitted
from benchmarks.indices import FUNCTIONS, Known
from benchmarks.peers.trials import Record, Trials
from benchmarks.study import show

BASE_SIZES = [2**power for power in range(3, 16)]


def _ours(name: str, seed: int) -> Record:
    known = FUNCTIONS[name]
    first, total = fitted(known, known.evaluations, seed).indices
    return {"error": float(abs([first.estimate, total.estimate] - known.indices).max())}


def _salib_error(known: Known, size: int, seed: int) -> float:
    from SALib.analyze.sobol import analyze
    from SALib.sample.sobol import sample

    problem = {"num_vars": len(known.bounds), "names": known.space.names, "bounds": known.bounds}
    values = known(sample(problem, size, calc_second_order=False, seed=seed))
    found = analyze(problem, values, calc_second_order=False, num_resamples=2, seed=seed)
    return float(abs([found["S1"], found["ST"]] - known.indices).max())


def _salib_needs(known: Known, error: float, seeds: int) -> str:
    for size in BASE_SIZES:
        evaluations = size * (len(known.bounds) + 2)
        if np.median([_salib_error(known, size, seed) for seed in range(seeds)]) <= error:
            return f"{evaluations:,}"
    return f"over {evaluations:,}"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--seeds", type=int, default=3)
    seeds = parser.parse_args().seeds
    trials = Trials("sobol_indices")
    trials.complete(((name, seed) for name in FUNCTIONS for seed in range(seeds)), _ours)
    records, rows = trials.read(), []
    for name, known in FUNCTIONS.items():
        error = float(np.median([records[name, seed]["error"] for seed in range(seeds)]))
        rows.append(
            {
                "Function": name,
                "Our evaluations": known.evaluations,
                "Our error": round(error, 3),
                "SALib's for that error": _salib_needs(known, error, seeds),
                f"SALib's for {TOLERANCE}": _salib_needs(known, TOLERANCE, seeds),
            }
        )
    show("Sobol indices", rows)


if __name__ == "__main__":
    main()
