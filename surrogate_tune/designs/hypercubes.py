"""Latin hypercubes: each axis is cut into as many slices as there are points, with one point in each."""

import numpy as np

from surrogate_tune.arrays import Floats, squared_distances
from surrogate_tune.designs.advance import Advance, unwatched

PARTNERS = 32  # exchanges compared in one round
ROUNDS_PER_POINT, MAX_ROUNDS = 12, 12_000
MAX_MAXIMIN_POINTS = 10_000  # the exchanges keep two tables of all pairs


def latin_hypercube(
    count: int, dimensions: int, rng: np.random.Generator, given: Floats | None = None
) -> Floats:
    """With `given` points, the new ones lie in slices that those leave empty."""
    slices = _slices(count, dimensions, rng, given)
    return (slices[len(slices) - count :] + rng.random((count, dimensions))) / max(len(slices), 1)


def maximin_latin_hypercube(
    count: int,
    dimensions: int,
    rng: np.random.Generator,
    given: Floats | None = None,
    advance: Advance = unwatched,
) -> Floats:
    """Points in the middle of their slices, with phi_p lowered by exchanging coordinates."""
    slices = _slices(count, dimensions, rng, given)
    fixed = len(slices) - count
    if count > 1 and dimensions > 1:
        _exchange(slices, fixed, rng, advance)
    return (slices[fixed:] + 0.5) / max(len(slices), 1)


def _slices(count: int, dimensions: int, rng: np.random.Generator, given: Floats | None) -> Floats:
    """Each point's slice on each axis, the given points first."""
    given = np.zeros((0, dimensions)) if given is None else given
    total = len(given) + count
    taken = np.clip(np.floor(given * total), 0, total - 1)
    new = [rng.permutation(np.setdiff1d(np.arange(total), column))[:count] for column in taken.T]
    return np.vstack([taken, np.column_stack(new)])


def _exchange(points: Floats, fixed: int, rng: np.random.Generator, advance: Advance) -> None:
    """Each round gives a crowded point its best exchange along one axis. Whole numbers keep it exact."""
    count, dimensions = len(points) - fixed, points.shape[1]
    squares = squared_distances(points, points)
    np.fill_diagonal(squares, np.inf)
    squares[:fixed, :fixed] = np.inf  # these may coincide, and cannot be helped
    terms = _terms(squares)
    rounds = min(ROUNDS_PER_POINT * count, MAX_ROUNDS)
    for done, (axis, draw) in enumerate(
        zip(rng.integers(dimensions, size=rounds), rng.random(rounds), strict=True)
    ):
        advance("exchanges", done, rounds)
        if done % (1 + count // 8) == 0:  # the sums fall by many orders, and their round-off would remain
            crowding = terms.sum(axis=1)
        shares = crowding[fixed:].cumsum()
        point = fixed + min(int(shares.searchsorted(draw * shares[-1])), count - 1)
        column = points[:, axis]
        # In a large design, an exchange with a distant slice nearly always lands on another point.
        remoteness = np.abs(column[fixed:] - column[point]) * rng.random(count)
        partners = fixed + np.argsort(remoteness)[:PARTNERS]
        change = (column[partners, None] - column) ** 2 - (column[point] - column) ** 2
        change[:, point] = change[np.arange(len(partners)), partners] = 0  # the pair keeps its distance
        own, other = squares[point] + change, squares[partners] - change
        gains = (terms[point] + terms[partners] - _terms(own) - _terms(other)).sum(axis=1)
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
