"""Linear analysis of many designs at once: a sparse block Cholesky solver with one design in each lane.

The code follows tables (see `symbolic`), so it is compiled once for 2D and once for 3D, whatever the truss.
`axes` is a constant throughout: loops over it unroll, and the block being worked on stays in registers.
"""

import math

from surrogate_tune.compiled import lanes
from surrogate_tune.compiled.lanes import (
    LANES,
    WIDTH,
    Lanes,
    absolute,
    larger,
    minus_product,
    plus_product,
    registers,
    reinterpret,
    repeated,
    sqrt,
    where,
)
from surrogate_tune.compiled.native import (
    INT,
    INTS,
    REAL,
    REALS,
    Entry,
    Layout,
    Pointer,
    Struct,
    entry,
    inlined,
    reals_at,
    shifted,
)

FEASIBLE_RATIO = 1 + 1e-9  # an optimum may load a member exactly to its limit
TOGETHER = 3  # load cases that share one pass over the factor

PLAN = Layout(
    groups=INT,
    members=INT,
    nodes=INT,  # that can move
    cases=INT,
    catalogue_size=INT,  # 0 if codes are areas
    catalogue=REALS,
    unit_weights=REALS,  # (groups,) weight per area
    column_starts=INTS,
    rows=INTS,
    columns=INTS,
    term_starts=INTS,
    term_groups=INTS,
    terms=REALS,
    pair_starts=INTS,
    pairs=INTS,
    loads=REALS,  # (nodes, cases, axes)
    ends=INTS,  # (members, 2)
    member_groups=INTS,
    stress_factors=REALS,  # (members, axes) stress per relative displacement
    slenderness=REALS,  # (members,) L^2 / (k E), or 0 without a buckling limit
    per_tension=REAL,  # the reciprocals of the limits
    per_compression=REAL,
    per_displacement=REAL,
    limited_count=INT,
    limited=INTS,  # positions in `motion`
    areas=LANES,  # (groups + 1,) the last is 1
    per_area=LANES,  # (groups,)
    factor=LANES,  # (blocks, axes, axes) with reciprocals on the diagonal
    motion=LANES,  # (nodes + 1, cases, axes) the last node stands for those that cannot move
    totals=LANES,  # weight and violation
)
_view = PLAN.view


@inlined
def _load_areas(plan: Struct, designs: Pointer, stride: int, count: int) -> None:
    areas, catalogue, groups, size = reinterpret(plan.areas), plan.catalogue, plan.groups, plan.catalogue_size
    for lane in range(WIDTH):
        codes = shifted(designs, min(lane, count - 1) * stride)  # spare lanes repeat the last design
        if size:
            for group in range(groups):
                areas[group * WIDTH + lane] = catalogue[int(codes[group])]
        else:
            for group in range(groups):
                areas[group * WIDTH + lane] = codes[group]


@inlined
def _reduce(plan: Struct, block: int, total: Pointer, axes: int) -> None:
    """A block of the stiffness matrix, less the products of the factor's earlier columns."""
    size = axes * axes
    for i in range(size):
        total[i] = repeated(0.0)
    for term in range(plan.term_starts[block], plan.term_starts[block + 1]):
        area = plan.areas[plan.term_groups[term]]
        for i in range(size):
            total[i] = plus_product(area, plan.terms[term * size + i], total[i])
    for pair in range(plan.pair_starts[block], plan.pair_starts[block + 1]):
        left = shifted(plan.factor, plan.pairs[2 * pair] * size)
        right = shifted(plan.factor, plan.pairs[2 * pair + 1] * size)
        for k in range(axes):
            for i in range(axes):
                for j in range(axes):
                    at = i * axes + j
                    total[at] = minus_product(left[i * axes + k], right[j * axes + k], total[at])


@inlined
def _divide(row: Pointer, pivot: Pointer, count: int, axes: int) -> None:
    """Forward substitution with a diagonal block, on the first `count` entries of a row."""
    for j in range(axes):
        if j < count:
            for k in range(j):
                row[j] = minus_product(row[k], pivot[j * axes + k], row[j])
            row[j] = row[j] * pivot[j * axes + j]


@inlined
def _factorise(plan: Struct, axes: int) -> None:
    """Left-looking, so that each block is assembled, updated and stored in one visit."""
    pivot, block, size, factor = registers(9), registers(9), axes * axes, plan.factor
    for node in range(plan.nodes):
        diagonal = plan.column_starts[node]
        _reduce(plan, diagonal, pivot, axes)
        for i in range(axes):
            row = shifted(pivot, i * axes)
            _divide(row, pivot, i, axes)
            for k in range(i):
                row[i] = minus_product(row[k], row[k], row[i])
            row[i] = sqrt(row[i]) * (1.0 / row[i])  # the root and the division overlap
            for k in range(i + 1):
                factor[diagonal * size + i * axes + k] = row[k]
        for below in range(diagonal + 1, plan.column_starts[node + 1]):
            _reduce(plan, below, block, axes)
            for i in range(axes):
                _divide(shifted(block, i * axes), pivot, axes, axes)
            for i in range(size):
                factor[below * size + i] = block[i]


