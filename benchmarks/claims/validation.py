"""The verdict of `validation`, and its intervals."""

from collections.abc import Callable, Iterator
from functools import partial

import numpy as np

from benchmarks.claims.counting import Count
from surrogate_tune.analysis.gains import Estimate, Pairs, gain
from surrogate_tune.analysis.statistics import median_interval
from surrogate_tune.analysis.validation import Validation
from surrogate_tune.arrays import Floats, Ints, stream
from surrogate_tune.core.over_runs import OverRuns

SEEDS = 200
PAIRS = 30

Rng = np.random.Generator
Target = Callable[[Rng, Ints, bool], tuple[Floats, Floats]]  # of the pairs' units, and whether ours is better


def normal(rng: Rng, units: Ints, better: bool) -> tuple[Floats, Floats]:
    ours, theirs = 10 + rng.normal(size=(2, len(units)))
    return ours - 0.7 * better, theirs


def lognormal(rng: Rng, units: Ints, better: bool) -> tuple[Floats, Floats]:
    ours, theirs = rng.lognormal(size=(2, len(units)))
    return ours * (0.5 if better else 1), theirs


def heavy_tails(rng: Rng, units: Ints, better: bool) -> tuple[Floats, Floats]:
    ours, theirs = 1e4 + rng.standard_t(2.5, (2, len(units)))
    return ours - better, theirs


def ties(rng: Rng, units: Ints, better: bool) -> tuple[Floats, Floats]:
    return 1.0 + rng.poisson(0.4 if better else 1, len(units)), 1.0 + rng.poisson(1, len(units))


def failures(rng: Rng, units: Ints, better: bool) -> tuple[Floats, Floats]:
    ours, theirs = np.where(rng.random((2, len(units))) < 0.2, np.inf, normal(rng, units, better))
    return ours, theirs


def scales(rng: Rng, units: Ints, better: bool) -> tuple[Floats, Floats]:
    """Instances whose scales span three decades."""
    ours, theirs = 10 ** rng.uniform(0, 3, units.max() + 1)[units] * rng.lognormal(0, 0.3, (2, len(units)))
    return ours * (0.7 if better else 1), theirs


def tastes(rng: Rng, units: Ints, better: bool) -> tuple[Floats, Floats]:
    """Each setting suits some instances, and its runs on one nearly agree."""
    ours, theirs = 10 + rng.normal(size=(2, units.max() + 1))[:, units] + rng.normal(0, 0.1, (2, len(units)))
    return ours - 0.7 * better, theirs


def hard_third(rng: Rng, units: Ints, better: bool) -> tuple[Floats, Floats]:
    """All of a gain of 30% in the mean is on the hard instances."""
    hard = units % 3 == 0
    ours, theirs = np.where(hard, 100, 5) * rng.lognormal(0, 0.15, (2, len(units)))
    return ours * np.where(hard & better, 0.67, 1), theirs


# Each with its number of units.
TARGETS: dict[str, tuple[Target, int]] = {
    "normal": (normal, PAIRS),
    "lognormal": (lognormal, PAIRS),
    "heavy tails": (heavy_tails, PAIRS),
    "instance scales": (scales, PAIRS),
    "10 instances": (tastes, 10),
}
WITHOUT_INTERVALS = {"ties": (ties, PAIRS), "failures": (failures, PAIRS), "3 instances": (tastes, 3)}


def _trials(target: Target, count: int, over_runs: OverRuns, better: bool, seeds: int) -> list[Validation]:
    units = np.arange(PAIRS) % count
    drawn = (target(stream(seed, better), units, better) for seed in range(seeds))
    return [Validation(ours, theirs, units, over_runs, np.zeros(0)) for ours, theirs in drawn]


def _truth(target: Target, over_runs: OverRuns) -> tuple[float, float]:
    """The gain and its share, from so many runs that their own error does not count."""
    units = np.arange(10_000 if over_runs.by_rank else 10**6)
    ours, theirs = target(stream(0, 2), units, True)
    if over_runs.by_rank:
        found = gain(Pairs(ours, theirs, units), over_runs)
        return found.amount.value, found.share.value
    return over_runs.of(theirs) - over_runs.of(ours), 1 - over_runs.of(ours) / over_runs.of(theirs)


def _holds(estimate: Estimate, truth: float) -> bool:
    return estimate.low <= truth <= estimate.high


def measure(seeds: int) -> Iterator[Count]:
    for over_runs in map(OverRuns, ("typical", "mean", "median", "90%")):
        of = f"`validation`, {over_runs.name}"
        for name, (target, count) in (TARGETS | WITHOUT_INTERVALS).items():
            trials = partial(_trials, target, count, over_runs, seeds=seeds)
            yield Count.of(
                f"{of}: any verdict but a tie", name, "false", (t.verdict != "tie" for t in trials(False))
            )
            if name in TARGETS and count >= over_runs.fewest_units:
                (amount, share), gains = _truth(target, over_runs), [t.gain for t in trials(True)]
                yield Count.of(f"{of}: the gain", name, "covers", (_holds(g.amount, amount) for g in gains))
                yield Count.of(
                    f"{of}: the gain in %", name, "covers", (_holds(g.share, share) for g in gains)
                )
        if over_runs.fraction is None:
            found = (t.verdict == "better" for t in _trials(hard_third, PAIRS, over_runs, True, seeds))
            yield Count.of(f"{of}: beats", "a gain on a third of the instances", "found", found, 0.8)

    for name, target, median in (("normal", normal, 10), ("lognormal", lognormal, 1)):
        intervals = (
            median_interval(target(stream(seed, 3), np.arange(PAIRS), False)[1]) for seed in range(seeds)
        )
        yield Count.of(
            "`best`, `compare`: the median", name, "covers", (a <= median <= b for a, b in intervals)
        )
