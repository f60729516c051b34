"""Kriging whose covariance is a curve for each parameter, plus a term for their interactions.

Most of what parameters do, they do singly. A curve learns from every run, wherever the other parameters were,
whereas a correlation of the whole distance learns only from neighbours. Variances are in units of that of the
interactions.
"""

from typing import NamedTuple

import numpy as np
from scipy.linalg import lapack
from scipy.optimize import minimize

from surrogate_tune.arrays import Floats, Ints
from surrogate_tune.space import Space

WAVES, DECAY = 8, 1.3  # the cosines of a curve, and the power of the frequency by which they shrink
# The priors are lognormal. The first two medians are of a sum over the parameters.
THETA, CURVES, NOISE = 3.0, 6.0, 1.2
THETA_SCATTER, CURVE_SCATTER, NOISE_SCATTER = 1.3, 1.2, 1.5
BOWL = 0.25  # how much worse than the middle of a range its ends are taken to be, until the runs disagree
_REACH = 5.0  # prior standard deviations within which the search stays
_DRIFT = 100.0  # a variance so wide that the mean level counts as unknown
_STEPS = 15


class Points(NamedTuple):
    """Settings as the model sees them. Each column belongs to one parameter."""

    places: Floats  # whose distances matter to the interactions
    place_owners: Ints
    shapes: Floats  # of which a parameter's curve is a sum
    shape_owners: Ints
    trend: Floats  # the score expected before any run, less a constant

    @classmethod
    def of(cls, space: Space, settings: Floats, bowl: float = BOWL) -> "Points":
        unit = np.clip(space.to_unit(settings), 0, 1)  # a default may lie outside
        places, shapes = [], []
        waves = np.arange(1, WAVES + 1)
        sizes = waves**-DECAY * np.sqrt(2 / (waves ** (-2 * DECAY)).sum())
        for position, range_ in enumerate(space.ranges):
            code, at = settings[:, [position]], unit[:, [position]]
            if range_.kind == "categorical":
                shapes.append((code == np.arange(len(range_.values))).astype(float))
                places.append(shapes[-1] / 2)
                continue
            inactive = np.isnan(code)
            flag = [inactive / 2] if range_.parents else []
            # Cosines are all level at the ends of the range, hence the slope.
            shapes.append(np.hstack([sizes * np.cos(np.pi * at * waves) * ~inactive, 2 * at - 1, *flag]))
            places.append(np.hstack([at - 0.5, *flag]))
        ordered = [range_.kind != "categorical" for range_ in space.ranges]
        trend = bowl * ((2 * unit[:, ordered] - 1) ** 2).sum(axis=1) / np.sqrt(len(space))
        return cls(*_joined(places), *_joined(shapes), trend)

    def rows(self, rows: list[int]) -> "Points":
        return self._replace(places=self.places[rows], shapes=self.shapes[rows], trend=self.trend[rows])


def _joined(blocks: list[Floats]) -> tuple[Floats, Ints]:
    return np.hstack(blocks), np.repeat(np.arange(len(blocks)), [block.shape[1] for block in blocks])


class Covariance(NamedTuple):
    theta: Floats  # for each parameter
    curves: Floats  # the variance of each parameter's curve
    noise: float

    @classmethod
    def unpack(cls, packed: Floats) -> "Covariance":
        count = len(packed) // 2
        return cls(packed[:count], packed[count:-1], float(packed[-1]))

    def distances(self, first: Points, second: Points) -> Floats:
        root = np.sqrt(6 * self.theta[first.place_owners])
        a, b = first.places * root, second.places * root
        return np.sqrt(np.abs((a * a).sum(axis=1)[:, None] + (b * b).sum(axis=1) - 2 * a @ b.T))

    def additive(self, first: Points, second: Points) -> Floats:
        return _DRIFT + first.shapes * self.curves[first.shape_owners] @ second.shapes.T

    def between(self, first: Points, second: Points) -> Floats:
        distances = self.distances(first, second)
        return self.additive(first, second) + (1 + distances) * np.exp(-distances)  # Matern 3/2

    def variances(self, points: Points) -> Floats:
        return _DRIFT + points.shapes**2 @ self.curves[points.shape_owners] + 1


def _factor(matrix: Floats, noise: float) -> Floats:
    matrix.flat[:: len(matrix) + 1] += noise
    return lapack.dpotrf(matrix.T, lower=True, overwrite_a=True)[0]


