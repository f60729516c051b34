"""The most probable hyperparameters under a firm prior: a quick fit that is safe with very few points."""

import numpy as np
from scipy.optimize import minimize

from surrogate_tune.arrays import Floats
from surrogate_tune.models.kriging.model import Kriging
from surrogate_tune.models.kriging.system import NOISE_LIMITS, Kernel, Sample, System

# The unknowns are the logs of theta times the points' mean squared distance from their mean, and of noise.
LEVEL, LEVEL_SD = -2.3, 1.0  # of the mean log theta
# The log thetas follow Student's law about their mean: alike until the data insist, and then far apart.
SCATTER, FREEDOM = 0.6, 4.0
LIMITS = (-12.0, 8.0)
NOISE, NOISE_SD = -4.0, 2.5
STEPS = 8
GAUSSIAN_COST = 6.0  # the deviance that the smoother kernel must gain
NOISE_COST = 6.0  # the same for noise that nobody declared
AXES_COST = (2.0, 1.0)  # the same for other axes than the variables, and so much more for each


def fit_quickly(
    points: Floats,
    values: Floats,
    *,
    noise: bool = False,
    costs: Floats | float = 0.0,
    axes: Floats | None = None,
) -> Kriging:
    """A Matern model, or a Gaussian or noisy one where that is clearly likelier. Deterministic.

    `values` may have a column for each of several maps of the response, with their `costs`: see `Sample`.
    Where it is clearly likelier, the thetas belong to the orthonormal columns of `axes`.
    """
    model = _most_probable(Sample(points, values, not noise, costs), noise)
    if axes is None:
        return model
    turned = _most_probable(Sample(points, values, not noise, costs, axes), noise)
    return turned if turned.deviance < model.deviance - AXES_COST[0] - AXES_COST[1] * len(axes) else model


def _most_probable(sample: Sample, noise: bool) -> Kriging:
    size = sample.points.shape[1]
    spread = float(np.einsum("ij,ij->", sample.points, sample.points)) / len(sample.points)
    if not (spread and sample.values.any()):
        return Kriging(System(sample, np.ones(size), float(noise)))

    def assess(logs: Floats, kernel: Kernel) -> tuple[float, System, Floats]:
        """The deviance with the prior's part, the system, and the gradient of the prior's part."""
        noisy, mean = len(logs) > size, logs[:size].mean()
        system = System(sample, np.exp(logs[:size]) / spread, np.exp(logs[-1]) if noisy else 0.0, kernel)
        level, scatter = (mean - LEVEL) / LEVEL_SD, (logs[:size] - mean) / SCATTER
        square, weight = scatter @ scatter, size - 1 + FREEDOM
        cost = level**2 + weight * np.log1p(square / FREEDOM)
        slope = 2 * level / LEVEL_SD / size + 2 * weight / (FREEDOM + square) * scatter / SCATTER
        if noisy:
            share = (logs[-1] - NOISE) / NOISE_SD
            cost, slope = cost + share**2, np.append(slope, 2 * share / NOISE_SD)
        return system.deviance + cost, system, slope

    def descend(logs: Floats, kernel: Kernel) -> tuple[float, System, Floats]:
        seen = []

        def objective(logs: Floats) -> tuple[float, Floats]:
            cost, system, slope = assess(logs, kernel)
            seen.append((cost, system, logs.copy()))
            by_theta, by_noise, _ = system.gradient()
            # Scaled so that the first step has a sensible length.
            return cost / 4, (slope + (np.append(by_theta, by_noise) if system.noise else by_theta)) / 4

        limits = [LIMITS] * size + [np.log(NOISE_LIMITS)] * (len(logs) - size)
        options = {"maxfun": STEPS, "maxiter": STEPS, "maxls": 4, "ftol": 1e-4, "gtol": 0.05}
        minimize(objective, logs, jac=True, method="L-BFGS-B", bounds=limits, options=options)
        return min(seen, key=lambda found: found[0])

    typical = np.full(size, LEVEL)
    cost, system, logs = descend(np.append(typical, [NOISE] * noise), "matern")
    rough, smooth = np.append(typical + 1, NOISE + 1), logs + (np.arange(len(logs)) < size)
    if not noise and assess(rough, "matern")[0] < cost - NOISE_COST:
        system = descend(rough, "matern")[1]
    elif assess(smooth, "gaussian")[0] < cost - GAUSSIAN_COST:
        system = descend(smooth, "gaussian")[1]
    return Kriging(system)
