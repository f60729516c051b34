"""Kriging of noisy scores: a curve for each parameter, and a rough correlation for their interactions.

Most of what parameters do, they do singly. A curve learns from every run, wherever the other parameters were,
whereas a correlation of the whole distance learns only from neighbours. Variances are in units of that of the
interactions.
"""

import numpy as np
from scipy.spatial.distance import cdist

from surrogate_tune.arrays import Floats, Ints
from surrogate_tune.core.space import Space
from surrogate_tune.core.space.encoding import feature_owners, features
from surrogate_tune.models.kriging import Curves, Effort, Joint, Kriging, Prior, Sample, System, most_probable

WAVES, DECAY = 8, 1.3  # the cosines of a curve, and the power of the frequency by which they shrink
# The priors are lognormal. The first two medians are of a sum over the parameters.
THETA, CURVES, NOISE = 3.0, 6.0, 1.2
THETA_SCATTER, CURVE_SCATTER, NOISE_SCATTER = 1.3, 1.2, 1.5
BOWL = 0.25  # how much worse than the middle of a range its ends are taken to be, until the runs disagree
_REACH = 5.0  # prior standard deviations within which the search stays
_LEVEL = 100.0  # a constant curve so free that the likelihood does not count the mean as known
_LEAST_RATE_NOISE = 4.0  # times the variance of a rate, lest a frequent event's lucky gaps pass for safe
_EFFORT = Effort(iterations=15, slope_tolerance=0.3)


class _Shapes:
    """The functions of `features` of which the curves are sums, and then a constant."""

    def __init__(self, space: Space) -> None:
        self.feature_owners = owners = feature_owners(space)
        self.categorical = np.array([range_.kind == "categorical" for range_ in space.ranges])[owners]
        self.ordered = np.flatnonzero(~self.categorical & (np.diff(owners, prepend=-1) > 0))
        self.owners: Ints = np.append(owners, owners[self.ordered].repeat(WAVES))
        # The column that says when each is inactive, or a spare one.
        self._flags = np.where(
            np.append(owners, -1)[self.ordered + 1] == owners[self.ordered], self.ordered + 1, -1
        )

    def __call__(self, points: Floats) -> Floats:
        at, waves = points[:, self.ordered], np.arange(1, WAVES + 1)
        active = np.pad(points, ((0, 0), (0, 1)))[:, self._flags] == 0
        sizes = waves**-DECAY * np.sqrt(2 / (waves ** (-2 * DECAY)).sum())
        cosines = sizes * np.cos(np.pi * at[..., None] * waves) * active[..., None]
        plain = np.where(self.categorical, points > 0, points)
        plain[:, self.ordered] = 2 * at - 1  # cosines are all level at the ends of the range, hence a slope
        return np.hstack(
            [plain, cosines.reshape(len(points), WAVES * len(self.ordered)), np.ones((len(points), 1))]
        )


class _LognormalPrior(Prior):
    """The unknowns are the logs of `Surface.packed`, in prior standard deviations from their medians.

    The prior matters, because few noisy rows fit anything.
    """

    def __init__(self, sample: Sample, shapes: _Shapes, parameters: int) -> None:
        self._sample, self._shapes = sample, shapes
        self._known = shapes(sample.given_points)
        counts = [parameters, parameters, 1]
        self._log_medians = np.log(np.repeat([THETA / parameters, CURVES / parameters, NOISE], counts))
        self._scatter = np.repeat([THETA_SCATTER, CURVE_SCATTER, NOISE_SCATTER], counts)
        self.bounds = np.tile([-_REACH, _REACH], (sum(counts), 1))
        # The unknown behind each shape's variance; and behind each theta, each of those and the noise.
        self._curve_owners = parameters + shapes.owners
        self._owners = np.concatenate([shapes.feature_owners, self._curve_owners, [2 * parameters]])

    def packed(self, unknowns: Floats) -> Floats:
        return np.exp(self._log_medians + self._scatter * unknowns)

    def system_at(self, packed: Floats) -> System:
        shapes = self._shapes
        curves = Curves(shapes, np.append(packed[self._curve_owners], _LEVEL), self._known)
        # Two categories are taken to be a little closer than the ends of a range.
        theta = packed[shapes.feature_owners] / (1 + shapes.categorical)
        return System(self._sample, theta, float(packed[-1]), "rough", curves)

    def system(self, unknowns: Floats) -> System:
        return self.system_at(self.packed(unknowns))

    def deviance_slopes(self, system: System) -> Floats:
        by_theta, by_noise, by_shape = system.gradient()
        slopes = np.concatenate([by_theta, by_shape[:-1], [by_noise]])  # the constant's variance is fixed
        return np.bincount(self._owners, slopes) * self._scatter

    def penalty(self, unknowns: Floats) -> tuple[float, Floats]:
        return float(unknowns @ unknowns), 2 * unknowns


