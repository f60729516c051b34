"""The Sobol indices of `report sensitivity` against exact ones, on Latin hypercubes."""

from collections.abc import Iterator

import numpy as np
from scipy.stats import qmc

from benchmarks.claims.counting import Count
from benchmarks.indices import FUNCTIONS, Known
from surrogate_tune.analysis.sobol import Sobol
from surrogate_tune.arrays import stream

SEEDS = 12
TOLERANCE = 0.03
FEW_SEEDS = 3  # below which only the last case is measured, as that is all the tests have time for

# A function, the share of its usual evaluations, and the sd of the noise as a share of the function's.
CASES = [
    *((name, 1.0, 0.0) for name in FUNCTIONS),
    ("Ishigami", 0.3, 0.0),
    ("ridge", 0.6, 0.0),
    ("Friedman", 1.0, 0.3),
    ("oscillator", 0.4, 0.0),
]


def fitted(known: Known, evaluations: int, seed: int, noise: float = 0.0) -> Sobol:
    rng = stream(seed, 0)
    designs = known.space.from_unit(qmc.LatinHypercube(len(known.bounds), seed=rng).random(evaluations))[0]
    values = known(designs)
    return Sobol(known.space, designs, values + rng.normal(0, noise * values.std(), evaluations), noise > 0)


def measure(seeds: int) -> Iterator[Count]:
    for name, share, noise in CASES if seeds >= FEW_SEEDS else CASES[-1:]:
        known = FUNCTIONS[name]
        evaluations, exact = round(share * known.evaluations), known.indices.round(9)
        target = f"{name}, {evaluations} {'noisy ' if noise else ''}evaluations"
        models = (fitted(known, evaluations, seed, noise) for seed in range(seeds))
        given = [np.array(model.indices).swapaxes(0, 1) for model in models if model.reliable]
        yield Count("`sensitivity`: gives indices", target, "found", len(given) / seeds, seeds)
        if given:
            # The indices of idle variables are easy to cover, and would flatter the count.
            holds = (((low <= exact) & (exact <= high))[exact > 0.01].mean() for _, low, high in given)
            yield Count.of("`sensitivity`: an index above 0.01", target, "covers", holds)
            close = (abs(estimate - exact).max() <= TOLERANCE for estimate, _, _ in given)
            yield Count.of(f"`sensitivity`: every index within {TOLERANCE}", target, "found", close)