@inlined
def _subtract(total: Pointer, block: Pointer, known: Pointer, count: int, axes: int, transpose: bool) -> None:
    """A block times the known motion of a node, for each of the load cases in hand."""
    for case in range(TOGETHER):
        if case < count:
            for k in range(axes):
                for i in range(axes):
                    at, coefficient = case * axes + i, block[k * axes + i if transpose else i * axes + k]
                    total[at] = minus_product(coefficient, known[case * axes + k], total[at])


@inlined
def _forward(plan: Struct, first: int, axes: int) -> None:
    """Substitution for `TOGETHER` load cases from the `first`, or as many as there are."""
    total, size, factor = registers(9), axes * axes, plan.factor
    count, step = plan.cases - first, plan.cases * axes
    motion, loads = shifted(plan.motion, first * axes), shifted(plan.loads, first * axes)
    for node in range(plan.nodes):
        diagonal = plan.column_starts[node]
        for case in range(TOGETHER):
            for i in range(axes):
                total[case * axes + i] = repeated(
                    loads[node * step + case * axes + i] if case < count else 0.0
                )
        # The pairs that update a diagonal block list its row.
        for pair in range(plan.pair_starts[diagonal], plan.pair_starts[diagonal + 1]):
            block = plan.pairs[2 * pair]
            known = shifted(motion, plan.columns[block] * step)
            _subtract(total, shifted(factor, block * size), known, count, axes, False)
        for case in range(TOGETHER):
            if case < count:
                _divide(shifted(total, case * axes), shifted(factor, diagonal * size), axes, axes)
                for i in range(axes):
                    motion[node * step + case * axes + i] = total[case * axes + i]


@inlined
def _backward(plan: Struct, first: int, axes: int) -> None:
    total, size, factor = registers(9), axes * axes, plan.factor
    count, step, motion = plan.cases - first, plan.cases * axes, shifted(plan.motion, first * axes)
    for node in range(plan.nodes - 1, -1, -1):
        diagonal, own = plan.column_starts[node], shifted(motion, node * step)
        for case in range(TOGETHER):
            for i in range(axes):
                total[case * axes + i] = own[case * axes + i] if case < count else repeated(0.0)
        for block in range(plan.column_starts[node + 1] - 1, diagonal, -1):  # the newest result comes last
            known = shifted(motion, plan.rows[block] * step)
            _subtract(total, shifted(factor, block * size), known, count, axes, True)
        pivot = shifted(factor, diagonal * size)
        for case in range(TOGETHER):
            if case < count:
                row = shifted(total, case * axes)
                for back in range(axes):
                    i = axes - 1 - back
                    for k in range(i + 1, axes):
                        row[i] = minus_product(pivot[k * axes + i], row[k], row[i])
                    own[case * axes + i] = row[i] = row[i] * pivot[i * axes + i]


@inlined
def _excess(ratio: Lanes) -> Lanes:
    return where(ratio <= FEASIBLE_RATIO, 0.0, ratio - 1.0)  # NaN passes through


@inlined
def _check(plan: Struct, axes: int) -> None:
    """The weight, and the sum of every ratio's excess over 1."""
    weight, violation, cases, motion = repeated(0.0), repeated(0.0), plan.cases, plan.motion
    for group in range(plan.groups):
        weight = plus_product(plan.areas[group], plan.unit_weights[group], weight)
        plan.per_area[group] = -1.0 / plan.areas[group]
    for member in range(plan.members):
        first = shifted(motion, plan.ends[2 * member] * cases * axes)
        second = shifted(motion, plan.ends[2 * member + 1] * cases * axes)
        factors = shifted(plan.stress_factors, member * axes)
        buckling = plan.per_area[plan.member_groups[member]] * plan.slenderness[member]
        per_compression = where(buckling < -plan.per_compression, buckling, -plan.per_compression)
        for case in range(cases):
            at = case * axes
            stress = (second[at] - first[at]) * factors[0]
            for i in range(1, axes):
                stress = plus_product(second[at + i] - first[at + i], factors[i], stress)
            violation = violation + _excess(larger(stress * plan.per_tension, stress * per_compression))
    for i in range(plan.limited_count):
        violation = violation + _excess(absolute(motion[plan.limited[i]]) * plan.per_displacement)
    plan.totals[0] = where(weight + violation < math.inf, weight, math.nan)
    plan.totals[1] = violation


@inlined
def _score(plan: Struct, designs: int, stride: int, count: int, values: int, excess: int, axes: int) -> None:
    totals = reinterpret(plan.totals)
    for start in range(0, count, WIDTH):
        _load_areas(plan, shifted(reals_at(designs), start * stride), stride, count - start)
        _factorise(plan, axes)
        for first in range(0, plan.cases, TOGETHER):
            _forward(plan, first, axes)
            _backward(plan, first, axes)
        _check(plan, axes)
        for lane in range(min(WIDTH, count - start)):
            reals_at(values)[start + lane] = totals[lane]
            reals_at(excess)[start + lane] = totals[WIDTH + lane]


def _score_2d(plan: int, designs: int, stride: int, count: int, values: int, violations: int) -> None:
    _score(_view(plan), designs, stride, count, values, violations, 2)


def _score_3d(plan: int, designs: int, stride: int, count: int, values: int, violations: int) -> None:
    _score(_view(plan), designs, stride, count, values, violations, 3)


def scorer(axes: int) -> Entry:
    """The function of a `Kernel` whose context is a `PLAN`."""
    return entry(_score_2d if axes == 2 else _score_3d, lanes.__name__)
