"""Derivative-free Gauss-Newton steps in a trust region, about the best design of one basin.

It follows DFO-LS (Cartis, Fiala, Marteau & Roberts 2019), but its model is Kriging of all the evaluations
nearby. That model's error says when the geometry needs mending.
The constants were chosen on the development problems of benchmarks/peers/curves.py.
"""

from collections.abc import Callable
from functools import cached_property

import numpy as np
from scipy.optimize import minimize
from scipy.spatial.distance import cdist

from surrogate_tune.algorithms.auto import GEOMETRY, GLOBAL, INITIAL
from surrogate_tune.algorithms.auto.fit.evaluations import Evaluations
from surrogate_tune.algorithms.filling import allowed_region
from surrogate_tune.arrays import Bools, Floats
from surrogate_tune.core.space import Space
from surrogate_tune.models.rbf import Boundary
from surrogate_tune.models.residuals import ResidualModel, error_axes, in_span, neighbours

# Lengths are on the unit cube.
PROBE = 0.1  # the first step along each variable, as in DFO-LS
FIRST_RADIUS, LARGEST_RADIUS, LEAST_RADIUS = 0.3, 0.6, 1e-8
GROWTH, SHRINKAGE, AFTER_FAILURE = 2.0, 0.5, 0.75  # of the radius, from the length of the last step
MARGIN = 0.5  # standard errors by which a step stays inside the predicted constraints
CLEARANCE = 1e-7  # the least such margin, in a constraint's own size, against the solver's tolerance
SAFE_SIDE = 0.4  # on a boundary that is 1 at the last success and -1 at the first failure
NEAR = 0.4  # a design within this share of a step's length from its end makes a probe needless
REPEAT = 0.02  # likewise for a Gauss-Newton step
BESIDE = 0.3  # the length of a probe from a step's end, as a share of the step's
BACKTRACKING = 0.7 ** np.arange(6)
TRUSTED = 0.3  # the greatest relative error of a slope at which a small predicted gain is believed


def ordered(space: Space) -> Bools:
    """The variables along which residuals have slopes."""
    return np.array([range_.kind != "categorical" and not range_.held for range_ in space.ranges])


def least_steps(space: Space) -> Floats:
    """Along each variable, so as to reach its next value."""
    return np.array([range_.cell for range_ in space.ranges])


