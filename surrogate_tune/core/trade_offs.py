"""Fronts as arrays of costs: a row for each design or setting, and a column for each objective."""

import numpy as np

from surrogate_tune.arrays import Bools, Floats

DECADE = 10.0
MARGIN = 0.1  # of a front's extent, by which the reference point lies beyond it, so that its ends count
_TIE_BREAK = 0.05  # the weight of the sum in an augmented Chebyshev distance (Knowles 2006, eq. 1)


def on_front(costs: Floats) -> Bools:
    """The rows that none dominates. Equal ones all count, and one that is not finite never does."""
    import moocore

    found: Bools = np.asarray(np.isfinite(costs).all(axis=1))
    if found.any():
        found[found] = moocore.is_nondominated(costs[found], keep_weakly=True)
    return found


def dominating(costs: Floats, other: Floats) -> Bools:
    """The rows that are nowhere worse than `other`, and somewhere better."""
    return np.logical_and((costs <= other).all(axis=1), (costs < other).any(axis=1))


def spans_decades(numbers: Floats) -> bool:
    """Whether they have one sign, cover a decade, and lie more evenly on a log scale than on a linear one.

    The last keeps one number that happens to be close to zero from deciding the scale.
    """
    sizes = np.abs(numbers[numbers != 0])
    if not len(sizes) or numbers.min() < 0 < numbers.max() or sizes.max() < DECADE * sizes.min():
        return False
    linear, logarithmic = ((np.median(own) - own.min()) / np.ptp(own) for own in (sizes, np.log(sizes)))
    return bool(abs(logarithmic - 0.5) < abs(linear - 0.5))


def normalised(costs: Floats, front: Floats) -> Floats:
    """Each objective from 0 at the front's best to 1 at its worst, by its logarithm if it spans decades."""
    columns = []
    for own, known in zip(costs.T, front.T, strict=True):
        if spans_decades(known):
            sign = 1 if known.max() > 0 else -1
            floor = np.abs(known[known != 0]).min() / 2  # stands in for zero
            own, known = (sign * np.log(np.maximum(sign * numbers, floor)) for numbers in (own, known))
        columns.append((own - known.min()) / (np.ptp(known) or 1.0))
    return np.column_stack(columns)


def balanced(front: Floats) -> int:
    """The row that is nearest to the best of every objective, in the one where it is farthest."""
    shortfalls = normalised(front, front)
    return int((shortfalls.max(axis=1) + _TIE_BREAK * shortfalls.sum(axis=1)).argmin())


def reference_point(costs: Floats) -> Floats:
    """A little beyond the worst of their front in each objective. The costs are finite."""
    front = costs[on_front(costs)]
    worst, extent = front.max(axis=0), np.ptp(front, axis=0)
    for stand_in in (np.ptp(costs, axis=0), np.abs(worst), 1.0):  # for a front of one point
        extent = np.where(extent > 0, extent, stand_in)
    return np.asarray(worst + MARGIN * extent)


def hypervolumes(costs: Floats, reference: Floats) -> Floats:
    """What the rows up to each one dominate, as far as the reference point."""
    import moocore

    volumes, front = np.zeros(len(costs)), costs[:0]
    for row in np.flatnonzero((costs < reference).all(axis=1)):
        if not (front <= costs[row]).all(axis=1).any():
            front = np.vstack([front[~(costs[row] <= front).all(axis=1)], costs[row]])
            volumes[row] = moocore.hypervolume(front, ref=reference)
    return np.maximum.accumulate(volumes)
