"""The verdicts of the tuner `sequential` where it searches with its additive model."""

from collections.abc import Iterator

import numpy as np
from threadpoolctl import threadpool_limits

from benchmarks.claims.counting import Count
from benchmarks.claims.sequential import claimed
from benchmarks.solvers import Large, Timed

SEEDS = 20

TARGETS: dict[str, tuple[Large | Timed, int]] = {
    "a bowl, 5 of 30": (Large(30, 5, "bowl"), 150),
    "little noise, 4 of 20": (Large(20, 4, "rugged", 0.01), 100),
    "skewed, 4 of 20, 10 instances": (Large(20, 4, "skewed", instances=10), 100),
    "capped times, 3 of 12": (Timed(12, 3, "bowl"), 50),
}


def _counts(name: str, target: Large | Timed, budget: int, seeds: int) -> Iterator[Count]:
    false, found, paired = [], [], []
    for seed in range(seeds):
        truth, tuner, history = target.tuned(seed, budget)
        parameters, pairs = claimed(tuner, history)
        matter = set(np.array(truth.space.names)[truth.matter])
        false.append(bool(parameters - matter))
        found.append(bool(parameters & matter))
        paired.append(bool(pairs))
    yield Count.of("`sequential`, additive: matters", name, "false", false)
    yield Count.of("`sequential`, additive: matters", name, "found", found)
    yield Count.of("`sequential`, additive: interacts", name, "false", paired)


def measure(seeds: int) -> Iterator[Count]:
    with threadpool_limits(1):
        counts = [count for name, own in TARGETS.items() for count in _counts(name, *own, seeds)]
    yield from counts
