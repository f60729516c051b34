"""Predictions at several points together, and what further noisy values there would add."""

from collections.abc import Callable

import numpy as np

from surrogate_tune.arrays import Floats


class Joint:
    def __init__(
        self, mean: Floats, variance: Floats, covariances: Callable[[int], Floats], noise: float
    ) -> None:
        """`covariances` are those of one point with all. `noise` is the variance of a further value."""
        self.mean, self.variance, self._covariances, self._noise = mean, variance, covariances, noise
        self._expected = np.empty((0, len(mean)))
        self._with_first = covariances(0)

    @property
    def gap_variance(self) -> Floats:
        """Of each point's difference from the first."""
        return np.maximum(self.variance + self.variance[0] - 2 * self._with_first, 0)

    def expect_value(self, point: int) -> None:
        """How much a value will narrow things down does not depend on what it is."""
        row = self._covariances(point) - self._expected[:, point] @ self._expected
        row /= np.sqrt(self.variance[point] + self._noise) or 1.0
        self._expected = np.vstack([self._expected, row])
        self.variance = np.maximum(self.variance - row**2, 0)
        self._with_first -= row * row[0]
