"""Kriging with a constant drift and a Gaussian correlation.

Equation numbers are those of Tenne, Izui and Nishiwaki. Their eq. 7 is printed with a stray minus sign: the
quantity to minimise is n log(variance) + log|R|, here called the deviance.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.linalg import blas, lapack
from scipy.optimize import minimize
from scipy.spatial.distance import cdist, pdist, squareform

from surrogate_tune.arrays import Floats, Ints

SAME_POINT = 1e-8  # closer than this, a correlation is 1 to working precision
NOISE_LIMITS = (1e-10, 1e2)
THETA_LIMITS = (1e-3, 1e5)  # of theta times the mean squared distance between points
THETA_SCATTER = 2.5  # prior sd of the log thetas about their mean; it matters only while points are few
LARGE_VARIANCE = 1e5  # of the process, over that of the values; a larger one is penalised
MAX_STEPS = 60
_NEIGHBOUR_EXPONENT = 4.0  # a single theta leaves the closest tenth of neighbours correlated by exp(-this)
_MAX_EXPONENT = 60.0  # smaller correlations change nothing, but breed slow denormal numbers
_CONTRADICTION = 10.0  # the deviance, above that of pure noise, at which interpolation is given up
_CHUNK = 2**18  # correlations held at once while predicting


@dataclass(frozen=True)
class Hyperparameters:
    theta: Floats | float  # eq. 3: one for all variables, or one for each
    noise: float = 0.0  # the variance of the noise, as a share of the process variance


def fit(
    points: Floats,
    values: Floats,
    *,
    per_variable: bool = True,
    noise: bool = False,
    start: Hyperparameters | None = None,
    fixed: Hyperparameters | None = None,
) -> "Kriging":
    """The most likely model of finite `values` at `points`, shape (points, variables). Deterministic.

    `start`, usually from the previous fit, shortens the search; `fixed` replaces it. Without `noise` the
    model interpolates, and coincident points count as one with their mean value. Noise is fitted all the
    same if near neighbours differ so much that any interpolant is less likely than pure noise.
    """
    points, values = np.array(points, dtype=float), np.array(values, dtype=float)
    if points.ndim != 2 or not points.size or values.shape != points.shape[:1]:
        raise ValueError(f"needs one value for each point, found shapes {values.shape} and {points.shape}")
    if not (np.isfinite(points).all() and np.isfinite(values).all()):
        raise ValueError("points and values should be finite")
    sample = _Sample(points, values, pool=not (fixed.noise if fixed else noise))
    model = Kriging(sample, fixed or _search(sample, per_variable, noise, start))
    if not (fixed or noise) and model.deviance > _CONTRADICTION:
        return fit(points, values, per_variable=per_variable, noise=True, start=start)
    return model


class Kriging:
    """A model from `fit`. Its methods take points of shape (points, variables) and use the values' units."""

    def __init__(self, sample: "_Sample", hyperparameters: Hyperparameters) -> None:
        theta = np.asarray(hyperparameters.theta, dtype=float) * np.ones(sample.points.shape[1])
        self._sample, self._theta, self._root = sample, theta, np.sqrt(theta)
        self._stretched = sample.points * self._root
        self._system = system = _System(sample, theta, hyperparameters.noise)
        self.hyperparameters = Hyperparameters(theta, hyperparameters.noise)
        self.nugget = system.nugget  # on the diagonal of R besides the noise, so that it can be factorised
        self.deviance = system.deviance  # of the standardised values: pure noise scores 0
        self.drift = sample.centre + sample.scale * system.drift
        self.process_sd = sample.scale * float(np.sqrt(system.variance))  # 0 for a constant response
        self.noise_sd = self.process_sd * float(np.sqrt(hyperparameters.noise))

    def mean(self, points: Floats) -> Floats:
        return np.concatenate([self._mean(r) for _, r in self._chunks(points)])

    def predict(self, points: Floats) -> tuple[Floats, Floats]:
        """The mean and its sd, which includes the uncertainty of the drift and excludes noise."""
        parts = [(self._mean(r), self.process_sd * self._error(r)[0]) for _, r in self._chunks(points)]
        mean, sd = map(np.concatenate, zip(*parts, strict=True))
        return mean, sd

    def mean_gradient(self, points: Floats) -> Floats:
        weights = self._sample.scale * self._system.weights
        return np.concatenate([self._slope(x, r * weights) for x, r in self._chunks(points)])

    def gradients(self, points: Floats) -> tuple[Floats, Floats]:
        """Of the mean and of the sd, each shaped as `points`. The latter is zero where the sd is."""
        system, slopes = self._system, []
        for x, r in self._chunks(points):
            error, whitened, shortfall = self._error(r)
            whitened += np.outer(system.ones, shortfall / system.precision)
            shares = system.solve(whitened, transposed=True).T  # of each value in the prediction
            factor = np.divide(-self.process_sd, error, out=np.zeros_like(error), where=error > 0)
            slopes.append(factor[:, None] * self._slope(x, r * shares))
        return self.mean_gradient(points), np.concatenate(slopes)

    def leave_one_out(self) -> Floats:
        """Each value minus its prediction from the others, with the drift refitted and theta kept.

        Pooled points are left out together. NaN if there is no other point.
        """
        sample = self._sample
        residuals = self._system.weights / self._held_out_precision
        return sample.scale * (residuals[sample.groups] + sample.offsets)

    def leave_one_out_sd(self) -> Floats:
        """The sd that the model expects of each residual of `leave_one_out`, noise included."""
        return self.process_sd / np.sqrt(self._held_out_precision[self._sample.groups])

    @cached_property
    def _held_out_precision(self) -> Floats:
        """The diagonal of the inverse of R bordered with ones, as sums of squares that stay positive."""
        system = self._system
        if len(system.ones) == 1:
            return np.full(1, np.nan)
        inverse = lapack.dtrtri(system.factor, lower=True)[0]
        inverse -= np.outer(system.ones, system.ones @ inverse / system.precision)
        return np.einsum("ij,ij->j", inverse, inverse)

    def _chunks(self, points: Floats) -> Iterator[tuple[Floats, Floats]]:
        """Some of the points, centred, and their correlations with the sample (eq. 5)."""
        points = np.asarray(points, dtype=float) - self._sample.origin
        size = max(1, _CHUNK // len(self._stretched))
        for first in range(0, max(len(points), 1), size):
            x = points[first : first + size]
            yield x, _correlation(cdist(x * self._root, self._stretched, "sqeuclidean"))

    def _mean(self, r: Floats) -> Floats:
        return self.drift + self._sample.scale * (r @ self._system.weights)  # eq. 4

    def _error(self, r: Floats) -> tuple[Floats, Floats, Floats]:
        """The sd as a share of the process sd, with the terms L^-1 r and 1 - 1'R^-1 r."""
        system = self._system
        whitened = system.solve(r.T)
        shortfall = 1 - system.ones @ whitened
        variance = 1 - np.einsum("ij,ij->j", whitened, whitened) + shortfall**2 / system.precision
        return np.sqrt(np.maximum(variance, 0)), whitened, shortfall

    def _slope(self, x: Floats, terms: Floats) -> Floats:
        """The gradient of each row's sum, for terms that are constants times correlations."""
        return 2 * self._theta * (terms @ self._sample.points - x * terms.sum(axis=1, keepdims=True))


class _Sample:
    """Centred points and standardised values; `groups` gives the row that stands for each original point."""

    def __init__(self, points: Floats, values: Floats, pool: bool) -> None:
        self.origin = points.mean(axis=0)
        squares = squareform(pdist(points, "sqeuclidean"))
        leaders = (squares < SAME_POINT**2).argmax(axis=1) if pool else np.arange(len(points))
        kept, groups = np.unique(leaders, return_inverse=True)
        self.groups: Ints = groups
        self.points = points[kept] - self.origin
        self.squares = squareform(squares[np.ix_(kept, kept)], checks=False)  # of each pair's distance

        low, span = values.min(), np.ptp(values) or 1.0
        unit = (values - low) / span  # first, so that squares neither overflow nor vanish
        pooled = np.bincount(groups, unit) / np.bincount(groups)
        sd = pooled.std() or 1.0
        self.centre, self.scale = float(low + span * pooled.mean()), float(span * sd)
        self.values = (pooled - pooled.mean()) / sd
        self.offsets = (unit - pooled[groups]) / sd


def _correlation(exponents: Floats) -> Floats:
    """Eq. 3, in place."""
    np.minimum(exponents, _MAX_EXPONENT, out=exponents)
    return np.exp(np.negative(exponents, out=exponents), out=exponents)


class _System:
    """The factorisation R = L L' at some hyperparameters, and the estimates that follow from it."""

    def __init__(self, sample: _Sample, theta: Floats, noise: float) -> None:
        self.sample, self.theta, self.noise = sample, theta, noise
        count = len(sample.values)
        if (theta == theta[0]).all():
            exponents = theta[0] * sample.squares
        else:
            exponents = pdist(sample.points * np.sqrt(theta), "sqeuclidean")
        self.correlations = squareform(_correlation(exponents)).T  # in LAPACK's order; the diagonal is 0
        self.nugget = (10 + count) * float(np.finfo(float).eps)  # the round-off in R's eigenvalues
        while True:
            matrix = self.correlations.copy(order="F")
            np.fill_diagonal(matrix, 1 + noise + self.nugget)
            self.factor, failed = lapack.dpotrf(matrix, lower=True, overwrite_a=True)
            if not failed:
                break
            self.nugget *= 10
        self.ones, values = self.solve(np.ones(count)), self.solve(sample.values)  # both times L^-1
        self.precision = float(self.ones @ self.ones)
        self.drift = float(self.ones @ values) / self.precision  # eq. 6a
        residuals = values - self.drift * self.ones
        self.variance = float(residuals @ residuals) / count  # eq. 6b
        self.weights = self.solve(residuals, transposed=True)
        log_variance = np.log(self.variance) if self.variance else -np.inf
        self.deviance = float(count * log_variance + 2 * np.log(self.factor.diagonal()).sum())  # eq. 7
        # Given a kink among close points, the likelihood inflates the variance until the nugget acts as
        # noise. That model misses the values and swings wildly between them.
        self._excess = max(0.0, float(log_variance - np.log(LARGE_VARIANCE)))
        self.deviance += count * self._excess**2

    def solve(self, right: Floats, transposed: bool = False) -> Floats:
        return lapack.dtrtrs(self.factor, right, lower=True, trans=transposed)[0]

    def gradient(self) -> tuple[Floats, float]:
        """Of the deviance, with respect to the log of each variable's theta and of the noise."""
        # The derivative with respect to R is R^-1 + factor * w w'; only its lower triangle is formed.
        slopes = lapack.dpotri(self.factor, lower=True)[0]
        factor = -(1 + 2 * self._excess) / self.variance
        slopes = blas.dsyr(factor, self.weights, a=slopes, lower=True, overwrite_a=True)
        by_noise = self.noise * float(slopes.trace())
        slopes *= self.correlations
        x = self.sample.points
        # The sum over pairs of slope * (x_i - x_j)^2, expanded so that it needs no array of differences.
        sums = (slopes.sum(axis=0) + slopes.sum(axis=1)) @ x**2 - 2 * np.einsum("ik,ik->k", x, slopes @ x)
        return -2 * self.theta * sums, by_noise


def _search(
    sample: _Sample, per_variable: bool, noise: bool, start: Hyperparameters | None
) -> Hyperparameters:
    """Scan a single theta, then descend from a few guesses. The unknowns are log thetas, then log noise."""
    count, variables = sample.points.shape
    apart = sample.squares >= SAME_POINT**2
    if not (apart.any() and sample.values.any()):
        return Hyperparameters(1.0, 1.0 if noise else 0.0)  # the data say nothing about theta
    gaps = squareform(np.where(apart, sample.squares, np.inf))
    np.fill_diagonal(gaps, np.inf)
    mean_square = sample.squares[apart].mean()
    low, high = np.log(np.array(THETA_LIMITS) / mean_square)
    # Few points often look like pure noise, whose model is flat with a spike at each point.
    high = min(high, np.log(_NEIGHBOUR_EXPONENT / np.quantile(gaps.min(axis=1), 0.1)))
    size = variables if per_variable else 1
    # One variable may carry all the variation, and neighbours are far closer along it.
    limits = np.array([(low - 2 * np.log(size), high + 2 * np.log(size))] * size)
    if noise:
        limits = np.vstack([limits, np.log(NOISE_LIMITS)])

    def system(logs: Floats) -> _System:
        return _System(sample, np.exp(logs[:size]) * np.ones(variables), np.exp(logs[-1]) if noise else 0.0)

    def scatter(logs: Floats) -> Floats:
        return (logs[:size] - logs[:size].mean()) / THETA_SCATTER

    def objective(logs: Floats) -> tuple[float, Floats]:
        """Per point, so that the first step has a sensible length."""
        found, spread = system(logs), scatter(logs)
        by_theta, by_noise = found.gradient()
        slope = (by_theta if per_variable else by_theta.sum()) + 2 * spread / THETA_SCATTER
        return (found.deviance + spread @ spread) / count, np.append(slope, [by_noise] * noise) / count

    def cost(logs: Floats) -> float:
        return system(logs).deviance + float((scatter(logs) ** 2).sum())

    def descend(logs: Floats) -> tuple[float, Floats]:
        # Round-off roughens the deviance of a nearly singular R, where a long line search gains nothing.
        options = {"maxiter": MAX_STEPS, "maxls": 6, "ftol": 1e-3 / count, "gtol": 0.02 / count, "maxcor": 20}
        found = minimize(objective, logs, jac=True, method="L-BFGS-B", bounds=limits, options=options)
        return found.fun, found.x

    def guess(theta: Floats | float, share: float) -> Floats:
        logs = np.log(theta) * np.ones(variables)
        logs = np.append(logs if per_variable else logs.mean(), [np.log(share)] * noise)
        return np.clip(logs, *limits.T)

    scan = np.exp(np.linspace(low, high, int((high - low) / 1.5) + 2))
    shares = (1e-6, 1e-3, 0.3) if noise else (1.0,)
    guesses = [min((guess(theta, share) for theta in scan for share in shares), key=cost)]
    if start is not None:
        guesses.append(guess(start.theta, start.noise or 1e-6))
    # When a few variables carry the variation, the best single theta is often the largest: a plateau on
    # which none stands out. They do stand out from a moderate theta. Negligible noise is another plateau.
    if noise or (size > 1 and (start is None or cost(guesses[1]) > -count)):
        guesses.append(guess(1 / mean_square, 0.1))
    elif start is not None:
        guesses = [min(guesses, key=cost)]
    best = min(map(descend, guesses), key=lambda found: found[0])[1]
    return Hyperparameters(np.exp(best[:size]), float(np.exp(best[-1])) if noise else 0.0)
