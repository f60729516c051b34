"""Choosing the next design by a criterion on a surrogate, whatever the surrogate.

Criteria are logarithms, so factors add and a search still has a slope where improvement is unlikely.
"""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import Protocol

import numpy as np
from scipy.spatial.distance import cdist
from scipy.special import log_ndtr, ndtr

from surrogate_tune.algorithms.ascent import Criterion, ascend, slide
from surrogate_tune.arrays import Bools, Floats
from surrogate_tune.problems.base import Problem
from surrogate_tune.space import Space
from surrogate_tune.space.encoding import features

SPACING = 1e-5  # on the unit cube; a design nearer than this to another is a duplicate
CANDIDATES = 600
STARTS = 12
SHARPNESS = 4  # the power of the squared distance by which an outcome's vote decays


class Surrogate(Protocol):
    def predict(self, points: Floats) -> tuple[Floats, Floats]:
        """The prediction and its standard error, which is positive."""

    def predict_with_slopes(self, points: Floats) -> tuple[Floats, Floats, Floats, Floats]:
        """As `predict`, followed by the gradients of both."""


def weighted_improvement(gain: Floats, error: Floats, weight: float = 0.5) -> tuple[Floats, Floats, Floats]:
    """Eq. 13 of Sobester et al. (2005), and its derivatives by `gain` and `error`.

    `gain` is the best value minus the prediction. A weight of 0.5 gives half the expected improvement. With
    no error it is the limit, weight x gain where that is positive.
    """
    z = np.clip(gain / np.maximum(error, 1e-150), -40, 40)
    below, density = ndtr(z), np.exp(-0.5 * z * z) / np.sqrt(2 * np.pi)
    tilt = (2 * weight - 1) * z * density
    value = weight * gain * below + (1 - weight) * error * density
    return value, weight * below + tilt, (1 - weight) * density - z * tilt


@dataclass(frozen=True)
class Improvement:
    """The weighted expected improvement on `best`."""

    model: Surrogate
    best: float
    weight: float = 0.5

    def values(self, points: Floats) -> Floats:
        mean, error = self.model.predict(points)
        return _log(weighted_improvement(self.best - mean, error, self.weight)[0])

    def with_slopes(self, points: Floats) -> tuple[Floats, Floats]:
        mean, error, mean_slope, error_slope = self.model.predict_with_slopes(points)
        value, by_gain, by_error = weighted_improvement(self.best - mean, error, self.weight)
        slope = by_error[:, None] * error_slope - by_gain[:, None] * mean_slope
        return _log(value), slope / np.where(value > 1e-200, value, np.inf)[:, None]


@dataclass(frozen=True)
class Below:
    """The probability that a response is at most `limit`."""

    model: Surrogate
    limit: float = 0.0

    def values(self, points: Floats) -> Floats:
        mean, error = self.model.predict(points)
        return log_ndtr((self.limit - mean) / error)

    def with_slopes(self, points: Floats) -> tuple[Floats, Floats]:
        mean, error, mean_slope, error_slope = self.model.predict_with_slopes(points)
        z = (self.limit - mean) / error
        near = np.maximum(z, -1e3)  # beyond, the difference below cancels, and the ratio is -z
        ratio = np.exp(-0.5 * near * near - log_ndtr(near)) / np.sqrt(2 * np.pi) + (near - z)
        return log_ndtr(z), -(ratio / error)[:, None] * (mean_slope + z[:, None] * error_slope)


@dataclass(frozen=True)
class Success:
    """The chance that an evaluation works: a vote of those so far, in which the nearest count most."""

    points: Floats
    succeeded: Bools

    def values(self, points: Floats) -> Floats:
        return self.with_slopes(points)[0]

    def with_slopes(self, points: Floats) -> tuple[Floats, Floats]:
        squares = cdist(points, self.points, "sqeuclidean") + SPACING**2
        votes = squares**-SHARPNESS
        good = votes * self.succeeded
        good_total, total = good.sum(axis=1, keepdims=True), votes.sum(axis=1, keepdims=True)
        terms = 2 * SHARPNESS * (good / good_total - votes / total) / squares
        return np.log(good_total / total)[:, 0], terms @ self.points - terms.sum(axis=1)[:, None] * points


@dataclass(frozen=True)
class Product:
    factors: tuple[Criterion, ...]

    def values(self, points: Floats) -> Floats:
        return sum((factor.values(points) for factor in self.factors[1:]), self.factors[0].values(points))

    def with_slopes(self, points: Floats) -> tuple[Floats, Floats]:
        values, slopes = zip(*(factor.with_slopes(points) for factor in self.factors), strict=True)
        return sum(values[1:], values[0]), sum(slopes[1:], slopes[0])


def seen(space: Space, points: Floats) -> Floats:
    """Points of the unit cube in the coordinates of a model that was fitted to `features`."""
    return features(space, space.from_unit(points)[0])


