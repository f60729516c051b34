"""A surrogate of a wavy function, and an acquisition function whose maximum is known."""

import numpy as np

from surrogate_tune.acquisition.functions import (
    Acquisition,
)
from surrogate_tune.models.rbf import Fits

POINTS = np.random.default_rng(0).random((12, 2))
VALUES = np.sin(9 * POINTS[:, 0]) + np.cos(7 * POINTS[:, 1])
MODEL = Fits(POINTS, VALUES[:, None]).model(0)


class Bowl(Acquisition):
    def __init__(self, top, curvatures):
        self.top, self.curvatures = np.array(top), np.array(curvatures)

    def with_slopes(self, points):
        return -((points - self.top) ** 2) @ self.curvatures, -2 * (points - self.top) * self.curvatures
