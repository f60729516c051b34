"""Predictions from a factorised system."""

from collections.abc import Iterator
from functools import cached_property

import numpy as np
from scipy.linalg import lapack

from surrogate_tune.arrays import Floats
from surrogate_tune.models.kriging.system import Hyperparameters, System, correlations

_CHUNK = 2**18  # correlations held at once while predicting


class Kriging:
    """Its methods take points of shape (points, variables), and use the values' units."""

    def __init__(self, system: System) -> None:
        self._system, self._sample, self._root = system, system.sample, np.sqrt(system.theta)
        self.column = system.column  # of the values, where there was a choice
        self._scale = float(self._sample.scale[self.column])
        self._weights = self._scale * system.weights
        self.hyperparameters = Hyperparameters(system.theta, system.noise, system.kernel)
        self.nugget = system.nugget  # on the diagonal of R besides the noise, so that it can be factorised
        self.deviance = system.deviance  # of the standardised values: pure noise scores 0
        self.drift = float(self._sample.centre[self.column]) + self._scale * system.drift
        self.process_sd = self._scale * float(np.sqrt(system.variance))  # 0 for a constant response
        self.noise_sd = self.process_sd * float(np.sqrt(system.noise))

    def mean(self, points: Floats) -> Floats:
        return np.concatenate([self._mean(r) for r in self._chunks(points)])

    def predict(self, points: Floats) -> tuple[Floats, Floats]:
        """The mean and its sd, which includes the uncertainty of the drift and excludes noise."""
        parts = [(self._mean(r), self.process_sd * self._error(r)[0]) for r in self._chunks(points)]
        mean, sd = map(np.concatenate, zip(*parts, strict=True))
        return mean, sd

    def predict_with_slopes(self, points: Floats) -> tuple[Floats, Floats, Floats, Floats]:
        """As `predict`, followed by the gradients of both. It is meant for a few points."""
        system, x = self._system, (points - self._sample.origin) * self._root
        r, decays = correlations(x, system.stretched, system.kernel)
        error, whitened, shortfall = self._error(r)
        whitened += system.ones[:, None] * (shortfall / system.precision)
        shares = system.solve(whitened, transposed=True).T  # of each value in the prediction

        def slope(terms: Floats) -> Floats:
            return 2 * self._root * (terms @ system.stretched - x * terms.sum(axis=1, keepdims=True))

        error_slope = (-self.process_sd / error)[:, None] * slope(decays * shares)
        return self._mean(r), self.process_sd * error, slope(decays * self._weights), error_slope

    def leave_one_out(self) -> Floats:
        """Each value minus its prediction from the others, with the drift refitted and theta kept.

        Pooled points are left out together. NaN if there is no other point.
        """
        sample = self._sample
        residuals = self._system.weights / self._held_out_precision
        return self._scale * (residuals[sample.groups] + sample.offsets[:, self.column])

    @cached_property
    def _held_out_precision(self) -> Floats:
        """The diagonal of the inverse of R bordered with ones, as sums of squares that stay positive."""
        system = self._system
        if len(system.ones) == 1:
            return np.full(1, np.nan)
        inverse = lapack.dtrtri(system.factor, lower=True)[0]
        inverse -= np.outer(system.ones, system.ones @ inverse / system.precision)
        return np.einsum("ij,ij->j", inverse, inverse)

    def _chunks(self, points: Floats) -> Iterator[Floats]:
        """The correlations of some of the points with the sample (eq. 5)."""
        system, points = self._system, (np.asarray(points, dtype=float) - self._sample.origin) * self._root
        size = max(1, _CHUNK // len(system.stretched))
        for first in range(0, max(len(points), 1), size):
            yield correlations(points[first : first + size], system.stretched, system.kernel)[0]

    def _mean(self, r: Floats) -> Floats:
        return self.drift + r @ self._weights  # eq. 4

    def _error(self, r: Floats) -> tuple[Floats, Floats, Floats]:
        """The sd as a share of the process sd, with the terms L^-1 r and 1 - 1'R^-1 r."""
        system = self._system
        whitened = system.solve(r.T)
        shortfall = 1 - system.ones @ whitened
        variance = 1 - np.einsum("ij,ij->j", whitened, whitened) + shortfall**2 / system.precision
        return np.sqrt(np.maximum(variance, 1e-18)), whitened, shortfall  # round-off can make it negative
