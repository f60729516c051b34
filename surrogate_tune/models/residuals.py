"""Kriging of a vector of residuals, all of which share one kernel (Conti & O'Hagan 2010).

The kernel is a linear trend plus a smooth departure from it. So d + 1 evaluations give the secant model of
derivative-free Gauss-Newton methods, and each further one adds curvature. A prediction is a weighted sum of
the evaluated vectors, so the cost hardly depends on their length.
"""

from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
from scipy.linalg import cho_solve, solve_triangular
from scipy.optimize import minimize
from scipy.spatial.distance import cdist

from surrogate_tune.arrays import Floats, Ints

NEIGHBOURS, MOST_NEIGHBOURS = 5, 250  # in a local model: so many times (variables + 1), within a cubic cost
LEVEL = 10.0  # the variance of the constant term; that of the departure from the trend is 1
# Normal priors on logarithms, as (mean, sd), for offsets of which the longest is 1.
USUAL_THETA, TREND, NUGGET = (0.0, 1.5), (1.0, 4.0), (-20.0, 8.0)
THETA_SPREAD = 1.5  # the sd of each log theta about their mean
LEAST_NUGGET = 1e-14  # as a share of the greatest variance, so that the kernel can be factorised
INDEPENDENT = 3.0  # the residuals move together, and weigh in the likelihood as so many independent outputs
SHORTEST_AXIS, LONGEST_AXIS = 1e-6, 0.02  # on the unit cube: above round-off, and short enough to be straight


@dataclass(frozen=True)
class ResidualModel:
    """Gives the weights by which any outputs at its points are interpolated, as changes from the first."""

    origin: Floats
    scale: float
    offsets: Floats  # of the points from the origin, over the scale
    thetas: Floats
    trend: float  # the variance of the slopes
    nugget: float
    factor: Floats  # Cholesky's, of the kernel at the points

    @classmethod
    def fit(cls, points: Floats, residuals: Floats) -> "ResidualModel":
        """By the greatest posterior density. The first point is the origin."""
        offsets = points - points[0]
        scale = float(np.linalg.norm(offsets, axis=1).max()) or 1.0
        offsets = offsets / scale
        logs = _likeliest(offsets, in_span(residuals - residuals[0]))
        thetas, (trend, nugget) = np.exp(logs[:-2]), np.exp(logs[-2:])
        return cls(points[0], scale, offsets, thetas, trend, nugget, _factor(offsets, thetas, trend, nugget))

    def coefficients(self, outputs: Floats) -> Floats:
        """The prediction of (points, outputs) is `outputs[0] + basis @ coefficients`."""
        return np.asarray(cho_solve((self.factor, True), outputs - outputs[0], check_finite=False))

    def deviations(self, outputs: Floats) -> Floats:
        """For each output, what turns `uncertainty` into a standard error."""
        whitened = solve_triangular(self.factor, outputs - outputs[0], lower=True, check_finite=False)
        return np.sqrt((whitened**2).sum(axis=0) / max(len(outputs) - 1, 1))

    def basis(self, points: Floats) -> Floats:
        return _kernel((points - self.origin) / self.scale, self.offsets, self.thetas, self.trend)

    def basis_slopes(self, point: Floats) -> Floats:
        """(variables, points)."""
        gaps = (point - self.origin) / self.scale - self.offsets
        _, decline = _correlation(gaps**2 @ self.thetas)
        slopes = self.trend * self.offsets - 2 * decline[:, None] * gaps * self.thetas
        return np.asarray(slopes.T / self.scale)

    def uncertainty(self, points: Floats) -> Floats:
        offsets = (points - self.origin) / self.scale
        prior = LEVEL + 1 + self.trend * (offsets**2).sum(axis=1)
        whitened = solve_triangular(self.factor, self.basis(points).T, lower=True, check_finite=False)
        return np.sqrt(np.maximum(prior - (whitened**2).sum(axis=0), 0.0))

    def including(self, points: Floats) -> "ResidualModel":
        """As if these had been evaluated too, for the `uncertainty` that would remain."""
        if not len(points):
            return self
        offsets = np.vstack([self.offsets, (points - self.origin) / self.scale])
        return replace(self, offsets=offsets, factor=_factor(offsets, self.thetas, self.trend, self.nugget))


class Jacobian(NamedTuple):
    matrix: Floats  # (residuals, variables)
    error: Floats  # (variables, variables): v' error v is the expected squared error of `matrix @ v`


