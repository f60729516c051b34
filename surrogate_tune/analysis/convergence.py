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


def mean_of_bests(scores: Floats, problems: Ints) -> tuple[Ints, Floats]:
    """The mean over the problems of the best score so far: the runs that improve it, the last, and its value.

    It starts once every problem that ever has a finite score has one.
    """
    valued = np.flatnonzero(np.isfinite(scores))
    distinct, owners = np.unique(problems[valued], return_inverse=True)
    bests, lacking = np.full(len(distinct), np.inf), len(distinct)
    means = {}
    for run, owner in zip(valued.tolist(), owners.tolist(), strict=True):
        if scores[run] < bests[owner]:
            lacking -= int(np.isinf(bests[owner]))
            bests[owner] = scores[run]
            if not lacking:
                means[run] = bests.mean()
    if means:
        means[len(scores) - 1] = bests.mean()
    return np.array(list(means), dtype=int), np.array(list(means.values()))
