"""The most likely hyperparameters of a Gaussian correlation, as in the papers."""

import numpy as np
from scipy.optimize import minimize
from scipy.spatial.distance import pdist, squareform

from surrogate_tune.arrays import Floats
from surrogate_tune.models.kriging.model import Kriging
from surrogate_tune.models.kriging.system import NOISE_LIMITS, SAME_POINT, Hyperparameters, Sample, System

THETA_LIMITS = (1e-3, 1e5)  # of theta times the mean squared distance between points
THETA_SCATTER = 2.5  # prior sd of the log thetas about their mean; it matters only while points are few
MAX_STEPS = 60
_NEIGHBOUR_EXPONENT = 4.0  # a single theta leaves the closest tenth of neighbours correlated by exp(-this)
_CONTRADICTION = 10.0  # the deviance, above that of pure noise, at which interpolation is given up


def fit(
    points: Floats,
    values: Floats,
    *,
    per_variable: bool = True,
    noise: bool = False,
    start: Hyperparameters | None = None,
    fixed: Hyperparameters | None = None,
) -> Kriging:
    """The most likely model of finite `values` at `points`, shape (points, variables). Deterministic.

    `start`, usually from the previous fit, shortens the search; `fixed` replaces it. Without `noise` the
    model interpolates, and coincident points count as one with their mean value. Noise is fitted all the
    same if near neighbours differ so much that any interpolant is less likely than pure noise.
    """
    sample = Sample(
        points, values, pool=not (fixed.noise if fixed else noise), axes=fixed.axes if fixed else None
    )
    found = fixed or _search(sample, per_variable, noise, start)
    theta = np.asarray(found.theta, dtype=float) * np.ones(sample.points.shape[1])
    model = Kriging(System(sample, theta, found.noise, found.kernel))
    if not (fixed or noise) and model.deviance > _CONTRADICTION:
        return fit(points, values, per_variable=per_variable, noise=True, start=start)
    return model


def _search(
    sample: Sample, per_variable: bool, noise: bool, start: Hyperparameters | None
) -> Hyperparameters:
    """Scan a single theta, then descend from a few guesses. The unknowns are log thetas, then log noise."""
    count, variables = sample.points.shape
    squares = pdist(sample.points, "sqeuclidean")
    apart = squares >= SAME_POINT**2
    if not (apart.any() and sample.values.any()):
        return Hyperparameters(1.0, 1.0 if noise else 0.0)  # the data say nothing about theta
    gaps = squareform(np.where(apart, squares, np.inf))
    np.fill_diagonal(gaps, np.inf)
    mean_square = squares[apart].mean()
    low, high = np.log(np.array(THETA_LIMITS) / mean_square)
    # Few points often look like pure noise, whose model is flat with a spike at each point.
    high = min(high, np.log(_NEIGHBOUR_EXPONENT / np.quantile(gaps.min(axis=1), 0.1)))
    size = variables if per_variable else 1
    # One variable may carry all the variation, and neighbours are far closer along it.
    limits = np.array([(low - 2 * np.log(size), high + 2 * np.log(size))] * size)
    if noise:
        limits = np.vstack([limits, np.log(NOISE_LIMITS)])

    def system(logs: Floats) -> System:
        return System(sample, np.exp(logs[:size]) * np.ones(variables), np.exp(logs[-1]) if noise else 0.0)

    def scatter(logs: Floats) -> Floats:
        return (logs[:size] - logs[:size].mean()) / THETA_SCATTER

    def objective(logs: Floats) -> tuple[float, Floats]:
        """Per point, so that the first step has a sensible length."""
        found, spread = system(logs), scatter(logs)
        by_theta, by_noise, _ = found.gradient()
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
