"""The search for the design at which a criterion is greatest."""

from collections.abc import Callable
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np
from scipy.spatial.distance import cdist

from surrogate_tune.algorithms.ascent import Criterion, Pace, ascend, slide
from surrogate_tune.algorithms.criteria import SPACING
from surrogate_tune.arrays import Bools, Floats
from surrogate_tune.problems.base import Problem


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


@dataclass(frozen=True)
class Effort:
    """Of the search for a criterion's maximum."""

    uniform: tuple[int, int] = (600, 12)  # candidates, and the gradient searches that start from their best
    near: tuple[int, int] = (300, 6)  # the same, around the centres
    steps: tuple[float, float] = (10**-3.5, 10**-0.3)  # the least and greatest sd of a move from a centre
    rounds: int = 8  # of moves from the best, where there are no gradients
    pace: Pace = field(default_factory=Pace)


THOROUGH = Effort()


def maximise(
    criterion: Criterion, region: Region, centres: Floats, rng: np.random.Generator, effort: Effort = THOROUGH
) -> Floats | None:
    """The best point found in the region, or None if the criterion is nowhere positive.

    Gradient searches start from the best of many candidates. Some are drawn around `centres`, the best points
    so far, where late in a search the peaks are too narrow for uniform candidates to find.
    """

    def best_of(points: Floats, count: int) -> Floats:
        points = region.admit(points)
        values = criterion.values(points)
        order = np.argsort(-values, kind="stable")[:count]
        return points[order[values[order] > -np.inf]]

    def improved(before: Floats, *candidates: Floats) -> Floats:
        """Where an error is round-off, a point that was worth something may underflow when judged again."""
        found = best_of(np.vstack(candidates), 3)
        return found if len(found) else before

    starts = centres[:0]
    if effort.uniform[0]:
        starts = best_of(rng.random((effort.uniform[0], centres.shape[1])), effort.uniform[1])
    starts = np.vstack([starts, best_of(_around(centres, effort, rng), effort.near[1])])
    if not len(starts):
        return None
    ends = starts[:0]
    if region.smooth.any():
        walls = region.allows if region.limited or not region.problem.variables.is_box else None
        ends = ascend(criterion, starts, region.smooth, walls, effort.pace)
    best = improved(starts, ends, starts)
    if region.limited and region.smooth.any():
        slid = [slide(criterion, point, region.smooth, region.constraints) for point in best[:2]]
        best = improved(best, best, *slid)
    if not region.plain:
        # No gradient leads to another integer, or along the edge of a rule.
        for _ in range(effort.rounds):
            best = improved(best, best, _around(best, effort, rng, 0.5))
    return best[0]


def _around(centres: Floats, effort: Effort, rng: np.random.Generator, share: float = 1.0) -> Floats:
    """Points at all distances from the centres, with about `share` of their coordinates moved."""
    count, (least, most) = effort.near[0], np.log10(effort.steps)
    steps = rng.standard_normal((count, centres.shape[1])) * 10 ** rng.uniform(least, most, (count, 1))
    if share < 1:
        steps *= rng.random(steps.shape) < share
    return centres[np.arange(count) % len(centres)] + steps
