"""A structure as a problem: its tables laid out for the compiled kernel."""

from typing import Any

import numpy as np

from surrogate_tune.arrays import Floats, Ints
from surrogate_tune.compiled.lanes import WIDTH, aligned
from surrogate_tune.compiled.native import Packed
from surrogate_tune.problems.base import Kernel, Problem, Scores
from surrogate_tune.problems.truss.kernel import PLAN, scorer
from surrogate_tune.problems.truss.structure import Structure
from surrogate_tune.problems.truss.symbolic import block_products, factor_pattern, stiffness_terms
from surrogate_tune.records import Failure

_SINGULAR = Failure("the stiffness matrix is singular to working precision")


class TrussProblem(Problem):
    """The value is the weight. The one constraint sums, over limits and load cases, each ratio's excess."""

    def __init__(self, structure: Structure) -> None:
        self.structure, self.variables = structure, structure.variables
        self._low, self._high = self.variables.bounds[0]
        self._plan = _plan(structure)
        self._scorer = scorer(structure.free.shape[1])

    def __reduce__(self) -> tuple[Any, ...]:
        return TrussProblem, (self.structure,)  # addresses mean nothing in another process

    @property
    def kernel(self) -> Kernel:
        return Kernel(self._scorer.address, self._plan.address)

    def evaluate(self, designs: Floats, seeds: Ints) -> Scores:
        designs = np.ascontiguousarray(designs, dtype=float)
        count, groups = designs.shape
        # The kernel indexes the catalogue unchecked.
        if groups != len(self.variables) or not ((self._low <= designs) & (designs <= self._high)).all():
            raise ValueError(f"a design has {len(self.variables)} codes from {self._low} to {self._high}")
        values, violations = np.empty(count), np.empty((count, 1))
        self._scorer.call(
            self._plan.address, designs.ctypes.data, groups, count, values.ctypes.data, violations.ctypes.data
        )
        return Scores(values, violations, dict.fromkeys(np.flatnonzero(np.isnan(values)).tolist(), _SINGULAR))


def _plan(structure: Structure) -> Packed:
    material, limits, lengths = structure.spec.material, structure.spec.limits, structure.lengths
    pattern = factor_pattern(structure)
    pair_starts, pairs = block_products(pattern)
    term_starts, term_groups, terms = stiffness_terms(structure, pattern)
    loads = structure.loads[pattern.order]
    nodes, cases, axes = loads.shape
    groups, catalogue = len(structure.variables), structure.variables.ranges[0].values
    limited = np.flatnonzero(np.broadcast_to(structure.limited[pattern.order, None, :], loads.shape))
    areas = aligned(groups + 1, WIDTH)
    areas[groups] = 1
    ints: dict[str, Any] = {
        "column_starts": pattern.column_starts,
        "rows": pattern.rows,
        "columns": pattern.columns,
        "term_starts": term_starts,
        "term_groups": term_groups,
        "pair_starts": pair_starts,
        "pairs": pairs,
        "ends": pattern.places[structure.ends],
        "member_groups": structure.groups,
        "limited": limited,
    }
    reals: dict[str, Any] = {
        "catalogue": catalogue,
        "unit_weights": material.density * np.bincount(structure.groups, lengths),
        "terms": terms,
        "loads": loads,
        "stress_factors": material.elastic_modulus * structure.cosines / lengths[:, None],
        "slenderness": lengths**2 / ((limits.buckling_coefficient or np.inf) * material.elastic_modulus),
    }
    return Packed(
        PLAN,
        **{name: np.ascontiguousarray(table, dtype=np.int32) for name, table in ints.items()},
        **{name: np.ascontiguousarray(table, dtype=float) for name, table in reals.items()},
        groups=groups,
        members=len(lengths),
        nodes=nodes,
        cases=cases,
        catalogue_size=len(catalogue),
        per_tension=1 / limits.tension,
        per_compression=1 / limits.compression,
        per_displacement=1 / limits.displacement.max if limits.displacement else 0.0,
        limited_count=len(limited),
        areas=areas,
        per_area=aligned(groups, WIDTH),
        factor=aligned(len(pattern.rows), axes, axes, WIDTH),
        motion=aligned(nodes + 1, cases, axes, WIDTH),
        totals=aligned(2, WIDTH),
    )
