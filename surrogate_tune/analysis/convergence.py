"""The best score so far in each run, its quartiles over the runs, and the evaluations to a target."""

import numpy as np

from surrogate_tune.analysis.statistics import quantiles
from surrogate_tune.arrays import Floats, Ints


def best_so_far(runs: Ints, evaluations: Ints, scores: Floats) -> Floats:
    """A row for each distinct run and a column for each evaluation; infinite until a design is feasible."""
    distinct, rows = np.unique(runs, return_inverse=True)
    curves = np.full((len(distinct), evaluations.max() + 1), np.inf)
    curves[rows, evaluations] = scores
    return np.minimum.accumulate(curves, axis=1)


def quartile_band(curves: Floats, sign: int, points: int) -> tuple[Ints, Floats]:
    """Numbers of evaluations, and at each the lower quartile, median and upper quartile of the values."""
    length = curves.shape[1]
    counts = np.unique(np.linspace(1, length, min(length, points)).round().astype(int))
    return counts, sign * quantiles(curves[:, counts - 1], (0.25, 0.5, 0.75)[::sign])


def evaluations_to_target(curves: Floats, target: float) -> Floats:
    """For each run; infinite if it never reaches that score."""
    arrived = curves <= target
    return np.where(arrived[:, -1], arrived.argmax(axis=1) + 1, np.inf)
