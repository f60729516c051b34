"""A problem whose variables are a controller's weights, and whose value comes from a compiled simulation."""

from collections.abc import Callable, Sequence

import numpy as np

from surrogate_tune.arrays import Floats, Ints
from surrogate_tune.compiled.native import Packed
from surrogate_tune.core.calls import Calls
from surrogate_tune.core.space import Range, Space
from surrogate_tune.problems.base import Problem

LIMIT = 10.0  # on a weight. Steps of 1 to 5 percent of the range are then 0.2 to 1


class Controller(Problem):
    noisy = True

    def __init__(
        self, names: Sequence[str], start: Floats, simulate: Callable[..., None], state: Packed
    ) -> None:
        """`simulate(state, weights, seed, value)` is given addresses, but for the seed."""
        self.variables = Space(tuple(Range(name, "real", -LIMIT, LIMIT) for name in names))
        self.start = start
        self._simulate, self._state = simulate, state

    def evaluate(self, designs: Floats, seeds: Ints) -> Calls:
        weights = np.ascontiguousarray(designs, dtype=float)
        if weights.shape != (len(seeds), len(self.variables)):  # compiled code checks no bounds
            raise ValueError(f"expected {len(self.variables)} weights for each seed, not {weights.shape}")
        values = np.empty(len(weights))
        first, stride, out = weights.ctypes.data, 8 * weights.shape[1], values.ctypes.data
        for row, seed in enumerate(np.asarray(seeds).tolist()):
            self._simulate(self._state.address, first + row * stride, seed, out + 8 * row)
        return Calls.of_outputs(value=values)
