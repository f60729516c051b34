"""Gradient searches for the local maxima of an acquisition function on the unit cube."""

from collections.abc import Callable

import numpy as np
from scipy.optimize import minimize

from surrogate_tune.acquisition.functions import Acquisition
from surrogate_tune.arrays import Bools, Floats

ITERATIONS = 25
FIRST_STEP, LONGEST_STEP = 0.02, 0.5
GROWTH, SHRINKAGE = 3, 0.3  # of the steps, after a gain and after a loss
TOLERANCE = 1e-4  # the gain in the acquisition function, a logarithm, that is not worth another step
DIFFERENCE = 1e-6  # the step of the constraints' finite differences
RETREATS = np.array([0, 1e-6, 1e-4, 1e-3, 0.01, 0.03, 0.1, 0.3, 0.6])  # shares of the way back to the start


def ascend(
    acquisition: Acquisition,
    starts: Floats,
    free: Bools,
    allows: Callable[[Floats], Bools] | None = None,
    *,
    first_step: float = FIRST_STEP,
    iterations: int = ITERATIONS,
    tolerance: float = TOLERANCE,
) -> Floats:
    """BFGS in the `free` coordinates, from all starts in step.

    They share each call of the surrogates, which costs little more for twenty points than for one. In place
    of a line search each has a longest step, which grows after a gain and shrinks after a loss.
    """
    points = starts.copy()
    values, slopes = acquisition.with_slopes(points)
    hessians = _InverseHessians(first_step / (_norms(slopes * free) + 1e-12), points.shape[1])
    longest = np.full(len(points), LONGEST_STEP)
    for _ in range(iterations):
        moving = free & np.where(slopes > 0, points < 1, points > 0)  # not pressed against a bound
        steps = hessians.times(slopes * moving) * moving
        steps *= np.minimum(1, longest / (_norms(steps) + 1e-30))[:, None]
        if ((steps * slopes).sum(axis=1) < tolerance).all():
            break

        trials = np.clip(points + steps, 0, 1)
        new_values, new_slopes = acquisition.with_slopes(trials)
        better = new_values > values
        if allows is not None:
            better &= allows(trials)

        steps = trials - points
        hessians.update(steps, (slopes - new_slopes) * moving, better)
        longest = np.where(better, np.minimum(GROWTH * longest, LONGEST_STEP), SHRINKAGE * _norms(steps))
        points[better] = trials[better]
        values[better] = new_values[better]
        slopes[better] = new_slopes[better]
    return points


class _InverseHessians:
    """BFGS's estimates, one for each search, of the negated function."""

    def __init__(self, scales: Floats, dimensions: int) -> None:
        self._identity = np.eye(dimensions)
        self._matrices = self._identity * scales[:, None, None]
        self._guessed = np.ones(len(scales), dtype=bool)  # no curvature has been seen yet

    def times(self, slopes: Floats) -> Floats:
        return (self._matrices @ slopes[..., None])[..., 0]

    def update(self, steps: Floats, changes: Floats, accepted: Bools) -> None:
        """From the accepted steps, and the changes of slope along them."""
        curvature = (steps * changes).sum(axis=1)
        curved = accepted & (curvature > 1e-14)
        first = curved & self._guessed
        if first.any():
            scales = curvature[first] / _norms(changes[first]) ** 2
            self._matrices[first] = self._identity * scales[:, None, None]
            self._guessed &= ~first
        scaled = steps / np.where(curved, curvature, np.inf)[:, None]  # zero leaves a matrix as it is
        left = self._identity - scaled[:, :, None] * changes[:, None, :]
        self._matrices = left @ self._matrices @ left.transpose(0, 2, 1)
        self._matrices += scaled[:, :, None] * steps[:, None, :]
        self._matrices[accepted & ~curved] *= GROWTH  # the slope is still steepening


def slide(
    acquisition: Acquisition, start: Floats, free: Bools, constraints: Callable[[Floats], Floats]
) -> Floats:
    """Points towards a maximum on the edge of the constraints, where `ascend` can only stop. By SLSQP.

    The search may end just outside, so the rows lead from its end back to the start.
    """
    # SLSQP's first step is the gradient itself.
    scale = max(1.0, _norms(acquisition.with_slopes(start[None])[1])[0] / FIRST_STEP)

    def whole(part: Floats) -> Floats:
        """The points with these free coordinates."""
        points = np.tile(start, (len(np.atleast_2d(part)), 1))
        points[:, free] = np.clip(part, 0, 1)
        return points

    def loss(part: Floats) -> tuple[float, Floats]:
        values, slopes = acquisition.with_slopes(whole(part))
        return min(-values[0], 1e3) / scale, -slopes[0, free] / scale  # finite even where worthless

    def slack(part: Floats) -> Floats:
        return -constraints(whole(part))[0]

    def slack_slopes(part: Floats) -> Floats:
        shifts = np.where(part > 0.5, -DIFFERENCE, DIFFERENCE)
        rows = constraints(whole(np.vstack([part, part + np.diag(shifts)])))
        return (rows[0] - rows[1:]).T / shifts

    found = minimize(
        loss,
        start[free],
        jac=True,
        method="SLSQP",
        bounds=[(0, 1)] * int(free.sum()),
        constraints={"type": "ineq", "fun": slack, "jac": slack_slopes},
        options={"maxiter": ITERATIONS, "ftol": TOLERANCE / scale},
    )
    end = whole(np.nan_to_num(found.x))
    return end + RETREATS[:, None] * (start - end)


def _norms(rows: Floats) -> Floats:
    return np.sqrt(np.einsum("ij,ij->i", rows, rows))