@dataclass(frozen=True)
class Encoded:
    """A criterion on `features`, as one on the unit cube. Its slopes hold for real variables."""

    criterion: Criterion
    space: Space

    @classmethod
    def of(cls, criterion: Criterion, space: Space) -> Criterion:
        differs = any(range_.kind == "categorical" or range_.parents for range_ in space.ranges)
        return cls(criterion, space) if differs else criterion

    def values(self, points: Floats) -> Floats:
        return self.criterion.values(seen(self.space, points))

    def with_slopes(self, points: Floats) -> tuple[Floats, Floats]:
        codes = self.space.from_unit(points)[0]
        values, slopes = self.criterion.with_slopes(features(self.space, codes))
        widths = [
            len(r.values) if r.kind == "categorical" else 1 + bool(r.parents) for r in self.space.ranges
        ]
        return values, slopes[:, np.cumsum([0, *widths[:-1]])] * ~np.isnan(codes)


@dataclass(frozen=True)
class Region:
    """Where the next design may lie."""

    problem: Problem
    taken: Floats  # points of the unit cube
    clearance: Floats | float = SPACING  # around each of them
    limits: tuple[Callable[[Floats], Floats], ...] = ()  # further constraints on points, met when <= 0

    @cached_property
    def smooth(self) -> Bools:
        """The variables along which a gradient can be followed."""
        return np.array([range_.kind == "real" for range_ in self.problem.variables.ranges])

    @cached_property
    def limited(self) -> bool:
        """Whether any constraint has values, as opposed to a rule that only says yes or no."""
        return bool(self.constraints(self.taken[:1]).size)

    def constraints(self, points: Floats) -> Floats:
        cheap = self.problem.cheap_constraints(self.problem.variables.from_unit(points)[0])
        return np.column_stack([cheap, *(limit(points) for limit in self.limits)])

    def allows(self, points: Floats) -> Bools:
        allowed = self.problem.variables.from_unit(points)[1]
        if self.limited and allowed.any():
            allowed[allowed] = (self.constraints(points[allowed]) <= 0).all(axis=1)
        return allowed

    @cached_property
    def plain(self) -> bool:
        """Whether every point of the cube is a design as it stands, and breaks no rule."""
        variables = self.problem.variables
        return variables.is_box and all(r.kind == "real" and r.digits is None for r in variables.ranges)

    def admit(self, points: Floats) -> Floats:
        """The points, moved to where their designs lie, that are allowed and are no duplicates there."""
        points, variables = np.clip(points, 0, 1), self.problem.variables
        if not self.plain:
            codes, allowed = variables.from_unit(points)
            points = variables.to_unit(codes[allowed])
        if self.limited or not self.plain:
            points = points[self.allows(points)]
        return points[(cdist(points, self.taken, "sqeuclidean") >= np.square(self.clearance)).all(axis=1)]


def maximise(
    criterion: Criterion, region: Region, centres: Floats, rng: np.random.Generator
) -> Floats | None:
    """The best point found in the region, or None if the criterion is nowhere positive.

    Gradient searches start from the best of many candidates. Half are drawn around `centres`, the best points
    so far, where late in a search the peaks are too narrow for uniform candidates to find.
    """

    def best_of(points: Floats, count: int) -> Floats:
        points = region.admit(points)
        values = criterion.values(points)
        order = np.argsort(-values, kind="stable")[:count]
        return points[order[values[order] > -np.inf]]

    uniform = rng.random((CANDIDATES, centres.shape[1]))
    starts = np.vstack(
        [best_of(uniform, STARTS), best_of(_around(centres, CANDIDATES // 2, rng), STARTS // 2)]
    )
    if not len(starts):
        return None
    if region.smooth.any():
        walls = region.allows if region.limited or not region.problem.variables.is_box else None
        starts = np.vstack([ascend(criterion, starts, region.smooth, walls), starts])
    best = best_of(starts, 3)
    if region.limited and region.smooth.any():
        slid = [slide(criterion, point, region.smooth, region.constraints) for point in best[:2]]
        best = best_of(np.vstack([best, *slid]), 3)
    if not region.plain:
        # No gradient leads to another integer, or along the edge of a rule.
        for _ in range(8):
            best = best_of(np.vstack([best, _around(best, CANDIDATES // 2, rng, 0.5)]), 3)
    return best[0]


def _around(centres: Floats, count: int, rng: np.random.Generator, share: float = 1.0) -> Floats:
    """Points at all distances from the centres, with about `share` of their coordinates moved."""
    steps = rng.standard_normal((count, centres.shape[1])) * 10 ** rng.uniform(-3.5, -0.3, (count, 1))
    if share < 1:
        steps *= rng.random(steps.shape) < share
    return centres[np.arange(count) % len(centres)] + steps


def _log(values: Floats) -> Floats:
    return np.log(values, out=np.full(len(values), -np.inf), where=values > 0)