class Descent:
    """It moves the ordered variables that are active at the centre. Its `points` have only those columns."""

    def __init__(self, seen: Evaluations, centre: int) -> None:
        self._seen, self.centre = seen, centre
        space, designs = seen.task.variables, seen.calls.designs
        self._region = allowed_region(seen.task, designs[~seen.calls.pending])
        self._moved = ordered(space) & ~np.isnan(designs[centre])
        self._cells = least_steps(space)[self._moved]
        self._points = seen.points[:, self._moved]
        self._origin = self._points[centre]
        self._alike = (seen.points[:, ~self._moved] == seen.points[centre, ~self._moved]).all(axis=1)

        usable = np.flatnonzero(self._alike & seen.calls.succeeded)
        rows = usable[neighbours(self._points[usable], int(usable.searchsorted(centre)))]
        self._residuals = in_span(seen.residuals[rows])
        self._model = ResidualModel.fit(self._points[rows], self._residuals)
        self._coefficients = self._model.coefficients(self._residuals)
        self._jacobian = self._slopes(self._origin)
        self._limited = seen.limited(rows)
        self.radius, self._has_just_failed = self._replay()

    def _replay(self) -> tuple[float, bool]:
        """The radius that the basin's steps have led to, and whether one has failed since the last gain."""
        seen = self._seen
        rows = np.flatnonzero((seen.basins == seen.basins[self.centre]) & ~seen.calls.pending & self._alike)
        phases, succeeded = seen.calls["note.phase"], seen.calls.succeeded
        radius, has_failed, leader = FIRST_RADIUS, False, rows[0]
        for row in rows[1:]:
            length = float(np.linalg.norm(self._points[row] - self._points[leader]))
            is_step = phases[row] not in (INITIAL, GLOBAL, GEOMETRY) and row > len(self._origin)
            if seen.ranks[row] < seen.ranks[leader]:
                if is_step:
                    radius = min(max(SHRINKAGE * radius, GROWTH * length), LARGEST_RADIUS)
                leader, has_failed = row, False
            elif is_step and length <= GROWTH * max(radius, float(np.linalg.norm(self._cells))):
                shrinkage = SHRINKAGE if succeeded[row] else AFTER_FAILURE
                radius = shrinkage * min(radius, max(length, SHRINKAGE * radius))
                has_failed |= not succeeded[row]
        return radius, has_failed

    # Steps

    def step(self, tolerance: float, taken: Floats) -> Floats | None:
        """The model's best point in the trust region, if it promises more than `tolerance`."""
        point, gain = self._best
        if gain <= tolerance or self._is_under_way(point, taken):
            return None
        return self._on_cube(point[None])[0]

    def beside_step(self, tolerance: float, taken: Floats) -> Floats | None:
        """While that step is under way, spare workers measure the slopes at its end."""
        point, gain = self._best
        if gain <= tolerance:
            return None
        return self._probe(point, BESIDE * float(np.linalg.norm(point - self._origin)), taken)

    def _is_under_way(self, point: Floats, taken: Floats) -> bool:
        gaps = np.linalg.norm(self._under_way(taken) - point, axis=1)
        return bool((gaps <= NEAR * np.linalg.norm(point - self._origin)).any())

    def _under_way(self, taken: Floats) -> Floats:
        return np.vstack([self._points[self._seen.calls.pending], taken[len(self._points) :, self._moved]])

    @cached_property
    def _best(self) -> tuple[Floats, float]:
        """The point of the step, and its predicted gain."""
        if self.radius < LEAST_RADIUS or not len(self._origin):
            return self._origin, 0.0
        ends = [self._least_squares(self._origin, np.ones(len(self._origin), dtype=bool))]
        if self._cells.any():
            ends = [self._least_squares(own, self._cells == 0) for own in self._roundings(ends[0])]
        # Shorter steps stand in where a rule forbids the whole one, or it has been tried.
        points = np.vstack([self._origin + np.outer(BACKTRACKING, end - self._origin) for end in ends])
        points = self._untried(points, self._seen.points[~self._seen.calls.pending], near=REPEAT)
        if not len(points):
            return self._origin, 0.0
        gains = self._seen.sums[self.centre] - (self._predict(points) ** 2).sum(axis=1)
        return points[gains.argmax()], float(gains.max())

    def _roundings(self, point: Floats) -> Floats:
        """The nearest valid point, and its neighbours along each integer."""
        moves = np.diag(self._cells)[self._cells > 0]
        return self._placed(np.vstack([point, point + moves, point - moves]))

    def _least_squares(self, start: Floats, free: Bools) -> Floats:
        """By SLSQP, in coordinates that make the damped Gauss-Newton matrix the identity."""
        size, radius = float(np.linalg.norm(self._residuals[0])), self.radius
        if not (free.any() and size):
            return start
        slopes = self._jacobian[:, free] / size
        damping = np.linalg.norm(slopes.T @ self._residuals[0] / size) / radius
        curvatures, directions = np.linalg.eigh(slopes.T @ slopes)
        axes = np.zeros((len(start), free.sum()))
        axes[free] = directions / np.sqrt(np.maximum(curvatures, 0) + 0.1 * damping + 1e-9)

        def half_sum(z: Floats) -> tuple[float, Floats]:
            point = start + axes @ z
            residuals = self._predict(point[None])[0] / size
            return residuals @ residuals / 2, residuals @ self._slopes(point) @ axes / size

        def room(z: Floats) -> Floats:
            move = axes @ z
            point = (start + move)[free]
            return np.concatenate([[1 - move @ move / radius**2], point, 1 - point])

        def room_slopes(z: Floats) -> Floats:
            return np.vstack([-2 * (axes @ z) @ axes / radius**2, axes[free], -axes[free]])

        constraints = [{"type": "ineq", "fun": room, "jac": room_slopes}]
        if self._limits:
            constraints.append({"type": "ineq", "fun": lambda z: -self._excess(start + axes @ z)})
        options = {"maxiter": 40, "ftol": 1e-10, "eps": 1e-6}
        found = minimize(
            half_sum, np.zeros(free.sum()), jac=True, method="SLSQP", constraints=constraints, options=options
        )
        move = np.nan_to_num(axes @ found.x)
        return np.clip(start + move * radius / max(np.linalg.norm(move), radius), 0, 1)

    # Geometry

    def first_probe(self, taken: Floats) -> Floats | None:
        """While some variable's slope is little more than a guess: a step that would reveal it."""
        offsets = self._model.offsets * self._model.scale
        if np.linalg.matrix_rank(offsets, tol=LEAST_RADIUS) == len(self._origin):
            return None
        return self._probe(self._origin, PROBE, taken)

    def _probe(self, about: Floats, length: float, taken: Floats) -> Floats | None:
        """The step along one variable from `about` whose residuals are least known."""
        moves = np.diag(np.maximum(length, self._cells))
        points = self._untried(about + np.vstack([moves, -moves]), taken, about)
        if not len(points):
            return None
        model = self._model.including(self._under_way(taken))
        return self._on_cube(points)[model.uncertainty(points).argmax()]

    def check(self, rise: float, taken: Floats) -> Floats | None:
        """A point at which chi-square should be higher by `rise`, if the model is too unsure of one."""
        axes = error_axes(self._jacobian, rise, min(PROBE, max(self.radius, PROBE / 10)))
        points = self._untried(self._origin + np.vstack([axes, -axes]), taken)
        errors = np.linalg.norm(self._model.deviations(self._residuals)) * self._model.uncertainty(points)
        if not len(points) or errors.max() <= TRUSTED * np.sqrt(rise):
            return None
        return self._on_cube(points)[errors.argmax()]

    def stencil(self, taken: Floats) -> Floats | None:
        """The next point that central differences lack, at one standard error from the centre."""
        real = self._cells == 0
        if not real.any():
            return None
        axes = np.zeros((real.sum(), len(real)))
        axes[:, real] = error_axes(self._jacobian[:, real], self._seen.variance(self.centre))
        whitener = np.linalg.pinv(axes)
        points = self._untried(self._origin + np.vstack([axes, -axes]), taken, metric=whitener)
        return next(iter(self._on_cube(points)), None)

    # The model and its limits

    def _predict(self, points: Floats) -> Floats:
        return self._residuals[0] + self._model.basis(points) @ self._coefficients

    def _slopes(self, point: Floats) -> Floats:
        return (self._model.basis_slopes(point) @ self._coefficients).T

    def _excess(self, point: Floats) -> Floats:
        return np.concatenate([limit(point[None]).ravel() for limit in self._limits])

    @cached_property
    def _limits(self) -> list[Callable[[Floats], Floats]]:
        """Functions of points, met at <= 0."""
        limits: list[Callable[[Floats], Floats]] = []
        if len(self._limited.low):
            limits.append(self._predicted_excess)
        if self._region.is_constrained or self._region.space.interior is not None:
            limits.append(lambda points: self._region.constraints(self._on_cube(points)) + CLEARANCE)
        # A lone failure must not bar the way for good, so each gain earns one step that ignores them.
        if self._has_just_failed:
            rows = np.flatnonzero(self._alike & ~self._seen.calls.pending)
            rows = rows[neighbours(self._points[rows], int(rows.searchsorted(self.centre)))]
            succeeded = self._seen.calls.succeeded[rows]
            if (~succeeded).sum() > 1:
                boundary = Boundary(self._points[rows], succeeded)
                limits.append(lambda points: SAFE_SIDE - boundary.predict(points))
        return limits

    def _predicted_excess(self, points: Floats) -> Floats:
        values, low, high = self._limited.values, self._limited.low, self._limited.high
        mean = values[0] + self._model.basis(points) @ self._model.coefficients(values)
        margin = MARGIN * np.outer(self._model.uncertainty(points), self._model.deviations(values))
        margin = np.minimum(margin + CLEARANCE, (high - low) / 4)
        return np.hstack([mean + margin - high, (low - mean + margin)[:, np.isfinite(low)]])

    # Between its points and valid designs

    def _on_cube(self, points: Floats) -> Floats:
        whole = np.tile(self._seen.points[self.centre], (len(points), 1))
        whole[:, self._moved] = np.clip(points, 0, 1)
        return self._region.space.repair(whole)

    def _placed(self, points: Floats) -> Floats:
        """Where their designs lie, after clipping and rounding."""
        return self._region.space.to_unit(self._region.designs(self._on_cube(points)))[:, self._moved]

    def _untried(
        self,
        points: Floats,
        taken: Floats,
        start: Floats | None = None,
        metric: Floats | None = None,
        near: float = NEAR,
    ) -> Floats:
        """Those that are allowed, and not much like a step from `start` that is already among `taken`."""
        points = self._placed(points)
        points = points[self._region.allows(self._on_cube(points))]
        start = self._origin if start is None else start
        metric = np.eye(len(start)) if metric is None else metric
        alike = (taken[:, ~self._moved] == self._seen.points[self.centre, ~self._moved]).all(axis=1)
        steps, known = (points - start) @ metric, (taken[alike][:, self._moved] - start) @ metric
        return points[cdist(steps, known).min(axis=1) > near * np.linalg.norm(steps, axis=1)]
