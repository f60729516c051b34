"""Acquisition functions and their factors, for any surrogate.

Each is given as a logarithm, so that factors add, and a search still has a slope where improvement is
unlikely. They are functions of the coordinates in which the surrogates were fitted: see `on_unit_cube`.
"""

import math
from abc import ABC, abstractmethod
from dataclasses import dataclass
from typing import Protocol

import numpy as np
from scipy.spatial.distance import cdist
from scipy.special import log_ndtr, ndtr

from surrogate_tune.arrays import Floats
from surrogate_tune.core.space import Space
from surrogate_tune.core.space.encoding import feature_owners, features

SHARPNESS = 4  # the power of the squared distance by which a point's influence decays


class Predictor(Protocol):
    def predict(self, points: Floats) -> tuple[Floats, Floats]:
        """The prediction and its standard error, which is positive."""

    def predict_with_slopes(self, points: Floats) -> tuple[Floats, Floats, Floats, Floats]:
        """As `predict`, followed by the gradients of both."""


class Acquisition(ABC):
    """The logarithm of an acquisition function, or of a factor of one."""

    @abstractmethod
    def with_slopes(self, points: Floats) -> tuple[Floats, Floats]:
        """The values and their gradients."""

    def values(self, points: Floats) -> Floats:
        """Minus infinity where a point is worthless."""
        return self.with_slopes(points)[0]


def weighted_improvement(gain: Floats, error: Floats, weight: float = 0.5) -> tuple[Floats, Floats, Floats]:
    """Eq. 13 of Sobester et al. (2005), and its derivatives by `gain` and `error`.

    `gain` is the best value minus the prediction. With no error it is the limit, weight x gain where that is
    positive.
    """
    z = np.clip(gain / np.maximum(error, 1e-150), -40, 40)  # beyond, the density underflows
    below = ndtr(z)
    density = np.exp(-0.5 * z * z) / np.sqrt(2 * np.pi)
    value = weight * gain * below + (1 - weight) * error * density
    tilt = (2 * weight - 1) * z * density
    return value, weight * below + tilt, (1 - weight) * density - z * tilt


def expected_improvement(gain: Floats, error: Floats) -> Floats:
    """The mean of max(normal(gain, error), 0), which weighs both terms of eq. 13 by 1."""
    return 2 * weighted_improvement(gain, error)[0]


@dataclass(frozen=True)
class ExpectedImprovement(Acquisition):
    """On the value `best`, weighted as in `weighted_improvement`. The default gives half the plain one."""

    model: Predictor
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
class ProbabilityOfFeasibility(Acquisition):
    """That a response is at least `low`, times that it is at most `high`. Either limit may be infinite.

    For a band that is wide beside the standard error, this is the probability of lying in it. For a narrow
    one it is more, on purpose: a near miss teaches the model where the band runs. The exact probability falls
    with the error, so it holds a search beside the known designs, which cost `auto` one to three digits.
    """

    model: Predictor
    low: float
    high: float

    def values(self, points: Floats) -> Floats:
        mean, error = self.model.predict(points)
        return log_ndtr((self.high - mean) / error) + log_ndtr((mean - self.low) / error)

    def with_slopes(self, points: Floats) -> tuple[Floats, Floats]:
        mean, error, mean_slope, error_slope = self.model.predict_with_slopes(points)
        values, slopes = np.zeros(len(points)), np.zeros(points.shape)
        for sign, limit in ((1, self.high), (-1, self.low)):
            if math.isfinite(limit):
                z = sign * (limit - mean) / error
                rate = _density_over_ndtr(z) / error
                values += log_ndtr(z)
                slopes -= rate[:, None] * (sign * mean_slope + z[:, None] * error_slope)
        return values, slopes


def _density_over_ndtr(z: Floats) -> Floats:
    """phi(z) / Phi(z), the slope of log Phi(z)."""
    held = np.maximum(z, -1e3)  # beyond, the exponent cancels, and the ratio is -z
    return np.exp(-0.5 * held * held - log_ndtr(held)) / np.sqrt(2 * np.pi) + (held - z)


@dataclass(frozen=True)
class TrustRegion(Acquisition):
    """A soft one: a Gaussian factor about `centre`, with an sd for each coordinate."""

    centre: Floats
    widths: Floats

    def with_slopes(self, points: Floats) -> tuple[Floats, Floats]:
        moves = (points - self.centre) / self.widths
        return -0.5 * np.einsum("ij,ij->i", moves, moves), -moves / self.widths


@dataclass(frozen=True)
class LocalPenalty(Acquisition):
    """A factor that is nearly 0 within the radius of any of the centres, and nearly 1 outside."""

    centres: Floats
    radii: Floats | float

    def with_slopes(self, points: Floats) -> tuple[Floats, Floats]:
        squares = cdist(points, self.centres, "sqeuclidean") + 1e-24
        depths = (np.square(self.radii) / squares) ** SHARPNESS
        terms = 2 * SHARPNESS * depths / (1 + depths) / squares
        return -np.log1p(depths).sum(axis=1), terms.sum(axis=1)[:, None] * points - terms @ self.centres


class Product(Acquisition):
    def __init__(self, first: Acquisition, *others: Acquisition) -> None:
        self._first, self._others = first, others

    def values(self, points: Floats) -> Floats:
        return sum((factor.values(points) for factor in self._others), self._first.values(points))

    def with_slopes(self, points: Floats) -> tuple[Floats, Floats]:
        values, slopes = self._first.with_slopes(points)
        for factor in self._others:
            more_values, more_slopes = factor.with_slopes(points)
            values, slopes = values + more_values, slopes + more_slopes
        return values, slopes


def on_unit_cube(acquisition: Acquisition, space: Space) -> Acquisition:
    """A function of the space's `features` as one of its unit cube. The slopes hold for real variables."""
    if any(range_.kind == "categorical" or range_.parents for range_ in space.ranges):
        return _Encoded(acquisition, space)
    return acquisition


@dataclass(frozen=True)
class _Encoded(Acquisition):
    acquisition: Acquisition
    space: Space

    def values(self, points: Floats) -> Floats:
        return self.acquisition.values(features(self.space, self.space.from_unit(points)[0]))

    def with_slopes(self, points: Floats) -> tuple[Floats, Floats]:
        codes = self.space.from_unit(points)[0]
        values, slopes = self.acquisition.with_slopes(features(self.space, codes))
        first_features = np.searchsorted(feature_owners(self.space), np.arange(len(self.space)))
        return values, np.where(np.isnan(codes), 0.0, slopes[:, first_features])


def _log(values: Floats) -> Floats:
    return np.log(values, out=np.full(len(values), -np.inf), where=values > 0)
