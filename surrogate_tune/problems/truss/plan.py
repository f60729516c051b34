"""A structure's tables, laid out for the compiled kernel."""

from typing import Any

import numpy as np

from surrogate_tune.arrays import Floats
from surrogate_tune.compiled.lanes import WIDTH, aligned
from surrogate_tune.compiled.native import Packed
from surrogate_tune.problems.truss.kernel import PLAN
from surrogate_tune.problems.truss.structure import Structure
from surrogate_tune.problems.truss.symbolic import Pattern, block_products, stiffness_terms


def pack(structure: Structure, pattern: Pattern) -> tuple[Packed, Floats]:
    """The plan, and where the kernel leaves the motion of its last designs: (nodes, cases, axes, lanes)."""
    material, limits, lengths = structure.spec.material, structure.spec.limits, structure.lengths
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
    motion = aligned(nodes + 1, cases, axes, WIDTH)
    plan = Packed(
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
        motion=motion,
        totals=aligned(2, WIDTH),
    )
    return plan, motion[:nodes]
