"""What a design promises, by a surrogate, whatever the surrogate.

Criteria are logarithms, so factors add and a search still has a slope where improvement is unlikely.
"""

from dataclasses import dataclass
from typing import Protocol

import numpy as np
from scipy.spatial.distance import cdist
from scipy.special import log_ndtr, ndtr

from surrogate_tune.algorithms.ascent import Criterion
from surrogate_tune.arrays import Bools, Floats
from surrogate_tune.core.space import Space
from surrogate_tune.core.space.encoding import feature_owners, features

SPACING = 1e-5  # on the unit cube; a design nearer than this to another is a duplicate
SHARPNESS = 4  # the power of the squared distance by which a point's influence decays


class Surrogate(Protocol):
    def predict(self, points: Floats) -> tuple[Floats, Floats]:
        """The prediction and its standard error, which is positive."""

    def predict_with_slopes(self, points: Floats) -> tuple[Floats, Floats, Floats, Floats]:
        """As `predict`, followed by the gradients of both."""


def weighted_improvement(gain: Floats, error: Floats, weight: float = 0.5) -> tuple[Floats, Floats, Floats]:
    """Eq. 13 of Sobester et al. (2005), and its derivatives by `gain` and `error`.

    `gain` is the best value minus the prediction. A weight of 0.5 gives half the expected improvement. With
    no error it is the limit, weight x gain where that is positive.
    """
    z = np.clip(gain / np.maximum(error, 1e-150), -40, 40)
    below, density = ndtr(z), np.exp(-0.5 * z * z) / np.sqrt(2 * np.pi)
    tilt = (2 * weight - 1) * z * density
    value = weight * gain * below + (1 - weight) * error * density
    return value, weight * below + tilt, (1 - weight) * density - z * tilt


@dataclass(frozen=True)
class Improvement:
    """The weighted expected improvement on `best`."""

    model: Surrogate
    best: float
    weight: float = 0.5

    def values(self, points: Floats) -> Floats:
        mean, error = self.model.predict(points)
        return _log(weighted_improvement(self.best - mean, error, self.weight)[0])

    def with_slopes(self, points: Floats) -> tuple[Floats, Floats]:
        mean, error, mean_slope, error_slope = self.model.predict_with_slopes(points)
        value, by_gain, by_error = weighted_improvement(self.best - mean, error, self.weight)
        slope = by_error[:, None] * error_slope - by_gain[:, None] * mean_slope
        return _log(value), slope / np.where(value > 1e-200, value, np.inf)[:, None]


@dataclass(frozen=True)
class Near:
    """A soft trust region: a bell about `centre`, with an sd for each coordinate."""

    centre: Floats
    widths: Floats

    def values(self, points: Floats) -> Floats:
        return self.with_slopes(points)[0]

    def with_slopes(self, points: Floats) -> tuple[Floats, Floats]:
        moves = (points - self.centre) / self.widths
        return -0.5 * np.einsum("ij,ij->i", moves, moves), -moves / self.widths


@dataclass(frozen=True)
class Away:
    """A factor that is nearly 0 within the radius of any of the centres, and nearly 1 outside."""

    centres: Floats
    radii: Floats | float

    def values(self, points: Floats) -> Floats:
        return self.with_slopes(points)[0]

    def with_slopes(self, points: Floats) -> tuple[Floats, Floats]:
        squares = cdist(points, self.centres, "sqeuclidean") + 1e-24
        depths = (np.square(self.radii) / squares) ** SHARPNESS
        terms = 2 * SHARPNESS * depths / (1 + depths) / squares
        return -np.log1p(depths).sum(axis=1), terms.sum(axis=1)[:, None] * points - terms @ self.centres


@dataclass(frozen=True)
class Below:
    """The probability that a response is at most `limit`."""

    model: Surrogate
    limit: float = 0.0

    def values(self, points: Floats) -> Floats:
        mean, error = self.model.predict(points)
        return log_ndtr((self.limit - mean) / error)

    def with_slopes(self, points: Floats) -> tuple[Floats, Floats]:
        mean, error, mean_slope, error_slope = self.model.predict_with_slopes(points)
        z = (self.limit - mean) / error
        near = np.maximum(z, -1e3)  # beyond, the difference below cancels, and the ratio is -z
        ratio = np.exp(-0.5 * near * near - log_ndtr(near)) / np.sqrt(2 * np.pi) + (near - z)
        return log_ndtr(z), -(ratio / error)[:, None] * (mean_slope + z[:, None] * error_slope)


@dataclass(frozen=True)
class Success:
    """The chance that an evaluation works: a vote of those so far, in which the nearest count most."""

    points: Floats
    succeeded: Bools

    def values(self, points: Floats) -> Floats:
        return self.with_slopes(points)[0]

    def with_slopes(self, points: Floats) -> tuple[Floats, Floats]:
        squares = cdist(points, self.points, "sqeuclidean") + SPACING**2
        votes = squares**-SHARPNESS
        good = votes * self.succeeded
        good_total, total = good.sum(axis=1, keepdims=True), votes.sum(axis=1, keepdims=True)
        terms = 2 * SHARPNESS * (good / good_total - votes / total) / squares
        return np.log(good_total / total)[:, 0], terms @ self.points - terms.sum(axis=1)[:, None] * points


@dataclass(frozen=True)
class Product:
    factors: tuple[Criterion, ...]

    def values(self, points: Floats) -> Floats:
        return sum((factor.values(points) for factor in self.factors[1:]), self.factors[0].values(points))

    def with_slopes(self, points: Floats) -> tuple[Floats, Floats]:
        values, slopes = zip(*(factor.with_slopes(points) for factor in self.factors), strict=True)
        return sum(values[1:], values[0]), sum(slopes[1:], slopes[0])


def seen(space: Space, points: Floats) -> Floats:
    """Points of the unit cube in the coordinates of a model that was fitted to `features`."""
    return features(space, space.from_unit(points)[0])


@dataclass(frozen=True)
class Encoded:
    """A criterion on `features`, as one on the unit cube. Its slopes hold for real variables."""

    criterion: Criterion
    space: Space

    @classmethod
    def of(cls, criterion: Criterion, space: Space) -> Criterion:
        differs = any(range_.kind == "categorical" or range_.parents for range_ in space.ranges)
        return cls(criterion, space) if differs else criterion

    def values(self, points: Floats) -> Floats:
        return self.criterion.values(seen(self.space, points))

    def with_slopes(self, points: Floats) -> tuple[Floats, Floats]:
        codes = self.space.from_unit(points)[0]
        values, slopes = self.criterion.with_slopes(features(self.space, codes))
        firsts = np.searchsorted(feature_owners(self.space), np.arange(len(self.space)))
        return values, slopes[:, firsts] * ~np.isnan(codes)


def _log(values: Floats) -> Floats:
    return np.log(values, out=np.full(len(values), -np.inf), where=values > 0)
