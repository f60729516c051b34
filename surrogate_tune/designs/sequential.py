"""Designs that grow one point at a time, without knowing their final size."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Literal

import numpy as np

from surrogate_tune.arrays import Floats
from surrogate_tune.designs.layout import Layout
from surrogate_tune.designs.openings import Openings
from surrogate_tune.designs.region import Region

Score = Callable[[Floats], Floats]  # of each candidate; larger is better
Criterion = Literal["aggregate", "intersite", "projected", "phi_p"]
# A method gives the next point, or None if it found no allowed one.
Method = Callable[[Layout, np.random.Generator], Floats | None]

CHUNK = 2**16  # candidates in memory at once
FULL_EFFORT = 2000  # coordinates in a design; beyond that the hybrid searches less, as each trial costs more
SWEEPS, MOVES = 12, 4000  # of a refinement: moves for each point, and in all


@dataclass(frozen=True)
class MonteCarlo:
    """The best of k n uniform candidates (section 3)."""

    candidates: int = 50  # k
    criterion: Criterion = "aggregate"
    limit: int | None = 20_000  # on k n, or the cost is cubic

    def __call__(self, layout: Layout, rng: np.random.Generator) -> Floats | None:
        total = self.candidates * layout.count
        total = min(total, self.limit or total)
        score = getattr(layout, self.criterion)
        sizes = (min(CHUNK, total - start) for start in range(0, total, CHUNK))
        winners = [_best(layout, score, rng.random((size, layout.dimensions))) for size in sizes]
        return _first(_best(layout, score, np.vstack(winners)))


@dataclass(frozen=True)
class Threshold:
    """The farthest of k n candidates that keep a projected distance of alpha / n (Crombecq et al. 2011)."""

    candidates: int = 100
    criterion: Criterion = "intersite"
    limit: int = 10_000
    alpha: float = 0.5

    def __call__(self, layout: Layout, rng: np.random.Generator) -> Floats | None:
        drawn = Openings(layout, self.alpha).sample(min(self.candidates * layout.count, self.limit), rng)
        return _first(_best(layout, getattr(layout, self.criterion), drawn))


@dataclass(frozen=True)
class Hybrid:
    """The threshold method's best candidates, each improved by a local search (section 4)."""

    candidates: int = 100
    criterion: Criterion = "intersite"
    limit: int = 2000
    alpha: float = 0.52
    starts: int = 12
    trials: int = 16  # for each start, in each round
    rounds: int = 8
    refined: bool = False  # whether `extend` ends with `refine`

    def __call__(self, layout: Layout, rng: np.random.Generator) -> Floats | None:
        openings, score = self._openings(layout), getattr(layout, self.criterion)
        effort = min(1, max(FULL_EFFORT / (layout.count * layout.dimensions), 1 / 4))
        drawn = openings.sample(int(effort * min(self.candidates * layout.count, self.limit)), rng)
        points = _best(layout, score, drawn, math.ceil(effort * self.starts))
        if not len(points):
            return None
        scores = score(points)
        for step in np.geomspace(0.2, 0.02, self.rounds):
            moved, tried = _nearby(layout, openings, score, points, np.full(self.trials, step), rng)
            better = tried > scores
            points[better], scores[better] = moved[better], tried[better]
        return points[scores.argmax()]

    def refine(self, layout: Layout, fixed: int, rng: np.random.Generator) -> Floats:
        """The points after the first `fixed`, each searched again with all the others in place.

        A point placed early could not know of the later ones. No move brings two points nearer than the
        mover's nearest was. They are returned farthest first, so that a part of them is spread out too.
        """
        points, places = layout.points.copy(), layout.places.copy()
        count, steps = layout.count - fixed, np.geomspace(0.5, 0.01, 4 * self.trials)
        for move in range(min(SWEEPS * count, max(MOVES, count)) if count > 1 else 0):
            row = fixed + move % count
            others = Layout(np.delete(points, row, axis=0), layout.region, np.delete(places, row, axis=0))
            point, score = points[row : row + 1], getattr(others, self.criterion)
            moved, tried = _nearby(others, self._openings(others), score, point, steps, rng)
            if tried[0] > score(point)[0]:
                layout.region.take(moved[0])
                points[row], places[row] = moved[0], layout.region.place(moved)[0]
        return points[_farthest_first(places, fixed)]

    def _openings(self, layout: Layout) -> Openings:
        return Openings(layout, self.alpha)


REFINED = Hybrid(alpha=0.58, refined=True)  # moving points wins back what a wider threshold costs


def extend(
    points: Floats,
    count: int,
    rng: np.random.Generator,
    method: Method | None = None,
    region: Region | None = None,
) -> Floats:
    """`count` new points for a design, which may have no rows yet; fewer if the region is used up."""
    method, layout = method or REFINED, Layout(points, region or Region(points.shape[1]))
    for _ in range(count):
        point = method(layout, rng) if layout.count else _start(layout, rng)
        if point is None:
            left = layout.region.remaining(rng)
            if not len(left):
                break
            point = left[layout.intersite(left).argmax() if layout.count else 0]
        layout.region.take(point)
        layout = layout.plus(point)
    if isinstance(method, Hybrid) and method.refined:
        return method.refine(layout, len(points), rng)
    return layout.points[len(points) :]


def _start(layout: Layout, rng: np.random.Generator) -> Floats | None:
    point = rng.random((1, layout.dimensions))
    return _first(point[layout.region.allows(point)])


def _best(layout: Layout, score: Score, candidates: Floats, count: int = 1) -> Floats:
    """The best that the region allows. It is asked about few at first, since its rules may be slow."""
    ranked = candidates[np.argsort(-score(candidates), kind="stable")]
    found, start, size = ranked[:0], 0, 8 * count
    while len(found) < count and start < len(ranked):
        some = ranked[start : start + size]
        found, start, size = np.vstack([found, some[layout.region.allows(some)]]), start + size, 4 * size
    return found[:count]


def _nearby(
    layout: Layout, openings: Openings, score: Score, points: Floats, steps: Floats, rng: np.random.Generator
) -> tuple[Floats, Floats]:
    """Each point's best trial, and its score. There is a trial for each step, given in grid spacings."""
    sizes = steps[:, None] * layout.count ** (-1 / layout.dimensions)
    moves = sizes * rng.standard_normal((len(points), len(steps), layout.dimensions))
    trials = openings.nearest((points[:, None] + moves).reshape(-1, layout.dimensions))
    scores = np.where(layout.region.allows(trials), score(trials), -np.inf)
    best = np.arange(len(points)) * len(steps) + scores.reshape(len(points), -1).argmax(axis=1)
    return trials[best], scores[best]


def _farthest_first(places: Floats, fixed: int) -> list[int]:
    least, order = np.full(len(places), np.inf), []
    for position in range(len(places)):
        order.append(position if position < fixed else int(least.argmax()))
        least = np.minimum(least, ((places - places[order[-1]]) ** 2).sum(axis=1))
        least[order[-1]] = -1
    return order[fixed:]


def _first(points: Floats) -> Floats | None:
    return points[0] if len(points) else None
