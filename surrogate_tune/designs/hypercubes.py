"""Latin hypercubes: each axis is cut into as many slices as there are points, with one point in each."""

import numpy as np

from surrogate_tune.arrays import Floats
from surrogate_tune.designs.criteria import squared_distances

PARTNERS = 32  # exchanges compared in one round
ROUNDS_PER_POINT = 6


def latin_hypercube(count: int, dimensions: int, rng: np.random.Generator) -> Floats:
    return (_slices(count, dimensions, rng) + rng.random((count, dimensions))) / max(count, 1)


def maximin_latin_hypercube(count: int, dimensions: int, rng: np.random.Generator) -> Floats:
    """Points in the middle of their slices, with phi_p lowered by exchanging coordinates."""
    slices = _slices(count, dimensions, rng)
    if count > 2 and dimensions > 1:
        _exchange(slices, rng)
    return (slices + 0.5) / max(count, 1)


def _slices(count: int, dimensions: int, rng: np.random.Generator) -> Floats:
    return rng.permuted(np.tile(np.arange(count, dtype=float)[:, None], dimensions), axis=0)


def _exchange(points: Floats, rng: np.random.Generator) -> None:
    """Each round gives a crowded point its best exchange along one axis. Whole numbers keep it exact."""
    count, dimensions = points.shape
    squares = squared_distances(points, points)
    np.fill_diagonal(squares, np.inf)
    terms = _terms(squares)
    crowding = terms.sum(axis=1)
    rounds = ROUNDS_PER_POINT * count
    for axis, draw in zip(rng.integers(dimensions, size=rounds), rng.random(rounds), strict=True):
        shares = crowding.cumsum()
        point = min(int(shares.searchsorted(draw * shares[-1])), count - 1)
        partners = rng.permutation(count)[:PARTNERS]
        column = points[:, axis]
        change = (column[partners, None] - column) ** 2 - (column[point] - column) ** 2
        change[:, point] = change[np.arange(len(partners)), partners] = 0  # the pair keeps its distance
        own, other = squares[point] + change, squares[partners] - change
        gains = crowding[point] + crowding[partners] - (_terms(own) + _terms(other)).sum(axis=1)
        best = gains.argmax()
        if gains[best] > 0:
            partner = partners[best]
            column[point], column[partner] = column[partner], column[point]
            for moved, row in ((point, own[best]), (partner, other[best])):
                new = _terms(row)
                crowding += new - terms[moved]
                crowding[moved] = new.sum()
                squares[moved] = squares[:, moved] = row
                terms[moved] = terms[:, moved] = new


def _terms(squares: Floats) -> Floats:
    """The terms of phi_p for p = 16: high enough to follow the least distance, low enough to see others."""
    terms = 1 / squares
    for _ in range(3):
        terms *= terms
    return terms
