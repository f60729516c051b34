"""What `validation` says of run times with time-outs, and the critical difference of `compare`."""

from collections.abc import Iterator

import numpy as np

from benchmarks.claims.counting import Count
from surrogate_tune.analysis.mean_ranks import MeanRanks
from surrogate_tune.analysis.validation import Validation
from surrogate_tune.arrays import Floats, stream
from surrogate_tune.core.over_runs import OverRuns, penalised

SEEDS = 400
INSTANCES = 30
PENALTY = 10
TIMEOUTS = {"no time-outs": 1e4, "5% time-outs": 6.3, "30% time-outs": 1.8}  # the shares are the default's


def _times(rng: np.random.Generator, shape: tuple[int, int], factors: Floats, timeout: float) -> Floats:
    """A row for each setting and a column for each instance. Instances differ more than seeds do."""
    times = factors[:, None] * rng.lognormal(0, 1, shape[1]) * rng.lognormal(0, 0.5, shape)
    return np.where(times < timeout, times, np.inf)


def _validation(seed: int, factor: float, timeout: float) -> Validation:
    ours, theirs = _times(stream(seed, 0), (2, INSTANCES), np.array([factor, 1]), timeout)
    return Validation(ours, theirs, np.arange(INSTANCES), OverRuns("mean", PENALTY * timeout), np.zeros(0))


def _any_differ(seed: int, algorithms: int, instances: int, timeout: float) -> bool:
    ranks = MeanRanks.of(_times(stream(seed, 1), (algorithms, instances), np.ones(algorithms), timeout).T)
    return ranks.differ(ranks.order[0], ranks.order[-1])


def measure(seeds: int) -> Iterator[Count]:
    for name, timeout in TIMEOUTS.items():
        alike = (_validation(seed, 1, timeout).verdict != "tie" for seed in range(seeds))
        yield Count.of("`validation`, penalised mean: any verdict but a tie", name, "false", alike)

        many = _times(stream(0, 2), (2, 10**6), np.array([0.5, 1]), timeout)
        ours, theirs = (penalised(own, PENALTY * timeout).mean() for own in many)
        speedups = (_validation(seed, 0.5, timeout).speedup for seed in range(seeds))
        holds = (found.low <= theirs / ours <= found.high for found in speedups)
        yield Count.of("`validation`, penalised mean: the speed-up", name, "covers", holds)

        for algorithms, instances in ((2, 6), (3, 10), (8, 30)):
            found = (_any_differ(seed, algorithms, instances, timeout) for seed in range(seeds))
            target = f"{algorithms} algorithms on {instances} instances, {name}"
            yield Count.of("`compare`: mean ranks differ", target, "false", found)
