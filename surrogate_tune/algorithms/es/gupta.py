"""Gupta's subset selection (Section V-B), for minimisation."""

import math
from functools import cache, lru_cache

import numpy as np
from scipy import special

from surrogate_tune.arrays import Bools, Floats, Ints

TAIL = 1e-12  # of the chi-squared distribution, left out at either end
TOLERANCE = 1e-3  # on Newton's last step, which leaves an error near its square
MAX_STEPS = 100
_TINY = 1e-300

# Trapezoids converge geometrically on smooth integrands that vanish at both ends.
_NORMALS = np.linspace(-6, 6, 49)
_NORMAL_WEIGHTS = np.exp(-(_NORMALS**2) / 2) / np.exp(-(_NORMALS**2) / 2).sum()


def subset(means: Floats, counts: Ints, deviation: float, freedom: int, confidence: float) -> Bools:
    """The candidates that may be the best: with probability `confidence`, the best is among them.

    With n values each, the rule is mean_i <= min(mean) + h s sqrt(2 / n). The paper prints the variance
    for s, which would make the choice depend on the unit of the values. With unequal counts each pair has
    its own standard error and each count its own h: one h for all would drop the best known too often.
    """
    sizes, members = np.unique(counts, return_counts=True)
    lowest = np.array([means[counts == size].min() for size in sizes])
    limits = np.empty(len(means))
    for size in sizes.tolist():
        rivals = tuple(zip(sizes.tolist(), (members - (sizes == size)).tolist(), strict=True))
        margin = deviation * critical_point(size, rivals, freedom, confidence) if deviation else 0.0
        limits[counts == size] = (lowest + margin * np.sqrt(1 / size + 1 / sizes)).min()
    return means <= limits


def pooled_deviation(windows: Floats) -> tuple[float, int]:
    """The common standard deviation of the rows, and its degrees of freedom. NaN marks no value."""
    freedom = int(np.isfinite(windows).sum()) - len(windows)
    squares = np.nansum((windows - np.nanmean(windows, axis=1, keepdims=True)) ** 2)
    return (math.sqrt(squares / freedom) if freedom else 0.0), freedom


@lru_cache(maxsize=4096)
def critical_point(count: int, rivals: tuple[tuple[int, int], ...], freedom: int, confidence: float) -> float:
    """The h that a candidate's t statistics against equal rivals stay below with probability `confidence`.

    `rivals` pairs a count of values with the number of rivals that have it. With Z standard normal, S^2
    chi-squared over its degrees of freedom and r a rival's count over the candidate's, the probability is
    E[prod Phi(sqrt(r) Z + sqrt(1 + r) h S)]. Equal counts give the paper's correlation of 1/2. h is not
    taken below 0, so the lowest mean always survives.
    """
    sizes, numbers = np.array(rivals, dtype=float).T
    if not numbers.sum():
        return 0.0
    scales, weights = _scales(freedom)
    ratios = sizes[:, None, None] / count
    offsets, rates = np.sqrt(ratios) * _NORMALS, np.sqrt(1 + ratios) * scales[:, None]
    low = 0.0
    high = max(low, float(special.stdtrit(freedom, 1 - (1 - confidence) / numbers.sum())))  # Bonferroni
    point = min(high, max(low, 0.8 * float(special.ndtri(confidence ** (1 / numbers.sum())))))
    for _ in range(MAX_STEPS):  # Newton's method, with bisection where it leaves the bracket
        ends = offsets + point * rates
        below = special.ndtr(ends) + _TINY
        joint = np.exp(np.einsum("r,rsz->sz", numbers, np.log(below)))
        growth = np.einsum("r,rsz->sz", numbers, rates * np.exp(-(ends**2) / 2) / below)
        excess = float(weights @ joint @ _NORMAL_WEIGHTS) - confidence
        slope = float(weights @ (joint * growth) @ _NORMAL_WEIGHTS) / math.sqrt(2 * math.pi)
        low, high = (low, point) if excess > 0 else (point, high)
        following = max(0.0, point - excess / slope) if slope else math.inf
        if not low <= following <= high:
            following = (low + high) / 2
        if abs(following - point) <= TOLERANCE * max(1.0, point):
            return following
        point = following
    return point


@cache
def _scales(freedom: int) -> tuple[Floats, Floats]:
    """Nodes and weights for S, evenly spaced in its logarithm."""
    ends = np.log(special.chdtri(freedom, [1 - TAIL, TAIL]) / freedom)
    logs = np.linspace(ends[0], ends[1], 12 + int(4 * (ends[1] - ends[0])))
    weights = np.exp(freedom / 2 * (logs - np.expm1(logs)))
    return np.exp(logs / 2), weights / weights.sum()