def most_probable(points: Points, values: Floats) -> Floats:
    """A packed `Covariance`. The priors matter, because few noisy rows fit anything."""
    values = values - points.trend
    count, values = points.place_owners[-1] + 1, values - values.mean()
    centre = np.log(np.repeat([THETA / count, CURVES / count, NOISE], [count, count, 1]))
    scatter = np.repeat([THETA_SCATTER, CURVE_SCATTER, NOISE_SCATTER], [count, count, 1])

    def deviance(steps: Floats) -> tuple[float, Floats]:
        covariance = Covariance.unpack(packed := np.exp(centre + scatter * steps))
        distances = covariance.distances(points, points)
        decay = np.exp(-distances)
        factor = _factor(covariance.additive(points, points) + (1 + distances) * decay, covariance.noise)
        weights = lapack.dpotrs(factor, values, lower=True)[0]
        variance = values @ weights / len(values)
        lower = lapack.dpotri(factor, lower=True)[0]
        slopes = lower + np.tril(lower, -1).T - np.outer(weights / variance, weights)  # by each covariance
        x, near = points.places, slopes * decay
        by_theta = np.bincount(points.place_owners, -6 * (near.sum(axis=0) @ x**2 - (x * (near @ x)).sum(0)))
        by_curve = np.bincount(points.shape_owners, (points.shapes * (slopes @ points.shapes)).sum(axis=0))
        gradient = np.concatenate([by_theta, by_curve, [slopes.trace()]]) * packed * scatter + 2 * steps
        return len(values) * np.log(variance) + 2 * np.log(factor.diagonal()).sum() + steps @ steps, gradient

    steps = np.zeros(len(centre))
    if np.abs(values).max() > 1e-9:
        limits, options = [(-_REACH, _REACH)] * len(steps), {"maxiter": _STEPS, "gtol": 0.3}
        steps = minimize(deviance, steps, jac=True, method="L-BFGS-B", bounds=limits, options=options).x
    return np.exp(centre + scatter * steps)


class Surface:
    def __init__(self, covariance: Covariance, points: Points, values: Floats) -> None:
        values = values - points.trend
        self.covariance, self._points, self._level = covariance, points, values.mean()
        self._factor = _factor(covariance.between(points, points), covariance.noise)
        self._weights = lapack.dpotrs(self._factor, values - self._level, lower=True)[0]
        # What a variance of 1 is in the units of the values.
        self.unit = max(float((values - self._level) @ self._weights) / len(values), 1e-12)

    def mean(self, points: Points) -> Floats:
        return self._level + points.trend + self.covariance.between(points, self._points) @ self._weights

    def posterior(self, points: Points) -> "Posterior":
        between = self.covariance.between(points, self._points)
        explained = lapack.dtrtrs(self._factor, between.T, lower=True)[0]
        return Posterior(self, points, self._level + points.trend + between @ self._weights, explained)

    def leave_one_out(self) -> tuple[Floats, Floats]:
        """Each value less its prediction from the others, and the sd that the model expects of that."""
        precision = lapack.dpotri(self._factor, lower=True)[0].diagonal()
        return self._weights / precision, np.sqrt(self.unit / precision)


class Posterior:
    """What is known of some points, in the units of the values. Rows still to come can be counted in."""

    def __init__(self, surface: Surface, points: Points, mean: Floats, explained: Floats) -> None:
        self.mean, self._points, self._prior, self._unit = mean, points, surface.covariance, surface.unit
        self._explained, self._expected = explained, np.empty((0, len(mean)))
        left = self._prior.variances(points) - np.einsum("ij,ij->j", explained, explained)
        self.variance = self._unit * np.maximum(left, 0)
        self._with_first = self._covariance(0)

    @property
    def gap_variance(self) -> Floats:
        """Of each point's difference from the first."""
        return np.maximum(self.variance + self.variance[0] - 2 * self._with_first, 0)

    def expect_row(self, point: int) -> None:
        """How much a row will narrow things down does not depend on its value."""
        row = self._covariance(point) / np.sqrt(self.variance[point] + self._unit * self._prior.noise)
        self._expected = np.vstack([self._expected, row])
        self.variance = np.maximum(self.variance - row**2, 0)
        self._with_first -= row * row[0]

    def _covariance(self, point: int) -> Floats:
        prior = self._prior.between(self._points.rows([point]), self._points)[0]
        known = self._explained[:, point] @ self._explained
        return self._unit * (prior - known) - self._expected[:, point] @ self._expected
