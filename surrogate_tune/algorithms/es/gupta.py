"""Gupta's subset selection (Section V-B), for minimisation."""

import math
from functools import cache, lru_cache

import numpy as np
from scipy import special

from surrogate_tune.arrays import Bools, Floats, Ints

TAIL = 1e-12  # of the chi-squared distribution, left out at either end
TOLERANCE = 1e-7
MAX_STEPS = 100

# Trapezoids converge geometrically on smooth integrands that vanish at both ends.
_NORMALS = np.linspace(-7, 7, 71)
_NORMAL_WEIGHTS = np.exp(-(_NORMALS**2) / 2) / np.exp(-(_NORMALS**2) / 2).sum()


def subset(means: Floats, counts: Ints, deviation: float, freedom: int, confidence: float) -> Bools:
    """The candidates that may be the best: with probability `confidence`, the best is among them.

    With n values each, the rule is mean_i <= min(mean) + h s sqrt(2 / n). The paper prints the variance
    for s, which would make the choice depend on the unit of the values. With unequal counts each pair has
    its own standard error, and the probability is approximate.
    """
    margin = deviation * critical_point(len(means) - 1, freedom, confidence) if deviation else 0.0
    limits = np.full(len(means), np.inf)
    for count in np.unique(counts):
        limits = np.minimum(limits, means[counts == count].min() + margin * np.sqrt(1 / counts + 1 / count))
    return means <= limits


def pooled_deviation(windows: Floats) -> tuple[float, int]:
    """The common standard deviation of the rows, and its degrees of freedom. NaN marks no value."""
    freedom = int(np.isfinite(windows).sum()) - len(windows)
    squares = np.nansum((windows - np.nanmean(windows, axis=1, keepdims=True)) ** 2)
    return (math.sqrt(squares / freedom) if freedom else 0.0), freedom


@lru_cache(maxsize=4096)
def critical_point(rivals: int, freedom: int, confidence: float) -> float:
    """The h that `rivals` t variables with correlation 1/2 all stay below with probability `confidence`.

    With Z standard normal and S^2 chi-squared over its degrees of freedom, that probability is
    E[Phi(Z + sqrt(2) h S)^rivals]. It is 1 / (rivals + 1) at h = 0, and h is not taken below that.
    """
    if confidence <= 1 / (rivals + 1):
        return 0.0
    scales, weights = _scales(freedom)
    low, high = 0.0, float(special.stdtrit(freedom, 1 - (1 - confidence) / rivals))  # Bonferroni's bound
    point = min(high, float(special.ndtri(confidence ** (1 / rivals))))
    for _ in range(MAX_STEPS):  # Newton's method, with bisection where it leaves the bracket
        ends = _NORMALS + point * scales[:, None]
        below = special.ndtr(ends)
        others = below ** (rivals - 1)
        excess = float(weights @ (others * below) @ _NORMAL_WEIGHTS) - confidence
        slope = float((weights * scales) @ (others * np.exp(-(ends**2) / 2)) @ _NORMAL_WEIGHTS)
        low, high = (low, point) if excess > 0 else (point, high)
        following = point - excess * math.sqrt(2 * math.pi) / (rivals * slope) if slope else math.inf
        if not low <= following <= high:
            following = (low + high) / 2
        if abs(following - point) <= TOLERANCE * max(1.0, point):
            return following
        point = following
    return point


@cache
def _scales(freedom: int) -> tuple[Floats, Floats]:
    """Nodes and weights for sqrt(2) S, evenly spaced in its logarithm."""
    ends = np.log(special.chdtri(freedom, [1 - TAIL, TAIL]) / freedom)
    logs = np.linspace(ends[0], ends[1], max(24, int(4 * (ends[1] - ends[0]))))
    weights = np.exp(freedom / 2 * (logs - np.expm1(logs)))
    return np.sqrt(2 * np.exp(logs)), weights / weights.sum()
