"""Local searches for the maxima of a smooth criterion on the unit cube."""

from collections.abc import Callable
from typing import NamedTuple, Protocol

import numpy as np

from surrogate_tune.arrays import Bools, Floats

ITERATIONS = 25
FIRST_STEP, LONGEST_STEP = 0.02, 0.5
TOLERANCE = 1e-4  # the gain in the criterion, a logarithm, that is not worth another step


class Pace(NamedTuple):
    first_step: float = FIRST_STEP
    iterations: int = ITERATIONS
    tolerance: float = TOLERANCE


class Criterion(Protocol):
    def values(self, points: Floats) -> Floats:
        """Minus infinity where a point is worthless."""

    def with_slopes(self, points: Floats) -> tuple[Floats, Floats]:
        """The values and their gradients."""


def ascend(
    criterion: Criterion,
    starts: Floats,
    free: Bools,
    allows: Callable[[Floats], Bools] | None = None,
    pace: Pace = Pace(),  # noqa: B008
) -> Floats:
    """BFGS in the `free` coordinates from all starts in step, which share each call of the criterion."""
    points, identity = starts.copy(), np.eye(starts.shape[1])
    values, slopes = criterion.with_slopes(points)
    inverses = identity * (pace.first_step / (_norms(slopes * free) + 1e-12))[:, None, None]
    fresh = np.ones(len(points), dtype=bool)
    reach = np.full(len(points), LONGEST_STEP)
    for _ in range(pace.iterations):
        moving = free & np.where(slopes > 0, points < 1, points > 0)
        steps = (inverses @ (slopes * moving)[..., None])[..., 0] * moving
        steps *= np.minimum(1, reach / (_norms(steps) + 1e-30))[:, None]
        if ((steps * slopes).sum(axis=1) < pace.tolerance).all():
            break
        trials = np.clip(points + steps, 0, 1)
        new_values, new_slopes = criterion.with_slopes(trials)
        better = new_values > values
        if allows is not None:
            better &= allows(trials)
        steps, change = trials - points, (slopes - new_slopes) * moving
        curvature = (steps * change).sum(axis=1)
        curved = better & (curvature > 1e-14)
        first = curved & fresh
        if first.any():
            inverses[first] = identity * (curvature[first] / _norms(change[first]) ** 2)[:, None, None]
            fresh &= ~first
        scaled = steps / np.where(curved, curvature, np.inf)[:, None]
        left = identity - scaled[:, :, None] * change[:, None, :]
        inverses = left @ inverses @ left.transpose(0, 2, 1) + scaled[:, :, None] * steps[:, None, :]
        inverses[better & ~curved] *= 3  # the slope is still steepening
        reach = np.where(better, np.minimum(3 * reach, LONGEST_STEP), 0.3 * _norms(steps))
        points[better], values[better], slopes[better] = (
            trials[better],
            new_values[better],
            new_slopes[better],
        )
    return points


def slide(
    criterion: Criterion, start: Floats, free: Bools, constraints: Callable[[Floats], Floats]
) -> Floats:
    """Points towards a maximum on the edge of the constraints, where `ascend` can only stop.

    The search may end just outside, so the rows lead from its end back to the start.
    """
    from scipy.optimize import minimize

    def whole(part: Floats) -> Floats:
        points = np.tile(start, (len(np.atleast_2d(part)), 1))
        points[:, free] = np.clip(part, 0, 1)
        return points

    def loss(part: Floats) -> tuple[float, Floats]:
        values, slopes = criterion.with_slopes(whole(part))
        return min(-values[0], 1e3) / scale, -slopes[0, free] / scale

    def margin_slopes(part: Floats) -> Floats:
        shifts = np.where(part > 0.5, -1e-6, 1e-6)
        rows = constraints(whole(np.vstack([part, part + np.diag(shifts)])))
        return (rows[0] - rows[1:]).T / shifts

    # SLSQP's first step is the gradient itself.
    scale = max(1.0, _norms(criterion.with_slopes(start[None])[1])[0] / FIRST_STEP)
    found = minimize(
        loss,
        start[free],
        jac=True,
        method="SLSQP",
        bounds=[(0, 1)] * int(free.sum()),
        constraints={"type": "ineq", "fun": lambda part: -constraints(whole(part))[0], "jac": margin_slopes},
        options={"maxiter": ITERATIONS, "ftol": TOLERANCE / scale},
    )
    end = whole(np.nan_to_num(found.x))
    return end + np.array([0, 1e-6, 1e-4, 1e-3, 0.01, 0.03, 0.1, 0.3, 0.6])[:, None] * (start - end)


def _norms(rows: Floats) -> Floats:
    return np.sqrt(np.einsum("ij,ij->i", rows, rows))
