"""The part of the unit cube that a design may use."""

import numpy as np

from surrogate_tune.arrays import Bools, Floats


class Region:
    """The whole cube. A subclass rounds and excludes points."""

    def __init__(self, dimensions: int) -> None:
        self.continuous: Bools = np.ones(dimensions, dtype=bool)  # the axes that projected distance counts

    def place(self, points: Floats) -> Floats:
        """The coordinates in which distance is measured."""
        return points

    def allows(self, points: Floats) -> Bools:
        return np.ones(len(points), dtype=bool)

    def take(self, point: Floats) -> None:
        """This point joins the design."""

    def take_allowed(self, points: Floats) -> Bools:
        """Which of the points join the design. One by one, as two may round to the same design."""
        taken = np.zeros(len(points), dtype=bool)
        for row, point in enumerate(points):
            if self.allows(point[None])[0]:
                self.take(point)
                taken[row] = True
        return taken

    def remaining(self, rng: np.random.Generator) -> Floats:
        """Some allowed points, for when a method found none. No rows if the region is used up."""
        return rng.random((100, len(self.continuous)))
