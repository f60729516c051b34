"""A structure as a problem."""

from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np

from surrogate_tune.arrays import Floats, Ints
from surrogate_tune.core.calls import Calls, Failure
from surrogate_tune.problems.base import Kernel, Problem
from surrogate_tune.problems.truss.structure import Structure
from surrogate_tune.problems.truss.symbolic import factor_pattern

if TYPE_CHECKING:
    from surrogate_tune.compiled.native import Entry, Packed

_SINGULAR = Failure("the stiffness matrix is singular to working precision")


class TrussProblem(Problem):
    """The value is the weight. The one constraint sums, over limits and load cases, each ratio's excess."""

    def __init__(self, structure: Structure) -> None:
        self.structure, self.variables = structure, structure.variables
        self._low, self._high = self.variables.bounds[0]
        self._pattern = factor_pattern(structure)

    @cached_property
    def _compiled(self) -> tuple["Entry", "Packed"]:
        """On first use: the main process never evaluates, and Numba would delay its workers' start."""
        from surrogate_tune.problems.truss.kernel import scorer
        from surrogate_tune.problems.truss.plan import pack

        return scorer(self.structure.free.shape[1]), pack(self.structure, self._pattern)

    def __reduce__(self) -> tuple[Any, ...]:
        return TrussProblem, (self.structure,)  # addresses mean nothing in another process

    @property
    def kernel(self) -> Kernel:
        scorer, plan = self._compiled
        return Kernel(scorer.address, plan.address)

    def evaluate(self, designs: Floats, seeds: Ints) -> Calls:
        designs = np.ascontiguousarray(designs, dtype=float)
        count, groups = designs.shape
        # The kernel indexes the catalogue unchecked.
        if groups != len(self.variables) or not ((self._low <= designs) & (designs <= self._high)).all():
            raise ValueError(f"a design has {len(self.variables)} codes from {self._low} to {self._high}")
        values, violations = np.empty(count), np.empty(count)
        scorer, plan = self._compiled
        scorer.call(
            plan.address, designs.ctypes.data, groups, count, values.ctypes.data, violations.ctypes.data
        )
        failures = dict.fromkeys(np.flatnonzero(np.isnan(values)).tolist(), _SINGULAR)
        return Calls.of_outputs(failures, value=values, constraints=violations)
