"""Expected hypervolume improvement, for independent models of two to four objectives that are minimised.

The region that the front does not dominate is cut into boxes. Each adds the product of its sides, as far
as the new design is expected to dominate them. The side from l to u gives the integral of
P(objective < t) from l to u. A model may be of any increasing map of its objective, such as a logarithm. That
map is taken to be straight between knots, where the integral is a difference of expected improvements. So
the volume is always measured in the objectives' own units.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from surrogate_tune.acquisition.constraints import Surrogate
from surrogate_tune.acquisition.functions import Acquisition, weighted_improvement
from surrogate_tune.arrays import Floats, Ints

EXTRA_KNOTS = 8  # besides the front's own values, so that a map is followed across a wide gap
_CHUNK = 2**16  # sides of boxes held at once


@dataclass(frozen=True)
class MappedModel:
    """A surrogate of an increasing map of an objective. The map is known at two or more ascending values."""

    model: Surrogate
    values: Floats
    mapped: Floats
    floor: float = -np.inf  # below which the objective is taken not to go

    def to_model(self, values: Floats) -> Floats:
        return _polyline(values, self.values, self.mapped)

    def median(self, points: Floats) -> Floats:
        """The prediction, in the objective's units."""
        return _polyline(self.model.mean(points), self.mapped, self.values)

    def believing(self, points: Floats) -> "MappedModel":
        return replace(self, model=self.model.believing(points))


class HypervolumeImprovement(Acquisition):
    """The expected gain in the volume that the rows of `front` dominate, up to the point `reference`."""

    def __init__(self, objectives: Sequence[MappedModel], front: Floats, reference: Floats) -> None:
        front = front[(front < reference).all(axis=1)]
        lower, upper = undominated_boxes(front, reference)
        self._axes = [_Axis(own, lower[:, i], upper[:, i]) for i, own in enumerate(objectives)]
        self._boxes = len(lower)

    def values(self, points: Floats) -> Floats:
        integrals = [axis.integrals(*axis.model.predict(points))[0] for axis in self._axes]
        gains, size = np.empty(len(points)), max(1, _CHUNK // self._boxes)
        for first in range(0, len(points), size):
            rows = slice(first, first + size)
            sides = [axis.sides(own[rows]) for axis, own in zip(self._axes, integrals, strict=True)]
            gains[rows] = np.prod(sides, axis=0).sum(axis=1)
        return np.log(gains, out=np.full(len(points), -np.inf), where=gains > 0)

    def with_slopes(self, points: Floats) -> tuple[Floats, Floats]:
        predictions = [axis.model.predict_with_slopes(points) for axis in self._axes]
        # Of each objective: the boxes' sides, and their derivatives by the gain and by the error.
        terms = [
            axis.sides(axis.integrals(mean, error))
            for axis, (mean, error, _, _) in zip(self._axes, predictions, strict=True)
        ]
        sides = np.array([own[0] for own in terms])
        gains, slopes = sides.prod(axis=0).sum(axis=1), np.zeros(points.shape)
        for position, (_, _, mean_slope, error_slope) in enumerate(predictions):
            other_sides = np.delete(sides, position, axis=0).prod(axis=0)
            by_gain, by_error = (terms[position][1:] * other_sides).sum(axis=2, keepdims=True)
            slopes += by_error * error_slope - by_gain * mean_slope
        logs = np.log(gains, out=np.full(len(points), -np.inf), where=gains > 0)
        return logs, slopes / np.where(gains > 1e-200, gains, np.inf)[:, None]


class _Axis:
    """The sides of all boxes along one objective."""

    def __init__(self, objective: MappedModel, lower: Floats, upper: Floats) -> None:
        self.model = objective.model
        lower, upper = np.maximum(lower, objective.floor), np.maximum(upper, objective.floor)
        least, most = objective.to_model(np.array([objective.values[0], upper.max()]))
        between = np.linspace(least, most, EXTRA_KNOTS, endpoint=False)
        extra = _polyline(between, objective.mapped, objective.values)
        knots = np.unique(np.concatenate([[-np.inf], lower, upper, extra]))
        self._lower, self._upper = knots.searchsorted(lower), knots.searchsorted(upper)
        self._mapped = objective.to_model(knots[1:])
        # The objective's units for each of the model's, below each knot.
        first_rate = np.diff(objective.values[:2]) / np.diff(objective.mapped[:2])
        self._rates = np.append(first_rate, np.diff(knots[1:]) / np.maximum(np.diff(self._mapped), 1e-12))

    def integrals(self, mean: Floats, error: Floats) -> Floats:
        """(3, points, knots): of P(objective < t) up to each knot, and its derivatives by gain and error."""
        improvements = 2 * np.array(weighted_improvement(self._mapped - mean[:, None], error[:, None]))
        integrals = np.zeros((3, len(mean), len(self._mapped) + 1))
        np.cumsum(np.diff(improvements, prepend=0.0) * self._rates, axis=2, out=integrals[:, :, 1:])
        return integrals

    def sides(self, integrals: Floats) -> Floats:
        return integrals.take(self._upper, axis=-1) - integrals.take(self._lower, axis=-1)


def undominated_boxes(front: Floats, reference: Floats) -> tuple[Floats, Floats]:
    """The lower and upper corners of disjoint boxes that fill what no row dominates, below `reference`.

    There is one for each local upper bound (Lacour, Klamroth and Fonseca 2017). Ranks stand in for the
    values, so that none are tied.
    """
    front = front[np.lexsort(front.T)]
    order = front.argsort(axis=0, kind="stable")
    defining = _defining_points(order.argsort(axis=0) + 1)
    upper = np.diagonal(defining, axis1=1, axis2=2)
    lower = np.triu(defining, 1).max(axis=1)  # along objective j, the highest of the points before the jth
    levels = np.vstack(
        [np.full(len(reference), -np.inf), np.take_along_axis(front, order, axis=0), reference]
    )
    lower_corners, upper_corners = (np.take_along_axis(levels, ranks, axis=0) for ranks in (lower, upper))
    has_volume = (lower_corners < upper_corners).all(axis=1)
    return lower_corners[has_volume], upper_corners[has_volume]


def _defining_points(ranks: Ints) -> Ints:
    """(bounds, objectives, objectives): for each local upper bound, the point that limits each coordinate.

    Ranks start at 1. Rank 0 is minus infinity, and the one after the last is the reference.
    """
    count, size = ranks.shape
    own = np.eye(size, dtype=bool)
    defining = np.where(own, count + 1, 0)[None]
    for point in ranks:
        is_cut = (point < np.diagonal(defining, axis1=1, axis2=2)).all(axis=1)
        cut = defining[is_cut]
        # A bound may drop to the point along one objective if its other defining points stay below it.
        bounds, objectives = np.nonzero(point > np.where(own, 0, cut).max(axis=1))
        lowered = cut[bounds]
        lowered[np.arange(len(bounds)), objectives] = point
        defining = np.concatenate([defining[~is_cut], lowered])
    return defining


def _polyline(at: Floats, xs: Floats, ys: Floats) -> Floats:
    """Through the given points, and straight on beyond the first and the last."""
    left = np.clip(xs.searchsorted(at) - 1, 0, len(xs) - 2)
    return ys[left] + (at - xs[left]) * (np.diff(ys) / np.diff(xs))[left]
