"""Our algorithms behind the interface of the peers."""

import numpy as np
import scipy.linalg  # noqa: F401  (a limit on threads reaches only a BLAS that is already loaded)

from benchmarks.peers.optimisers import Meter
from surrogate_tune.algorithms import ALGORITHMS
from surrogate_tune.algorithms.base import Task
from surrogate_tune.algorithms.run import Run
from surrogate_tune.arrays import Floats, Ints
from surrogate_tune.core.calls import Calls
from surrogate_tune.core.space import Range, Space
from surrogate_tune.problems.base import Problem


class _Metered(Problem):
    def __init__(self, meter: Meter) -> None:
        self._meter = meter
        self.variables = Space(tuple(Range(f"x{i}", "real", 0.0, 1.0) for i in range(meter.dimensions)))

    def evaluate(self, designs: Floats, seeds: Ints) -> Calls:
        return Calls.of_outputs(value=np.array([self._meter(design) for design in designs]))


def ours(name: str, meter: Meter, seed: int) -> None:
    Run(ALGORITHMS[name](), Task(_Metered(meter), meter.remaining), seed).complete()
