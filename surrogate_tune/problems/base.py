"""What every problem offers."""

from abc import ABC, abstractmethod
from dataclasses import dataclass, field

import numpy as np

from surrogate_tune.arrays import Floats, Ints
from surrogate_tune.core.records import Failure
from surrogate_tune.core.space import Space
from surrogate_tune.inputs.options import Options


@dataclass(frozen=True)
class Scores:
    """The evaluations of some designs. A failed one has value NaN and an entry in `failures`."""

    values: Floats  # (designs,)
    constraints: Floats  # (designs, constraints), each <= 0 when met
    failures: dict[int, Failure] = field(default_factory=dict)

    @property
    def violations(self) -> Floats:
        """Zero exactly where a design meets all its constraints."""
        return np.fmax(self.constraints, 0).sum(axis=1)


@dataclass(frozen=True)
class Kernel:
    """A noise-free `evaluate` as machine code, for compiled algorithms. Valid while its problem lives.

    `function(context, designs, stride, count, values, violations)` is a C function of 64-bit integers. It
    reads `count` rows of codes, `stride` doubles apart, from the address `designs`, and writes exactly the
    `values` and `violations` of `Scores` to the last two addresses.
    """

    function: int
    context: int


class Problem(ABC):
    variables: Space
    start: Floats | None = None  # a design for algorithms that start from one
    noisy = False  # whether one design can score differently twice

    @property
    def kernel(self) -> Kernel | None:
        return None

    @property
    def minimum(self) -> float | None:
        """The optimal value, where it is known."""
        return None

    def cheap_constraints(self, designs: Floats) -> Floats:
        """(designs, constraints): those of `evaluate`'s constraints that need no evaluation."""
        return np.zeros((len(designs), 0))

    @abstractmethod
    def evaluate(self, designs: Floats, seeds: Ints) -> Scores:
        """Score rows of codes. A noisy problem draws each design's noise from its seed."""


class ProblemOptions(Options, ABC):
    """A problem as a config names it. The docstring and fields of a subclass are its reference."""

    @abstractmethod
    def build(self) -> Problem:
        """Raises `InputError` for a problem that is ill-defined."""
