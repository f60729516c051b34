"""The intervals of each axis that keep a projected distance of alpha / n from n points."""

import numpy as np

from surrogate_tune.arrays import Floats
from surrogate_tune.designs.layout import Layout


class Openings:
    def __init__(self, layout: Layout, alpha: float) -> None:
        self._dimensions = layout.dimensions
        self._intervals = {axis: _open(taken, alpha / layout.count) for axis, taken in layout.axes.items()}

    def sample(self, count: int, rng: np.random.Generator) -> Floats:
        """Uniform over the openings, so that no candidate is lost to the threshold."""
        columns = rng.random((self._dimensions, count))
        for axis, (low, high) in self._intervals.items():
            ends = np.cumsum(high - low)
            along = columns[axis] * ends[-1]
            which = ends.searchsorted(along)
            columns[axis] = np.maximum(high[which] - (ends[which] - along), low[which])
        return columns.T

    def nearest(self, points: Floats) -> Floats:
        """Each coordinate moved to the nearest opening."""
        moved = np.clip(points, 0, 1)
        for axis, (low, high) in self._intervals.items():
            which = ((high[:-1] + low[1:]) / 2).searchsorted(moved[:, axis])
            moved[:, axis] = np.minimum(np.maximum(moved[:, axis], low[which]), high[which])
        return moved

    @property
    def fewest(self) -> float:
        """On any axis. So many points can be kept `apart`."""
        return min((len(low) for low, _ in self._intervals.values()), default=np.inf)

    def apart(self, points: Floats) -> Floats:
        """Each coordinate moved to a near opening of its own, so that they keep the threshold mutually."""
        moved, ranks = points.copy(), np.arange(len(points))
        for axis, (low, high) in self._intervals.items():
            order = points[:, axis].argsort(kind="stable")
            which = ((high[:-1] + low[1:]) / 2).searchsorted(points[order, axis])
            # The openings must rise strictly: push a crowd upwards, and back from the last opening.
            which = np.minimum(np.maximum.accumulate(which - ranks), len(low) - len(points)) + ranks
            moved[order, axis] = np.clip(points[order, axis], low[which], high[which])
        return moved


def _open(taken: Floats, threshold: float) -> tuple[Floats, Floats]:
    # An axis with no room at the threshold gives what room it has.
    room = max(taken[1], 1 - taken[-2], np.diff(taken[1:-1]).max(initial=0) / 2)
    threshold = min(threshold, 0.99 * room)
    low, high = np.maximum(taken[:-1] + threshold, 0), np.minimum(taken[1:] - threshold, 1)
    return low[low < high], high[low < high]
