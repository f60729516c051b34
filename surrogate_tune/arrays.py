"""Array types and helpers, and the random streams that derive from an experiment's seed."""

from collections.abc import Sequence
from functools import lru_cache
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


@lru_cache(maxsize=16)
def _keys(seed: int) -> tuple[np.uint64, ...]:
    return tuple(np.random.SeedSequence(seed).generate_state(3).astype(np.uint64))


def derived_seeds(seed: int, numbers: Ints) -> Ints:
    """A seed for each of `numbers`. Every step is a bijection on 31 bits, so no two seeds collide."""
    mask = np.uint64(2**_SEED_BITS - 1)
    mixed = np.asarray(numbers).astype(np.uint64)
    for key in _keys(seed):
        mixed = ((mixed + key) * np.uint64(0x2C1B3C6D)) & mask
        mixed ^= mixed >> np.uint64(15)
    return mixed.astype(np.int64)


def stack(arrays: Sequence[NDArray[Any] | int]) -> NDArray[Any]:
    """Concatenate. A number stands for so many missing rows; those, and short rows, are filled with NaN."""
    there = [array for array in arrays if not isinstance(array, int)]
    shapes = {array.shape[1:] for array in there}
    if len(there) == len(arrays) and len(shapes) == 1:
        return np.concatenate(there)
    sizes = [array if isinstance(array, int) else len(array) for array in arrays]
    whole = np.full((sum(sizes), *max(shapes)), np.nan)
    for array, start in zip(arrays, np.cumsum([0, *sizes]), strict=False):
        if not isinstance(array, int):
            whole[start:][tuple(map(slice, array.shape))] = array
    return whole


def distinct(codes: Floats) -> tuple[Ints, Ints]:
    """The first of each distinct row, in order of appearance, and each row's position among those."""
    if not codes.size:
        return np.arange(min(len(codes), 1)), np.zeros(len(codes), dtype=int)
    keys = np.ascontiguousarray(np.where(np.isnan(codes), np.inf, codes + 0.0))
    packed = keys.view(f"V{keys.shape[1] * keys.itemsize}").ravel()
    _, first, inverse = np.unique(packed, return_index=True, return_inverse=True)
    return np.sort(first), first.argsort().argsort()[inverse]


def differ(codes: Floats, others: Floats) -> Bools:
    """Row by row. Inactive ranges, which are NaN, count as equal."""
    return ((codes != others) & ~(np.isnan(codes) & np.isnan(others))).any(axis=1)


def squared_distances(rows: Floats, columns: Floats) -> Floats:
    """By one matrix product, so only as exact as the points are near the origin."""
    squares = rows @ (-2 * columns.T)
    squares += np.einsum("ij,ij->i", columns, columns)
    squares += np.einsum("ij,ij->i", rows, rows)[:, None]
    return np.maximum(squares, 0, out=squares)


def thinned(rows: Ints, most: int) -> Ints:
    """Of more than `most` rows, the first half of that many and an even sample of the rest."""
    if len(rows) <= most:
        return rows
    half = most // 2
    return np.append(rows[:half], rows[np.linspace(half, len(rows) - 1, half).astype(int)])
