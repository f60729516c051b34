"""How well a design fills its box. Points are rows; with fewer than two there is no distance to spoil."""

import math

import numpy as np

from surrogate_tune.arrays import Floats

BLOCK = 2**16  # distances held at once: they stay in the cache


def intersite(points: Floats) -> float:
    """The smallest distance between two points (eq. 1). Larger is better."""
    from scipy.spatial import KDTree

    return float(KDTree(points).query(points, k=2)[0][:, 1].min()) if len(points) > 1 else math.inf


def projected(points: Floats) -> float:
    """The smallest gap between two points in any one coordinate (eq. 2). Larger is better."""
    return float(np.diff(np.sort(points, axis=0), axis=0).min(initial=math.inf))


def phi_p(points: Floats, p: float = 50) -> float:
    """(sum over pairs of distance^-p)^(1/p), of Morris & Mitchell (1995). Smaller is better."""
    from scipy.spatial.distance import cdist

    least = intersite(points)
    if least in (0, math.inf):
        return 0.0 if least else math.inf
    total, rows = 0.0, max(1, BLOCK // len(points))
    for start in range(0, len(points), rows):
        distances = cdist(points[start : start + rows], points[start:])
        distances = distances[np.triu(np.ones(distances.shape, dtype=bool), 1)]
        total += float(((least / distances) ** p).sum())  # relative to the least, so that none overflows
    return total ** (1 / p) / least
