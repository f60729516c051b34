"""The Jacobian of residuals at one design, and its error, from evaluations scattered about that design.

A step s changes the residuals by J s and a remainder. The remainder is a Gaussian process made of Taylor's
terms: (s.s')^2 for the second, (s.s')^3 for the third, and independent noise for later terms and for the
simulator's rounding. Generalised least squares then trusts each evaluation as far as its distance allows,
cancels the curvature that the evaluations show, and knows the error of J. The sizes of the terms are chosen
by restricted maximum likelihood, for all residuals at once.
"""

from itertools import product
from typing import NamedTuple

import numpy as np
from scipy.linalg import LinAlgError, cholesky, solve_triangular

from surrogate_tune.arrays import Floats

# A variable with a strong effect tends to curve strongly: steps are scaled by these powers of its effect.
_POWERS = (0.0, 0.5, 1.0)
_WEAKEST = 1e-4  # of the strongest effect, below which a variable is not scaled down further
_GROWTHS = (0.01, 0.1, 1.0, 10.0)  # the ratio of each Taylor term to the one before, at the farthest step
_NOISES = (1e-12, 1e-8, 1e-6, 1e-4, 1e-3, 1e-2, 1e-1, 1.0, 10.0)  # as a share of the second term there
_NUGGET = 1e-10
_COLLINEAR = 1e-9  # a ratio of singular values, at which the steps do not span every direction
_ROUNDING = 1e-9  # of the strongest effect; no Jacobian from differences is more exact
SPARE = 2  # evaluations beyond one for each variable, without which the error is unknown


class Jacobian(NamedTuple):
    matrix: Floats  # (residuals, variables)
    error: Floats  # (variables, variables): v' error v is the expected squared error of `matrix @ v`


class _Regression(NamedTuple):
    deviance: float
    weights: Floats  # (variables, steps), which turn changes into slopes
    error: Floats


def estimate_jacobian(steps: Floats, changes: Floats) -> Jacobian | None:
    """Each row is an evaluation less the central one. None if they are too few to tell."""
    count, size = steps.shape
    if count < size + SPARE or not steps.any(axis=0).all():
        return None
    spread = np.linalg.svd(_unit_rows(steps / abs(steps).max(axis=0)), compute_uv=False)
    if spread[-1] < _COLLINEAR * spread[0]:
        return None
    if not changes.any():
        return Jacobian(np.zeros((changes.shape[1], size)), _ROUNDING**2 * np.eye(size))

    # The likelihood sees only inner products, so thousands of residuals cost no more than `count` do.
    compressed = np.linalg.qr(changes.T, mode="r").T
    best, effects = None, np.ones(size)
    for power in _POWERS:
        scaled = steps * np.maximum(effects / effects.max(), _WEAKEST) ** power
        scaled /= np.linalg.norm(scaled, axis=1).max()
        for growth, noise in product(_GROWTHS, _NOISES):
            found = _regression(steps, compressed, _remainder(scaled, growth, noise))
            if found and (best is None or found.deviance < best.deviance):
                best = found
        if best is None:
            return None
        effects = np.linalg.norm(best.weights @ compressed, axis=1)
    assert best is not None
    floor = (_ROUNDING * effects.max()) ** 2 * np.eye(size) + _NUGGET * np.diag(best.error.diagonal())
    return Jacobian((best.weights @ changes).T, best.error + floor)


def _unit_rows(rows: Floats) -> Floats:
    return rows / np.linalg.norm(rows, axis=1, keepdims=True)


def _remainder(steps: Floats, growth: float, noise: float) -> Floats:
    """Its covariance, up to a factor. The central evaluation's noise is in every change."""
    inner = steps @ steps.T
    later_terms = np.diag(growth**4 * inner.diagonal() ** 4)
    return inner**2 + growth**2 * inner**3 + later_terms + noise**2 * (1 + np.eye(len(steps)))


def _regression(steps: Floats, changes: Floats, covariance: Floats) -> _Regression | None:
    count, size = steps.shape
    deviations = np.sqrt(covariance.diagonal())  # which span many decades
    correlation = covariance / np.outer(deviations, deviations) + _NUGGET * np.eye(count)
    try:
        factor = cholesky(correlation, lower=True, check_finite=False)
        whitening = solve_triangular(factor, np.diag(1 / deviations), lower=True, check_finite=False)
        basis, triangle = np.linalg.qr(whitening @ steps)
        inverse = solve_triangular(triangle, np.eye(size), check_finite=False)
    except LinAlgError:
        return None
    whitened = whitening @ changes
    unexplained = ((whitened - basis @ (basis.T @ whitened)) ** 2).sum()
    variance = max(unexplained / (count - size), np.finfo(float).tiny)
    determinants = np.log(factor.diagonal() * deviations).sum() + np.log(abs(triangle.diagonal())).sum()
    deviance = (count - size) * np.log(variance) + 2 * determinants
    return _Regression(deviance, inverse @ basis.T @ whitening, variance * inverse @ inverse.T)
