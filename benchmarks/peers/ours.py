"""Our algorithms behind the interface of the peers."""

import numpy as np
import scipy.linalg  # noqa: F401  (a limit on threads reaches only a BLAS that is already loaded)

from benchmarks.peers.optimisers import Meter
from surrogate_tune.algorithms import ALGORITHMS
from surrogate_tune.algorithms.objective import Objective
from surrogate_tune.arrays import Floats, Ints, stream
from surrogate_tune.core.space import Range, Space
from surrogate_tune.problems.base import Problem, Scores


class _Metered(Problem):
    def __init__(self, meter: Meter) -> None:
        self._meter = meter
        self.variables = Space(tuple(Range(f"x{i}", "real", 0.0, 1.0) for i in range(meter.dimensions)))

    def evaluate(self, designs: Floats, seeds: Ints) -> Scores:
        return Scores(np.array([self._meter(design) for design in designs]), np.zeros((len(designs), 0)))


def ours(name: str, meter: Meter, seed: int) -> None:
    ALGORITHMS[name]().run(Objective(_Metered(meter), meter.remaining), stream(seed))
