"""The part of the unit cube that tight rules allow: projection onto it, and uniform draws from it.

A dozen shares that add up to at most 1 fill two billionths of their cube, and shares that add up to exactly 1
fill none of it. So points are projected onto the rules' edges by Newton's method, and from there spread
evenly by Metropolis walks.
"""

from functools import cached_property, lru_cache
from typing import TYPE_CHECKING

import numpy as np

from surrogate_tune.arrays import Bools, Floats
from surrogate_tune.core.space.conditions import Column, holds
from surrogate_tune.core.space.margins import clauses, margin
from surrogate_tune.core.space.ranges import Range
from surrogate_tune.core.space.syntax import parse

if TYPE_CHECKING:
    from surrogate_tune.core.space.space import Space

TIGHT = 0.02  # rules that allow less of the cube are tight; with more, rejection is quick and is exact
PILOT = 4096  # draws that measure the share
WALKERS = 256
# Steps of a walk, for each range that the rules name. tests/core/space/test_interior.py checks the result.
BURN_IN, STEPS = 50, 4
ITERATIONS = 20  # of a projection; each may meet further edges
DIFFERENCE = 1e-6  # the step of finite differences along a continuous range
CLEARANCE = 1e-9  # from an edge, so that the user's own sum does not round to the wrong side of it
BAND = 1e-7  # stands for an equality in a search that takes only inequalities
RIDGE = 1e-10  # keeps Newton's equations solvable where edges are parallel, or cannot be left


@lru_cache(maxsize=16)  # a worker gets a new copy of the space with every proposal
def interior_of(space: "Space", defaults: bool) -> "Interior | None":
    """None if the rules are loose, or if no allowed point can be found."""
    if not any(parse(rule).names for rule in space.forbidden):
        return None
    # Fixed streams, here and below, keep the interior a function of the space.
    points = np.random.default_rng(0).random((PILOT, len(space)))
    if space.from_unit(points, defaults)[1].mean() >= TIGHT:
        return None
    interior = Interior(space, defaults)
    return interior if len(interior.founders) else None


