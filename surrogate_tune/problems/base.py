"""What every problem offers."""

from abc import ABC, abstractmethod
from collections.abc import Collection
from dataclasses import dataclass

import numpy as np

from surrogate_tune.arrays import Floats, Ints
from surrogate_tune.core.calls import Calls
from surrogate_tune.core.space import Space
from surrogate_tune.inputs.options import Options


@dataclass(frozen=True)
class Kernel:
    """A noise-free `evaluate` as machine code, for compiled algorithms. Valid while its problem lives.

    `function(context, designs, stride, count, values, violations)` is a C function of 64-bit integers. It
    reads `count` rows of codes, `stride` doubles apart, from the address `designs`, and writes exactly
    `evaluate`'s `value` and its one constraint, which is never negative, to the last two addresses.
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

    @property
    def searched(self) -> Space:
        """The variables as a search should see them, which is in steps if they are written coarsely."""
        return self.variables

    def giving(self, outputs: Collection[str]) -> "Problem":
        """The same problem, with those of these outputs that it gives only on request."""
        return self

    def as_evaluated(self, designs: Floats) -> Floats:
        """The designs with the digits that an evaluation receives."""
        return designs

    def cheap_constraints(self, designs: Floats) -> Floats:
        """(designs, constraints): those of `evaluate`'s constraints that need no evaluation."""
        return np.zeros((len(designs), 0))

    @abstractmethod
    def evaluate(self, designs: Floats, seeds: Ints) -> Calls:
        """The outputs of rows of codes: `value` and any `constraints`, which are met at <= 0.

        A noisy problem draws each design's noise from its seed.
        """


class ProblemOptions(Options, ABC):
    """A problem as a config names it. The docstring and fields of a subclass are its reference."""

    @abstractmethod
    def build(self) -> Problem:
        """Raises `InputError` for a problem that is ill-defined."""
