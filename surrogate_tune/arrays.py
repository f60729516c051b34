"""Array types for annotations, and the random streams that derive from an experiment's seed."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Ints = NDArray[np.integer[Any]]
Bools = NDArray[np.bool_]

_SEED_BITS = 31  # fits the signed 32-bit seeds of C, Fortran, Java and R


def stream(seed: int, *identity: int) -> np.random.Generator:
    """An independent generator for each identity, whatever the order in which they are asked for."""
    return np.random.default_rng(np.random.SeedSequence(seed, spawn_key=identity))


def derived_seeds(seed: int, numbers: Ints) -> Ints:
    """A seed for each of `numbers`. Every step is a bijection on 31 bits, so no two seeds collide."""
    mask = np.uint64(2**_SEED_BITS - 1)
    mixed = np.asarray(numbers).astype(np.uint64)
    for key in np.random.SeedSequence(seed).generate_state(3).astype(np.uint64):
        mixed = ((mixed + key) * np.uint64(0x2C1B3C6D)) & mask
        mixed ^= mixed >> np.uint64(15)
    return mixed.astype(np.int64)