def _points(space: Space, settings: Floats) -> Floats:
    return np.clip(features(space, settings), 0, 1)  # a default may lie outside


class Surface:
    """`packed` holds a theta for each parameter, the variance of each one's curve, and that of the noise."""

    def __init__(
        self, space: Space, settings: Floats, values: Floats, packed: Floats | None = None, bowl: float = BOWL
    ) -> None:
        self._space, self._bowl, self._shapes = space, bowl, _Shapes(space)
        points = _points(self._space, settings)
        sample = Sample(points, values - self._trend(points), pool=False)
        prior = _LognormalPrior(sample, self._shapes, len(space))
        if packed is None:
            unknowns = np.zeros(len(prior.bounds))  # the medians
            if sample.values.any():
                unknowns = most_probable(prior, [unknowns], _EFFORT).unknowns
            packed = prior.packed(unknowns)
        self.packed = packed
        self.kriging = Kriging(prior.system_at(packed))

    def mean(self, settings: Floats) -> Floats:
        points = _points(self._space, settings)
        return self.kriging.mean(points) + self._trend(points)

    def joint(self, settings: Floats) -> Joint:
        found = self.kriging.joint(points := _points(self._space, settings))
        found.mean += self._trend(points)
        return found

    def _trend(self, points: Floats) -> Floats:
        offsets = 2 * points[:, self._shapes.ordered] - 1
        return self._bowl * (offsets**2).sum(axis=1) / np.sqrt(len(self._space))


class Rate:
    """The mean of amounts that are mostly zero, such as failures. It is positive everywhere.

    A few events cannot fit hyperparameters, so the rate is taken to vary by about its own mean.
    """

    def __init__(self, space: Space, settings: Floats, amounts: Floats) -> None:
        self._overall, count = float(amounts.mean()), len(space)
        noise = (1 + CURVES) * max(amounts.var() / self._overall**2, _LEAST_RATE_NOISE)
        packed = np.repeat([THETA / count, CURVES / count, noise], [count, count, 1])
        self._surface = Surface(space, settings, amounts / self._overall, packed, bowl=0.0)

    def mean(self, settings: Floats) -> Floats:
        """Below the overall rate it decays, as a cut at zero would make the safe and the safer tie."""
        ratio = self._surface.mean(settings)
        return self._overall * np.maximum(ratio, np.exp(np.minimum(ratio, 1) - 1))


class Covariance:
    """Among the rows of a `Surface`, noise included, as it would be if some parameters had no effect."""

    def __init__(self, space: Space, settings: Floats, packed: Floats) -> None:
        self._shapes, points = _Shapes(space), _points(space, settings)
        theta = packed[self._shapes.feature_owners] / (1 + self._shapes.categorical)
        self._scaled = points * np.sqrt(theta)
        self._curves = self._shapes(points)[:, :-1] * np.sqrt(packed[len(space) + self._shapes.owners])
        self._distances = cdist(self._scaled, self._scaled, "sqeuclidean")
        self._additive = self._curves @ self._curves.T + packed[-1] * np.eye(len(points))

    def without(self, positions: list[int]) -> Floats:
        scaled = self._scaled[:, np.isin(self._shapes.feature_owners, positions)]
        curves = self._curves[:, np.isin(self._shapes.owners, positions)]
        reach = np.sqrt(6 * np.maximum(self._distances - cdist(scaled, scaled, "sqeuclidean"), 0))
        rough = (1 + reach) * np.exp(-reach)  # Matern 3/2, scaled as in `System`
        return np.asarray(rough + self._additive - curves @ curves.T)
