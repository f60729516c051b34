"""How well a design fills its box. Points are rows; with fewer than two there is no distance to spoil."""

import math

import numpy as np

from surrogate_tune.arrays import Floats

BLOCK = 2**16  # distances held at once: they stay in the cache
MOST_PAIRS = 2**22  # in memory at once
NEGLIGIBLE = 1e-9  # share of the sum in phi_p


def intersite(points: Floats) -> float:
    """The smallest distance between two points (eq. 1). Larger is better."""
    from scipy.spatial import KDTree

    return float(KDTree(points).query(points, k=2)[0][:, 1].min()) if len(points) > 1 else math.inf


def projected(points: Floats) -> float:
    """The smallest gap between two points in any one coordinate (eq. 2). Larger is better."""
    return float(np.diff(np.sort(points, axis=0), axis=0).min(initial=math.inf))


def phi_p(points: Floats, p: float = 50) -> float:
    """(sum over pairs of distance^-p)^(1/p), of Morris & Mitchell (1995). Smaller is better."""
    from scipy.spatial import KDTree

    least = intersite(points)
    if least in (0, math.inf):
        return 0.0 if least else math.inf
    reach = least * (len(points) ** 2 / NEGLIGIBLE) ** (1 / p)  # all farther pairs together add less
    tree, total, rows = KDTree(points), 0.0, max(1, MOST_PAIRS // len(points))
    points = points[tree.indices]  # a block of neighbours meets only a small part of the tree
    for start in range(0, len(points), rows):
        pairs = KDTree(points[start : start + rows]).sparse_distance_matrix(
            tree, reach, output_type="ndarray"
        )
        distances = pairs["v"][pairs["v"] > 0]
        # Relative to the least, so that none overflows. Each pair is met twice.
        total += float(((least / distances) ** p).sum()) / 2
    return total ** (1 / p) / least
