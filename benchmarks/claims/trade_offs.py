"""The standard errors of a front of settings, by how often Student's interval from them holds the truth."""

from collections.abc import Iterator

import numpy as np
from scipy import stats

from benchmarks.claims.counting import Count
from surrogate_tune.arrays import stream
from surrogate_tune.core.over_runs import OverRuns
from surrogate_tune.tuners.front import Estimates

SEEDS = 100
FINALISTS = 8

NOISES = {"normal": stats.norm(), "lognormal": stats.lognorm(0.5)}
# The rounds of a final after about 100, 300 and 1,000 runs, and the fewest that give that quantile an error.
CASES = [(name, rounds) for name in ("typical", "mean") for rounds in (4, 7, 13)] + [("90%", 29)]


def measure(seeds: int) -> Iterator[Count]:
    for noise, law in NOISES.items():
        for name, rounds in CASES:
            over_runs = OverRuns(name)
            truth = law.mean() if name == "mean" else law.ppf(over_runs.fraction or 0.5)
            settings, reach = (
                np.tile(np.arange(FINALISTS, dtype=float), rounds),
                stats.t.ppf(0.975, rounds - 1),
            )
            shares = []
            for seed in range(seeds):
                costs = law.rvs((len(settings), 2), random_state=stream(seed, rounds))
                found = Estimates.of(settings[:, None], np.zeros(len(settings), int), costs, over_runs)
                errors = np.array([found.errors(setting) for setting in range(FINALISTS)])
                shares.append(np.mean(np.abs(found.costs - truth) <= reach * errors))
            yield Count.of(f"front: error of `{name}`", f"{noise}, {rounds} runs", "covers", shares)
