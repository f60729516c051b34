"""Whole functions drawn from a Kriging model's posterior, with the uncertainty of its hyperparameters.

The model is a process plus a polynomial in each variable, so that it needs few points where the effects
mostly add up. Hyperparameters are drawn by Metropolis steps. A function is a draw from the prior, made of
random Fourier features, plus the Kriging interpolant of what it misses (Matheron's rule).
"""

from collections.abc import Iterator
from functools import partial

import numpy as np
from numpy.polynomial.legendre import legvander

from surrogate_tune.arrays import Floats, Ints
from surrogate_tune.models.kriging.model import Kriging
from surrogate_tune.models.kriging.quick import GAUSSIAN_COST
from surrogate_tune.models.kriging.search import Effort, Estimate, Prior, most_probable
from surrogate_tune.models.kriging.system import Curves, Kernel, Sample, System, correlations

DEGREE = 10  # of the polynomials
# Normal priors of logarithms, as mean and sd. They are wide; benchmarks/claims/sensitivity.py tests them.
THETA = (-1.5, 2.5)
CURVE = (-2.0, 4.0)  # the variance of a variable's linear term, as a share of the process variance
DECAY = (-1.2, 1.0)  # the ratio of the variances of successive degrees
NOISE, NUGGET = (-4.0, 3.0), (-14.0, 4.0)  # with declared noise, and without
REACH = 4.0  # prior sds, within which the unknowns stay
LEAST_NOISE = 1e-10  # keeps the single precision of the features from being amplified
MAX_DECAY = 1.0

EFFORT = Effort(
    iterations=50, line_steps=6, memory=20, cost_unit=20, cost_tolerance=1e-4, slope_tolerance=0.01
)
MAX_LEARNING = 200  # points from which the hyperparameters are learnt; fewer only widen their posterior
STEPS_APART = 50  # Metropolis steps between draws
FEATURES = 384
_CHUNK = 1024  # points at once


class Posterior:
    """Of values at points of the unit cube. `owners` gives the variable behind each column of the points.

    Positive values are modelled by their logarithms if that is likelier. Beyond `MAX_LEARNING` points, they
    should come in random order.
    """

    def __init__(self, points: Floats, values: Floats, owners: Ints, noisy: bool) -> None:
        def fitted(log: bool, kernel: Kernel) -> tuple[float, bool, _WidePrior, Estimate]:
            own = (np.log(values) if log else values)[:MAX_LEARNING]
            prior = _WidePrior(Sample(points[:MAX_LEARNING], own, pool=False), owners, kernel, noisy)
            found = most_probable(prior, prior.starts, EFFORT)
            # The density of the values themselves, by the Jacobian of the logarithm and of standardising.
            cost = found.cost + 2 * len(own) * np.log(prior.sample.scale[0]) + (2 * own.sum() if log else 0)
            return cost + (GAUSSIAN_COST if kernel == "gaussian" else 0), log, prior, found

        logs = (False, True) if values.min() > 0 else (False,)
        kernels: tuple[Kernel, ...] = ("matern", "gaussian")
        rivals = [fitted(log, kernel) for log in logs for kernel in kernels]
        _, self._log, self._prior, self._mode = min(rivals, key=lambda rival: rival[0])
        whole = Sample(points, np.log(values) if self._log else values, pool=False)
        self._whole = _WidePrior(whole, owners, self._prior.kernel, noisy)

    def draws(self, models: int, functions: int, rng: np.random.Generator) -> Iterator["Functions"]:
        """So many functions for each of so many draws of the hyperparameters."""
        for unknowns in _metropolis(self._prior, self._mode, models, rng):
            yield Functions(self._whole.system(unknowns), self._log, functions, rng)