def jacobian(points: Floats, residuals: Floats) -> Jacobian | None:
    """At the first point. None unless the points span every variable, with two to spare to show the error."""
    offsets, dimensions = points[1:] - points[0], points.shape[1]
    if len(offsets) < dimensions + 2 or np.linalg.matrix_rank(offsets) < dimensions:
        return None
    model = ResidualModel.fit(points, residuals)
    slopes = model.basis_slopes(points[0])
    prior = np.diag(model.trend + 2 * _correlation(np.zeros(1))[1] * model.thetas) / model.scale**2
    explained = solve_triangular(model.factor, slopes.T, lower=True, check_finite=False)
    posterior = prior - explained.T @ explained + LEAST_NUGGET * prior  # the last covers the round-off
    variance = max((model.deviations(residuals) ** 2).sum(), 1e-100)  # positive even if nothing has an effect
    return Jacobian((slopes @ model.coefficients(residuals)).T, variance * posterior)


def error_axes(matrix: Floats, rise: float, longest: float = LONGEST_AXIS) -> Floats:
    """Rows: conjugate steps, each of which adds `rise` to the sum of squares under this Jacobian.

    They form the symmetric root of the covariance, which unlike its eigenvectors changes little with it.
    """
    curvatures, directions = np.linalg.eigh(matrix.T @ matrix)
    lengths = np.sqrt(rise) / np.sqrt(np.maximum(curvatures, np.finfo(float).tiny))
    return np.asarray(directions * np.clip(lengths, SHORTEST_AXIS, longest) @ directions.T)


def neighbours(points: Floats, centre: int) -> Ints:
    """The rows of a local model: the centre, and then the nearest."""
    distances = np.linalg.norm(points - points[centre], axis=1)
    distances[centre] = -1
    unit = points.shape[1] + 1
    return distances.argsort(kind="stable")[: max(min(NEIGHBOURS * unit, MOST_NEIGHBOURS), 2 * unit)]


def in_span(vectors: Floats) -> Floats:
    """Rows with the same lengths and angles, in no more columns than there are rows."""
    return vectors if vectors.shape[1] <= len(vectors) else np.asarray(np.linalg.qr(vectors.T, mode="r")).T


def _correlation(squares: Floats) -> tuple[Floats, Floats]:
    """Of squared distances, and minus its derivative. Rational quadratic: smooth, on many scales at once."""
    correlation = 1 / (1 + squares)
    return correlation, correlation**2


def _kernel(first: Floats, second: Floats, thetas: Floats, trend: float) -> Floats:
    roots = np.sqrt(thetas)
    correlation, _ = _correlation(cdist(first * roots, second * roots, "sqeuclidean"))
    return LEVEL + trend * first @ second.T + correlation


def _factor(offsets: Floats, thetas: Floats, trend: float, nugget: float) -> Floats:
    kernel = _kernel(offsets, offsets, thetas, trend)
    nugget += LEAST_NUGGET * len(offsets) * kernel.max()
    return np.linalg.cholesky(kernel + nugget * np.eye(len(offsets)))


def _likeliest(offsets: Floats, changes: Floats) -> Floats:
    """The logarithms of the thetas, the trend and the nugget."""
    count, dimensions = offsets.shape
    means, sds = np.array([USUAL_THETA, TREND, NUGGET]).T
    start = np.append(np.full(dimensions, means[0]), means[1:])
    if count <= dimensions + 1 or not changes.any():  # a plane fits, and nothing can be learnt of the rest
        return start
    changes = changes / np.abs(changes).max()
    products, identity = offsets @ offsets.T, np.eye(count)
    precision = np.zeros((dimensions + 2, dimensions + 2))
    precision[:-2, :-2] = np.linalg.inv(THETA_SPREAD**2 * np.eye(dimensions) + sds[0] ** 2)
    precision[-2:, -2:] = np.diag(sds[1:] ** -2)

    def deviance(logs: Floats) -> tuple[float, Floats]:
        thetas, (trend, nugget) = np.exp(logs[:-2]), np.exp(logs[-2:])
        factor = _factor(offsets, thetas, trend, nugget)
        inverse = cho_solve((factor, True), identity, check_finite=False)
        weights = inverse @ changes
        squares = (weights * changes).sum()
        value = (count - 1) * np.log(squares) + 2 * np.log(factor.diagonal()).sum()

        by_kernel = inverse - (count - 1) / squares * weights @ weights.T
        scaled = offsets * np.sqrt(thetas)
        terms = by_kernel * _correlation(cdist(scaled, scaled, "sqeuclidean"))[1]
        by_thetas = 2 * ((terms @ scaled) * scaled).sum(axis=0) - 2 * terms.sum(axis=0) @ scaled**2
        slopes = np.append(by_thetas, [trend * (by_kernel * products).sum(), nugget * by_kernel.trace()])
        pull = precision @ (logs - start)
        return INDEPENDENT * value + pull @ (logs - start), INDEPENDENT * slopes + 2 * pull

    bounds = [(-9.0, 7.0)] * dimensions + [(-6.0, 14.0), (-30.0, 2.0)]
    options = {"maxfun": 25, "ftol": 1e-4}
    return np.asarray(
        minimize(deviance, start, jac=True, method="L-BFGS-B", bounds=bounds, options=options).x
    )
