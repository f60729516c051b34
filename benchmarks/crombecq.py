"""Space-filling designs: the methods' quality, and Crombecq & Dhaene's Monte Carlo against GA comparison.

Distances are on [-1, 1]^d, as in the paper, and times are CPU seconds for one design. The dearest settings
get fewer seeds or none, unless --full is given (over an hour).
"""

import argparse
import time
from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np

from benchmarks.study import show
from surrogate_tune.algorithms.space_filling.genetic import Genetic
from surrogate_tune.algorithms.space_filling.methods import HYPERCUBES, SEQUENTIAL, new_points
from surrogate_tune.arrays import Floats, stream
from surrogate_tune.designs import extend, intersite, phi_p, projected
from surrogate_tune.designs.sequential import Method, MonteCarlo

SEEDS = 10
# The paper's settings, each with the seeds that it gets by default.
CANDIDATES = {50: 10, 250: 10, 2000: 3, 10_000: 0, 50_000: 0}
GENERATIONS = {50: 10, 100: 10, 250: 3, 1000: 2, 2000: 0}
SIZES = {(20, 2): 10, (100, 2): 5, (500, 2): 2, (100, 3): 3, (100, 5): 3, (2000, 10): 1}


def measure(make: Callable[[np.random.Generator], Floats], seeds: int) -> dict[str, Any]:
    start = time.process_time()
    designs = [2 * make(stream(seed, 0)) - 1 for seed in range(1, seeds + 1)]
    row: dict[str, Any] = {"seeds": seeds, "seconds": (time.process_time() - start) / seeds}
    for criterion in (intersite, projected, phi_p):
        values = [criterion(design) for design in designs]
        error = f" \N{PLUS-MINUS SIGN} {np.std(values, ddof=1) / seeds**0.5:.2g}" if seeds > 1 else ""
        row[criterion.__name__] = f"{np.mean(values):.4g}" + (error if np.ptp(values) > 1e-9 else "")
    return row


def named(method: str, count: int, dimensions: int, seeds: int) -> dict[str, Any]:
    make = partial(new_points, method, np.zeros((0, dimensions)), count)
    return {"method": method} | measure(make, seeds)


def from_corners(method: Method, rng: np.random.Generator) -> Floats:
    corners = np.array([[0.0, 0.0], [1.0, 1.0]])
    return np.vstack([corners, extend(corners, 142, rng, method)])


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--full", action="store_true", help="every setting, with 10 seeds")
    full = parser.parse_args().full
    phi_p(new_points("ga", np.zeros((0, 2)), 3, stream(0)))  # imports and compilation are not timed

    show(
        "144 points in 2 dimensions (mean and standard error)",
        (named(method, 144, 2, SEEDS) for method in (*SEQUENTIAL, *HYPERCUBES)),
    )
    show(
        "Other sizes",
        (
            {"points": count, "dimensions": dimensions}
            | named(method, count, dimensions, SEEDS if full else seeds)
            for (count, dimensions), seeds in SIZES.items()
            for method in ("refined", "hybrid", "maximin-latin-hypercube")
        ),
    )
    settings: list[tuple[str, Method, int]] = [
        *((f"Monte Carlo, k = {k}", MonteCarlo(k, limit=None), seeds) for k, seeds in CANDIDATES.items()),
        *((f"GA, {count} generations", Genetic(count), seeds) for count, seeds in GENERATIONS.items()),
    ]
    show(
        "Monte Carlo against GA: the aggregate score, 144 points from two opposite corners",
        (
            {"search": name} | measure(partial(from_corners, method), SEEDS if full else seeds)
            for name, method, seeds in settings
            if full or seeds
        ),
    )
    if not full:
        print(f"Left out: {'; '.join(name for name, _, seeds in settings if not seeds)}.")


if __name__ == "__main__":
    main()
