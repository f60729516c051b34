"""Pairs of parameters that cannot be tuned one at a time.

Among good runs even additive effects are dependent, since one good level makes up for one bad level, and
additivity itself depends on the scale of the score. So a pair *interacts* when an order reverses: a level of
one parameter beats another beside some level of the second, and loses to it beside some other. Additive
effects never do that, on any scale.
"""

from collections.abc import Sequence
from itertools import combinations
from typing import NamedTuple

import numpy as np
from scipy.special import stdtr

from surrogate_tune.arrays import Floats, Ints
from surrogate_tune.tuners.importance.sample import Sample, ratio
from surrogate_tune.tuners.importance.verdicts import bins

MAX_BINS = 10
_MIN_EFFECTIVE = 8  # runs in a cell, for its mean to be near normal


class Interaction(NamedTuple):
    first: int
    second: int
    p: float  # adjusted for all pairs
    strength: float  # the lesser side of the clearest reversal, as a difference in standing
    std_error: float


def interactions(sample: Sample, counts: Sequence[int], responses: Sequence[Floats]) -> list[Interaction]:
    """Every pair, the clearest first. Responses rise with the score; the first is the standing."""
    maps = [bins(count, MAX_BINS) for count in counts]
    columns = [own[column] for own, column in zip(maps, sample.rows.T, strict=True)]
    weights = sample.weights
    moments = [weights, weights**2]
    for y in responses:
        moments += [weights * y, weights**2 * y, (weights * y) ** 2]
    pairs = list(combinations(range(len(counts)), 2))
    found = []
    for first, second in pairs:
        shape = (maps[first][-1] + 1, maps[second][-1] + 1)
        total, square, *sums = (table(columns[first], columns[second], shape, m)[:-1, :-1] for m in moments)
        effective = ratio(total**2, square)
        tests = []
        for linear, cross, quadratic in zip(sums[::3], sums[1::3], sums[2::3], strict=True):
            mean = ratio(linear, total)
            # One more run, half the range away, stands for the outcomes that a small cell has not yet met.
            variance = ratio(quadratic - 2 * mean * cross + mean**2 * square, total**2)
            variance = np.maximum(variance, 0.0) + ratio(0.25, effective**2)
            tests += [_reversal(mean, variance, effective), _reversal(mean.T, variance.T, effective.T)]
        p = min(test[0] for test in tests) * len(tests) * len(pairs)
        found.append((p, Interaction(first, second, min(p, 1.0), *min(tests[:2])[1:])))
    return [interaction for _, interaction in sorted(found)]


def table(first: Ints, second: Ints, shape: tuple[int, int], values: Floats) -> Floats:
    """The sum of `values` for each pair of bins."""
    return np.bincount(first * shape[1] + second, values, shape[0] * shape[1]).reshape(shape).astype(float)


def _reversal(mean: Floats, variance: Floats, effective: Floats) -> tuple[float, float, float]:
    """The clearest case of two rows that swap places between columns: p, size and its standard error.

    Both sides must be significant (an intersection-union test), with Bonferroni's bound over the choices.
    """
    usable = (np.minimum(effective[:, None], effective[None]) >= _MIN_EFFECTIVE) & ~np.eye(
        len(mean), dtype=bool
    )[..., None]
    if not (usable.sum(axis=2) > 1).any():
        return np.inf, np.nan, np.nan
    gap, error = mean[:, None] - mean[None], np.sqrt(variance[:, None] + variance[None])
    z = np.where(usable, ratio(gap, error), -np.inf)
    column = z.argmax(axis=2)
    weaker = np.minimum(z.max(axis=2), z.max(axis=2).T)
    a, b = np.unravel_index(weaker.argmax(), weaker.shape)
    sides = (a, b, column[a, b]), (b, a, column[b, a])
    freedom = min(effective[row, beside] for one, other, beside in sides for row in (one, other)) - 1
    size, size_error = min((float(gap[side]), float(error[side])) for side in sides)
    return float(stdtr(freedom, -weaker[a, b]) * usable.sum() / 2), max(size, 0.0), size_error
