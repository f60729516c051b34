"""The basins that a search has used up and left, and the successes that lie outside them."""

from functools import cached_property

import numpy as np

from surrogate_tune.algorithms.ascent import Criterion
from surrogate_tune.algorithms.auto.evidence import Evidence
from surrogate_tune.algorithms.criteria import Away
from surrogate_tune.arrays import Floats, Ints

RADIUS = 0.18  # of the ball about a basin's minimum, as a share of the space's diagonal
WALL, RIM = 1.15, 1.25  # in radii: where a search is held back, and within which it counts as held back
DIGITS = (3, 9)  # to which a basin's minimum is found before it is left, at least and at most
DIGIT_COST = 5  # a basin gets a digit for so many evaluations of the budget, times (variables + 1)


class Basins:
    def __init__(self, evidence: Evidence, left: list[int]) -> None:
        """`left` are the rows of their minima."""
        self._evidence, self.left = evidence, left
        self._size = len(evidence.archive.problem.variables)
        self._radius = RADIUS * float(np.sqrt(self._size))
        ranking = evidence.ranking
        places, gaps = np.arange(len(ranking)), np.full(len(ranking), np.inf)
        self._centres: list[int] = []

        def close(place: int) -> None:
            """A ball holds only the points that are worse than its centre."""
            self._centres.append(int(ranking[place]))
            gaps[place:] = np.minimum(gaps[place:], self._radii_from_first(ranking[place:]))

        for place in places[np.isin(ranking, left)] if left else ():
            close(place)
        # A search that ends on a ball's rim was heading back in, so the basin gets another ball there.
        while len(outside := places[gaps > 1]) and gaps[outside[0]] < RIM:
            close(outside[0])
        self.outside: Ints = ranking[outside]  # best first

    @cached_property
    def walls(self) -> list[Criterion]:
        return [Away(self._evidence.points[self._centres], WALL * self._radius)] if self._centres else []

    def is_used_up(self, gain: float) -> bool:
        """Whether the open basin's next design promises next to nothing, and its leaders bear that out."""
        archive, leaders = self._evidence.archive, self.outside[:3]
        others = self._evidence.ranking
        others = others[self._radii_from_first(np.append(leaders[0], others))[1:] > 1]
        if len(leaders) < 3 or not len(others) or not archive.feasible[leaders].all():
            return False
        digits = np.clip(archive.budget / DIGIT_COST / (self._size + 1), *DIGITS)
        best, third = archive.values[leaders[[0, 2]]]
        tolerance = 10**-digits * np.median(np.abs(archive.values[others] - best))
        return bool(gain < tolerance and third - best < 10 * tolerance)

    def _radii_from_first(self, rows: Ints) -> Floats:
        points = self._evidence.points[rows]
        return np.linalg.norm(points - points[0], axis=1) / self._radius