class Interior:
    def __init__(self, space: "Space", defaults: bool) -> None:
        """With `defaults`, the ranges that have a default stay at it."""
        self._space, self._defaults = space, defaults
        self._clauses = [clause for rule in space.forbidden for clause in clauses(parse(rule))]
        self._equalities = np.array([clause.kind == "!=" for clause in self._clauses])
        self._named = {name for clause in self._clauses for name in clause.names}
        tied = space.lineage(self._named | {range_.name for range_ in space.ranges if range_.dependent})
        # The other coordinates cannot make a point forbidden.
        self._axes = np.flatnonzero([name in tied for name in space.names])
        ranges = [space.ranges[axis] for axis in self._axes]
        self._cells = np.array([range_.cell or _last_digit(range_) for range_ in ranges])
        self._ordered = np.array([range_.kind != "categorical" for range_ in ranges])
        self._widths = np.array([_width(range_) for range_ in ranges])

    def allows(self, points: Floats) -> Bools:
        return self._space.from_unit(points, self._defaults)[1]

    def excesses(self, points: Floats) -> Floats:
        """How far the points are beyond each edge, as constraints for a gradient search: at most 0 is met."""
        margins = self._margins(self._columns(points), len(points))
        margins = np.where(np.isfinite(margins), margins, -1.0)  # such a rule has no edge to follow
        equal = margins[:, self._equalities]
        return np.column_stack([margins[:, ~self._equalities], equal - BAND, -equal - BAND])

    # Projection

    def project(self, points: Floats) -> Floats:
        """The nearest allowed points. Some may stay forbidden, as where an edge is curved or jagged.

        An active-set method: an edge or a face of the cube, once met, is kept to for the later iterations.
        """
        points, rng = points.copy(), np.random.default_rng(0)
        rows = np.flatnonzero(~self.allows(points))
        active = np.zeros((len(points), len(self._clauses)), dtype=bool)
        free = np.tile(self._ordered, (len(points), 1))
        for _ in range(ITERATIONS):
            if not len(rows):
                break
            broken = self._broken(points[rows])
            active[rows] |= broken | self._equalities
            steps = self._newton_steps(points[rows], broken, active[rows], free[rows], rng)
            moved = points[np.ix_(rows, self._axes)] + steps
            points[np.ix_(rows, self._axes)] = np.clip(moved, 0, 1)
            free[rows] &= (moved >= 0) & (moved <= 1)
            # Where what is kept to leaves no way on, start afresh from here.
            stuck = rows[np.abs(steps).max(axis=1) < CLEARANCE]
            active[stuck], free[stuck] = False, self._ordered
            rows = rows[~self.allows(points[rows])]
        return points

    def _newton_steps(
        self, points: Floats, broken: Bools, active: Bools, free: Bools, rng: np.random.Generator
    ) -> Floats:
        """The shortest steps in the `free` axes that mend the `broken` clauses and keep to the `active`."""
        margins, slopes = self._linearised(points)
        slopes *= active[:, :, None] & free[:, None, :]
        norms = np.linalg.norm(slopes, axis=2)
        usable = broken & (norms > 0) & np.isfinite(margins)
        norms[norms == 0] = 1.0
        normals, distances = slopes / norms[:, :, None], np.where(usable, margins / norms, 0.0)

        # Integers that must differ are at no distance from their edge, yet need a whole cell to leave it.
        jumps = np.where(normals != 0, np.abs(normals) * self._cells, np.inf).min(axis=2)
        crossing = usable & ~self._equalities
        distances = np.where(crossing, np.maximum(distances + CLEARANCE, jumps), distances)

        # Uneven weights let one integer take a whole step, where even ones would move none or all.
        weights = np.where(self._cells > 0, rng.exponential(size=free.shape) ** 2, 1.0)
        weighted = normals * weights[:, None, :]
        gram = weighted @ normals.transpose(0, 2, 1) + RIDGE * np.eye(len(self._clauses))
        multipliers = np.linalg.solve(gram, distances[:, :, None])
        return -(weighted * multipliers).sum(axis=1)

    def _linearised(self, points: Floats) -> tuple[Floats, Floats]:
        """The margins (points, clauses) and their slopes (points, clauses, axes), by finite differences."""
        count, axes = len(points), len(self._axes)
        shifts = np.where(points[:, self._axes] > 0.5, -1, 1) * np.maximum(self._cells, DIFFERENCE)
        shifted = np.repeat(points[:, None], 1 + axes, axis=1)
        shifted[:, 1 + np.arange(axes), self._axes] += shifts
        shifted = np.clip(shifted, 0, 1).reshape(-1, points.shape[1])
        margins = self._margins(self._columns(shifted), len(shifted)).reshape(count, 1 + axes, -1)
        with np.errstate(invalid="ignore"):
            slopes = (margins[:, 1:] - margins[:, :1]) / shifts[:, :, None]
        return margins[:, 0], np.where(np.isfinite(slopes), slopes, 0.0).transpose(0, 2, 1)

    def _columns(self, points: Floats) -> dict[str, Column]:
        codes = self._space.from_unit(points, self._defaults)[0]
        pairs = zip(self._space.ranges, codes.T, strict=True)
        return {range_.name: range_.column(own) for range_, own in pairs if range_.name in self._named}

    def _margins(self, columns: dict[str, Column], count: int) -> Floats:
        return np.column_stack([np.broadcast_to(margin(clause, columns), count) for clause in self._clauses])

    def _broken(self, points: Floats) -> Bools:
        columns, count = self._columns(points), len(points)
        return np.column_stack([np.broadcast_to(holds(clause, columns), count) for clause in self._clauses])

    # Sampling

    @cached_property
    def founders(self) -> Floats:
        """Allowed points, most of them on an edge."""
        return self._projected_draws(WALKERS, np.random.default_rng(0))

    def draw(self, count: int, rng: np.random.Generator) -> Floats:
        """Allowed points, close to uniform."""
        starts = self._walkers[rng.integers(WALKERS, size=count)]
        walked = self._walk(starts, STEPS, rng, self._walkers)
        # No straight step stays on a curved equality. There, projections have to do.
        unmoved = np.flatnonzero(np.abs(walked - starts).max(axis=1) < DIFFERENCE)
        fresh = self._projected_draws(len(unmoved), rng)
        walked[unmoved[: len(fresh)]] = fresh
        points = rng.random(walked.shape)
        points[:, self._axes] = walked[:, self._axes]
        return points

    def _projected_draws(self, count: int, rng: np.random.Generator) -> Floats:
        points = self.project(rng.random((count, len(self._space))))
        return points[self.allows(points)]

    @cached_property
    def _walkers(self) -> Floats:
        starts = self.founders[np.arange(WALKERS) % len(self.founders)]
        return self._walk(starts, BURN_IN, np.random.default_rng(1))

    def _walk(
        self, starts: Floats, sweeps: int, rng: np.random.Generator, peers: Floats | None = None
    ) -> Floats:
        """Metropolis's rule for a uniform density: a symmetric move is taken whenever it is allowed."""
        points = starts.copy()
        for _ in range(sweeps * max(len(self._axes), 8)):  # few ranges need as many steps as eight
            others = (points if peers is None else peers)[:, self._axes]
            trials = points.copy()
            trials[:, self._axes] += self._moves(len(points), others, rng)
            taken = ((trials >= 0) & (trials <= 1)).all(axis=1)
            taken &= self.allows(np.clip(trials, 0, 1))
            points[taken] = trials[taken]
        return points

    def _moves(self, count: int, peers: Floats, rng: np.random.Generator) -> Floats:
        """Of three kinds in equal shares, each on the scale of the `peers`."""
        rows, axes = np.arange(count), len(self._axes)
        first, second = rng.integers(axes, size=(2, count))
        kinds = rng.integers(3, size=count)

        # Along one axis. Some moves are long, to reach another category or another piece of the region.
        scales = np.maximum(peers.std(axis=0), self._cells)
        lengths = np.where(rng.random(count) < 0.1, 0.5, scales[first]) * rng.standard_normal(count)
        moves = np.zeros((count, axes))
        moves[rows, first] = lengths

        # From one range to another, which keeps their sum.
        exchanged = lengths * self._widths[first] / self._widths[second]
        moves[rows, second] -= np.where(kinds == 1, exchanged, 0.0)

        # Along the difference of two peers, as in differential evolution, which follows any narrow band.
        plus, minus = peers[rng.integers(len(peers), size=(2, count))]
        shares = 2 / axes * rng.standard_normal((count, 1))
        return np.where(kinds[:, None] == 2, shares * (plus - minus), moves)


def _width(range_: Range) -> float:
    """What the unit interval spans of the range's numbers; 1 where that is not a fixed, positive length."""
    if range_.dependent or range_.listed or range_.held:
        return 1.0
    return float(range_.high) - float(range_.low) + range_.spacing


def _last_digit(range_: Range) -> float:
    """The width in the unit interval of one value that `digits` leaves; zero without them."""
    return 0.0 if range_.digits is None else min(10.0**-range_.digits / _width(range_), 1.0)
