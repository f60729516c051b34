"""The intervals of `ablation`, on paths that its own planner chose from noisy runs."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass

import numpy as np

from benchmarks.claims.counting import Count
from surrogate_tune.analysis.ablation import ENOUGH, PathGains
from surrogate_tune.arrays import Floats, stream
from surrogate_tune.core.over_runs import OverRuns
from surrogate_tune.core.space import Range, Space
from surrogate_tune.core.space.between import Changes
from surrogate_tune.tuners.ablation import PAIRS, Design, PathPlanner

SEEDS = 100
SIGMA = 0.3  # of the logarithm, where noise multiplies


@dataclass(frozen=True)
class Target:
    changes: int
    level: Callable[[Floats], Floats]  # of settings whose codes are 0 at the default and 1 when changed
    over_runs: str
    multiplies: bool = False  # whether the noise does, and instances differ in scale by a decade
    needed: int | None = None  # the fewest changes that keep enough, where the runs should find them
    steps: int = 20


def _graded(settings: Floats) -> Floats:
    """Two changes keep 87%, which is just too little."""
    return 12 - settings[:, :3] @ [4.5, 2.5, 1.0]


def _joint(settings: Floats) -> Floats:
    """Two changes help only together, and either of two others does for both."""
    return 12 - 5 * settings[:, 0] * settings[:, 1] - 3 * settings[:, 2:4].max(axis=1)


def _sparse(settings: Floats) -> Floats:
    return 12 - settings[:, 7::11][:, :4] @ [3.0, 2.5, 2.0, 2.0]


TARGETS = {
    "graded": Target(3, _graded, "typical"),
    "graded, median": Target(3, _graded, "median"),
    "graded, instances": Target(4, _graded, "mean", multiplies=True),
    "no effect": Target(4, lambda settings: np.zeros(len(settings)), "mean"),
    "interactions": Target(10, _joint, "mean", needed=3, steps=4),
    "4 of 50": Target(50, _sparse, "mean", multiplies=True, needed=4, steps=5),
    "4 of 200": Target(200, _sparse, "mean", needed=4, steps=5),
}


def trial(target: Target, seed: int) -> tuple[PathGains, Floats, Floats]:
    """What is measured, and the path's true levels and counts of changes."""
    rng, over_runs = stream(seed, 5), OverRuns(target.over_runs)
    space = Space(tuple(Range(f"x{i}", "real", 0.0, 1.0, default=0.0) for i in range(target.changes)))
    design = Design(seed, over_runs, range(PAIRS), range(PAIRS, 2 * PAIRS), repeats=False, steps=target.steps)
    planner = PathPlanner(design, Changes(space, np.ones(target.changes)), 0)
    # Both factors have the mean 1, so the level is the true mean.
    scales = 10 ** rng.random(2 * PAIRS) * np.log(10) / 9
    batches, scores = [], np.zeros(0)
    while batch := planner.ask(batches, scores):
        batches.append(batch)
        levels = target.level(batch.settings)
        if target.multiplies:
            scores = levels * scales[batch.problems] * rng.lognormal(-(SIGMA**2) / 2, SIGMA, len(batch))
        else:
            scores = levels + rng.normal(size=len(batch))
    path = batches[-1].notes["made"].astype(float)
    return (
        PathGains(scores.reshape(PAIRS, -1), np.arange(PAIRS), over_runs),
        target.level(path),
        path.sum(axis=1),
    )


def _share_held(estimates: list, truths: Floats) -> float:
    return float(
        np.mean([own.low <= truth <= own.high for own, truth in zip(estimates, truths, strict=True)])
    )


def measure(seeds: int) -> Iterator[Count]:
    for name, target in TARGETS.items():
        steps, totals, misnamed, shares, falsely_sure, found = [], [], [], [], [], []
        for gains, levels, counts in (trial(target, seed) for seed in range(seeds)):
            true_totals = levels[0] - levels[1:]
            steps.append(_share_held(gains.steps, -np.diff(levels)))
            misnamed.append((gains.directions * np.diff(levels) >= 0)[gains.directions != 0].any())
            totals.append(_share_held(gains.totals, true_totals))
            if true_totals[-1] and gains.fewest is not None:
                kept, picked = true_totals / true_totals[-1], gains.kept[gains.fewest]
                shares.append(picked.low <= kept[gains.fewest] <= picked.high)
                falsely_sure.append(kept[gains.surely_enough] < ENOUGH)
                found.append(counts[gains.fewest + 1] == target.needed and kept[gains.fewest] >= ENOUGH)
        yield Count.of("`ablation`: the gain of a step", name, "covers", steps)
        yield Count.of("`ablation`: the total gain", name, "covers", totals)
        yield Count.of("`ablation`: any step is shown to gain or lose", name, "false", misnamed)
        if shares:
            yield Count.of("`ablation`: the share that the fewest changes keep", name, "covers", shares)
            yield Count.of("`ablation`: sure to keep 90%", name, "false", falsely_sure)
        if target.needed:
            yield Count.of("`ablation`: the fewest changes are the true ones", name, "found", found, 0.8)
