"""Keeping a search away from designs whose evaluation fails, also known as hidden constraints.

A failure has no value, so the surrogates stay uncertain there and expected improvement stays high. Each
remedy here learns from `points` and whether they `succeeded`. A factor multiplies an acquisition function;
a limit is a function of points that must be at most 0.
"""

from dataclasses import dataclass

import numpy as np
from scipy.spatial.distance import cdist

from surrogate_tune.acquisition.functions import SHARPNESS, Acquisition, ProbabilityOfFeasibility
from surrogate_tune.acquisition.region import SPACING, Excess
from surrogate_tune.arrays import Bools, Floats, squared_distances
from surrogate_tune.models.rbf import Boundary

# A boundary is 1 at the last success, 0 midway and -1 at the first failure.
BOUNDARY_SD = 0.6  # of its place, as a factor
BOUNDARY_MARGIN = 0.8  # the least that it may be, as a limit
BOUNDARY_WIDTH = 3.0  # of a factor's basis, in root mean square distances from the centre
CLEARANCE = 0.5  # around a failure, as a share of its distance from the nearest success


def boundary_factors(points: Floats, succeeded: Bools, centre: Floats) -> list[Acquisition]:
    """The probability of lying on the working side of a support vector machine, if there are two sides."""
    width = BOUNDARY_WIDTH * float(np.sqrt(((points - centre) ** 2).sum(axis=1).mean()))
    if succeeded.all() or not succeeded.any() or not width:
        return []
    boundary = _UncertainBoundary(Boundary(points, succeeded, width))
    return [ProbabilityOfFeasibility(boundary, 0.0, np.inf)]


def boundary_limit(points: Floats, succeeded: Bools) -> Excess:
    """Well on the working side of a support vector machine."""
    boundary = Boundary(points, succeeded)
    return lambda new: BOUNDARY_MARGIN - boundary.predict(new)


def clearance_limit(points: Floats, succeeded: Bools, centre: Floats) -> Excess:
    """Outside a ball about each failure. Distances are most exact near `centre`."""
    failures = points[~succeeded]
    radii = np.maximum(CLEARANCE * cdist(failures, points[succeeded]).min(axis=1), SPACING)
    offsets, squares = failures - centre, radii**2
    return lambda new: 1 - (squared_distances(new - centre, offsets) / squares).min(axis=1)


@dataclass(frozen=True)
class ProbabilityOfSuccess(Acquisition):
    """A vote of the evaluations so far, in which the nearest count most."""

    points: Floats
    succeeded: Bools

    def with_slopes(self, points: Floats) -> tuple[Floats, Floats]:
        squares = cdist(points, self.points, "sqeuclidean") + SPACING**2
        votes = squares**-SHARPNESS
        good = np.where(self.succeeded, votes, 0.0)
        good_total, total = good.sum(axis=1, keepdims=True), votes.sum(axis=1, keepdims=True)
        terms = 2 * SHARPNESS * (good / good_total - votes / total) / squares
        return np.log(good_total / total)[:, 0], terms @ self.points - terms.sum(axis=1)[:, None] * points


@dataclass(frozen=True)
class _UncertainBoundary:
    """A boundary as a prediction with a constant standard error."""

    boundary: Boundary

    def predict(self, points: Floats) -> tuple[Floats, Floats]:
        return self.boundary.predict(points), np.full(len(points), BOUNDARY_SD)

    def predict_with_slopes(self, points: Floats) -> tuple[Floats, Floats, Floats, Floats]:
        return *self.predict(points), self.boundary.slopes(points), np.zeros(points.shape)
