"""How many runs each estimator needs, and how often its 95% intervals hold the exact answer.

python -m benchmarks.coverage --seeds 200
"""

import argparse

import numpy as np
from joblib import Parallel, delayed

from benchmarks.targets import TARGETS, tune
from surrogate_tune.arrays import Floats, stream
from surrogate_tune.tuners.importance import ImportanceSampling

TINY = 0.01
HEADER = ("Target", "Estimator", "Median runs", "Of the paper's", "1% row", "1% row, cells over 0.01")
HEADER_ALL = ("All rows", "All rows, cells over 0.01")


def trial(name: str, tuner: ImportanceSampling, seed: int) -> tuple[int, Floats, Floats]:
    """The runs used, and the heat map's probabilities and standard errors."""
    target, rng = TARGETS[name], stream(seed, 0)
    planner = tuner.start(target.scope(seed))
    history = tune(planner, lambda batch: target.scores(batch, rng))
    [method] = planner.estimators(history)
    estimate = method.estimate(method.sample)
    return len(history.scores), estimate.probability, estimate.std_error


def measure(name: str, tuner: ImportanceSampling, seeds: int, jobs: int = 1) -> tuple[float, list[float]]:
    """The median runs, and the coverage for each column of the table."""
    trials = Parallel(jobs)(delayed(trial)(name, tuner, seed) for seed in range(seeds))
    runs, probability, std_error = map(np.array, zip(*trials, strict=True))
    exact = np.array([TARGETS[name].exact(percentile) for percentile in tuner.percentiles])
    covered = (np.abs(probability - exact) <= 1.96 * std_error).mean(axis=0)
    choices = [(rows, least) for rows in (slice(-1, None), slice(None)) for least in (0.0, TINY)]
    return float(np.median(runs)), [covered[rows][exact[rows] > least].mean() for rows, least in choices]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--seeds", type=int, default=200, help="experiments per target and estimator")
    parser.add_argument("--jobs", type=int, default=1, help="worker processes")
    arguments = parser.parse_args()
    print("|", " | ".join(HEADER + HEADER_ALL), "|\n|" + "---|" * len(HEADER + HEADER_ALL))
    ratios = []
    for name in TARGETS:
        tuners = (ImportanceSampling(estimator="paper"), ImportanceSampling(estimator="pooled"))
        results = {tuner.estimator: measure(name, tuner, arguments.seeds, arguments.jobs) for tuner in tuners}
        ratios.append(results["pooled"][0] / results["paper"][0])
        for estimator, (runs, coverage) in results.items():
            cells = [name, estimator, f"{runs:,.0f}", f"{runs / results['paper'][0]:.2f}"]
            print("|", " | ".join(cells + [f"{share:.1%}" for share in coverage]), "|", flush=True)
    print(f"\nOn the median target, pooled needs {np.median(ratios):.2f} of the paper's runs.")


if __name__ == "__main__":
    main()