class Functions:
    """Draws from the posterior at one set of hyperparameters."""

    def __init__(self, system: System, log: bool, count: int, rng: np.random.Generator) -> None:
        assert system.curves is not None
        self._system, self._curves, self._log = system, system.curves, log
        sample, model = system.sample, Kriging(system)
        size, columns = sample.points.shape
        modelled, residuals = sample.given_values[:, 0], model.leave_one_out()
        values = self._restored(modelled)
        self.errors = values - self._restored(modelled - residuals)  # leave-one-out, in the values' units
        self.noise_variance = model.noise_sd**2 * (float(np.mean(values**2)) if log else 1.0)

        # The process sd is uncertain too, and is raised if the model understates its leave-one-out errors.
        understatement = max(1.0, float(np.mean((residuals / model.leave_one_out_sd()) ** 2)))
        sds = np.sqrt(understatement * system.variance * size / rng.chisquare(size - 1, count))
        self._frequencies = _frequencies(system.kernel, columns, rng).astype(np.float32)
        self._phases = rng.uniform(0, 2 * np.pi, FEATURES).astype(np.float32)
        self._amplitudes = sds * np.sqrt(2 / FEATURES) * rng.standard_normal((FEATURES, count))
        variances = self._curves.variances[:, None]
        coefficients = sds * np.sqrt(variances) * rng.standard_normal((len(variances), count))
        noise = sds * np.sqrt(system.noise) * rng.standard_normal((size, count))

        drawn = self._waves(system.stretched) + self._curves.known @ coefficients + noise
        whitened = system.solve(sample.values - drawn)
        self._drifts = system.ones @ whitened / system.precision  # eq. 6a
        self._weights = system.solve(whitened - np.outer(system.ones, self._drifts), transposed=True)
        self._coefficients = coefficients + variances * (self._curves.known.T @ self._weights)

    def __call__(self, points: Floats) -> Floats:
        """Shape (points, functions), without noise."""
        return np.vstack([self._at(chunk) for chunk in np.array_split(points, len(points) // _CHUNK + 1)])

    def _at(self, points: Floats) -> Floats:
        system, sample = self._system, self._system.sample
        stretched = sample.coordinates(points) * np.sqrt(system.theta)
        update = correlations(stretched, system.stretched, system.kernel)[0] @ self._weights
        curves = self._curves.shapes(points) @ self._coefficients
        standardised = self._drifts + self._waves(stretched) + curves + update
        return self._restored(sample.centre + sample.scale * standardised)

    def _waves(self, stretched: Floats) -> Floats:
        """Cosines are many times as quick in single precision."""
        return np.cos(stretched.astype(np.float32) @ self._frequencies + self._phases) @ self._amplitudes

    def _restored(self, modelled: Floats) -> Floats:
        return np.exp(modelled) if self._log else modelled


def _frequencies(kernel: Kernel, columns: int, rng: np.random.Generator) -> Floats:
    """From the kernel's spectral density: a normal law, or for Matern 5/2 Student's with 5 degrees."""
    normal = np.sqrt(2) * rng.standard_normal((columns, FEATURES))
    return normal if kernel == "gaussian" else normal * np.sqrt(5 / rng.chisquare(5, FEATURES))


def _polynomials(degrees: Ints, points: Floats) -> Floats:
    """Legendre's of degree 1 to `degrees` in each column, with unit variance on the unit interval."""
    orders = np.arange(1, DEGREE + 1)
    every: Floats = legvander(2 * points - 1, DEGREE).astype(float, copy=False)[:, :, 1:] * np.sqrt(
        2 * orders + 1
    )
    return every[:, orders <= degrees[:, None]]


class _WidePrior(Prior):
    """The unknowns are the logs of each variable's theta and curve variance, the decay and the noise."""

    def __init__(self, sample: Sample, owners: Ints, kernel: Kernel, noisy: bool) -> None:
        self.sample, self.kernel, self._owners = sample, kernel, owners
        self._variables = variables = int(owners.max()) + 1
        # A column with two values, such as a category's, has only a linear term.
        degrees = np.array([min(DEGREE, len(np.unique(column)) - 1) for column in sample.given_points.T])
        self._shapes = partial(_polynomials, degrees)
        self._known = self._shapes(sample.given_points)
        self._curve_owners = np.repeat(owners, degrees)
        self._decays = np.concatenate([np.arange(degree) for degree in degrees])

        laws = [*[THETA] * variables, *[CURVE] * variables, DECAY, NOISE if noisy else NUGGET]
        self._means, self.sds = np.array(laws).T
        self.bounds = self._means[:, None] + REACH * np.outer(self.sds, [-1, 1])
        self.bounds[-2, 1], self.bounds[-1, 0] = np.log(MAX_DECAY), np.log(LEAST_NOISE)

    @property
    def starts(self) -> list[Floats]:
        """One from which the process explains the values, and one from which the polynomials do."""
        by_process, by_curves = self._means.copy(), self._means.copy()
        by_process[: self._variables] += self.sds[0] / 2
        by_process[self._variables : -2] -= self.sds[self._variables]
        by_curves[self._variables : -1] += self.sds[self._variables : -1] / 2
        return [by_process, by_curves]

    def system(self, unknowns: Floats) -> System:
        thetas, linear = unknowns[: self._variables], unknowns[self._variables : -2]
        variances = np.exp(linear[self._curve_owners] + unknowns[-2] * self._decays)
        curves = Curves(self._shapes, variances, self._known)
        return System(self.sample, np.exp(thetas)[self._owners], np.exp(unknowns[-1]), self.kernel, curves)

    def deviance_slopes(self, system: System) -> Floats:
        by_column, by_noise, by_curve = system.gradient()
        by_theta = np.bincount(self._owners, by_column, self._variables)
        by_linear = np.bincount(self._curve_owners, by_curve, self._variables)
        return np.concatenate([by_theta, by_linear, [by_curve @ self._decays, by_noise]])

    def penalty(self, unknowns: Floats) -> tuple[float, Floats]:
        scores = (unknowns - self._means) / self.sds
        return float(scores @ scores), 2 * scores / self.sds


def _metropolis(prior: _WidePrior, mode: Estimate, count: int, rng: np.random.Generator) -> Iterator[Floats]:
    """A random walk from the mode, whose steps have the shape of the posterior there."""
    size = len(mode.unknowns)
    shape = _laplace_root(prior, mode)
    length = 2.38 / np.sqrt(size)  # the best for a normal law, which accepts about a quarter of the steps
    unknowns, cost = mode.unknowns, mode.cost
    for draw in range(-2, count):  # the first two stretches only leave the mode
        accepted = 0
        for _ in range(STEPS_APART):
            proposal = unknowns + length * shape @ rng.standard_normal(size)
            if ((proposal < prior.bounds[:, 0]) | (proposal > prior.bounds[:, 1])).any():
                continue
            proposed_cost = prior.cost(proposal)
            if proposed_cost - cost < 2 * rng.exponential():
                unknowns, cost, accepted = proposal, proposed_cost, accepted + 1
        if draw < 0:
            length *= np.exp(2 * (accepted / STEPS_APART - 0.25))
        else:
            yield unknowns


def _laplace_root(prior: _WidePrior, mode: Estimate) -> Floats:
    """A root of the covariance in Laplace's approximation, which is nowhere wider than the prior."""
    step = 0.05  # in prior sds; round-off roughens the deviance, so it is not small
    at_mode = prior.deviance_slopes(mode.system)
    moved = [prior.deviance_slopes(prior.system(mode.unknowns + move)) for move in step * np.diag(prior.sds)]
    hessian = (np.array(moved) - at_mode) * prior.sds / step  # of -2 log(likelihood), in prior sds
    precisions, axes = np.linalg.eigh((hessian + hessian.T) / 4)
    return prior.sds[:, None] * axes / np.sqrt(1 + np.maximum(precisions, 0))
