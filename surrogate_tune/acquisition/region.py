"""The part of the unit cube in which the next design may lie."""

from collections.abc import Callable, Sequence
from functools import cached_property

import numpy as np

from surrogate_tune.arrays import Bools, Floats
from surrogate_tune.core.space import Space
from surrogate_tune.core.space.encoding import features
from surrogate_tune.designs import Region

SPACING = 1e-5  # on the unit cube; a design nearer than this to another is a duplicate
DRAWS = (2**8, 2**11, 2**14, 2**17)  # in vain, before a space is taken to be used up
CLOUD, CLOUD_ROUNDS = 256, 60  # of the search for designs that meet the cheap constraints

Excess = Callable[[Floats], Floats]  # how far each point is beyond one limit or several: at most 0 is met


class AllowedRegion(Region):
    """The points whose designs obey the space's rules and the constraints, and are not yet taken."""

    def __init__(
        self,
        space: Space,
        taken: Floats,
        cheap_constraints: Excess,
        limits: Sequence[Excess] = (),
        clearance: Floats | float = SPACING,
    ) -> None:
        """`taken` are designs, with a `clearance` around each.

        `cheap_constraints` is a function of designs. `limits` are further ones on their `features`, as
        surrogates give them.
        """
        self.space, self._cheap_constraints, self._limits = space, cheap_constraints, limits
        self._taken_keys, self._taken_points = set(_keys(taken)), space.to_unit(taken)
        self._clearance = clearance
        ranges = space.ranges
        # Along these a gradient can be followed.
        self.real = np.array([r.kind == "real" and not r.held for r in ranges])
        unrounded = self.real & np.array([not r.rounded for r in ranges])
        self.continuous = unrounded & np.array([not r.when and r.low != r.high for r in ranges])
        # Whether every point of the cube is a design as it stands, and breaks no rule.
        self.is_cube = space.is_box and bool(unrounded.all())

    def designs(self, points: Floats) -> Floats:
        return self.space.from_unit(points)[0]

    def uniform(self, count: int, rng: np.random.Generator) -> Floats:
        """Candidates from the whole cube or, under tight rules, from the part that they allow."""
        interior = self.space.interior
        return rng.random((count, len(self.space))) if interior is None else interior.draw(count, rng)

    def features(self, points: Floats) -> Floats:
        """The points' designs, in the coordinates of a surrogate."""
        return features(self.space, self.designs(points))

    def place(self, points: Floats) -> Floats:
        """After rounding, and as a model sees them: categories have no order."""
        return points if self.continuous.all() else self.features(points)

    @cached_property
    def is_constrained(self) -> bool:
        """Whether any constraint has values, as opposed to a rule that only says yes or no."""
        return bool(self._constraints_at(self.designs(self._taken_points[:1])).size)

    def constraints(self, points: Floats) -> Floats:
        """A column for each cheap constraint and limit, and for each edge of tight rules."""
        excesses = self._constraints_at(self.designs(points))
        interior = self.space.interior
        return excesses if interior is None else np.column_stack([excesses, interior.excesses(points)])

    def obeys(self, points: Floats) -> Bools:
        """Whether the points' designs obey the rules and the constraints, taken or not."""
        designs, allowed = self.space.from_unit(points)
        if self.is_constrained and allowed.any():
            allowed[allowed] = (self._constraints_at(designs[allowed]) <= 0).all(axis=1)
        return allowed

    def allows(self, points: Floats) -> Bools:
        """Whether they do, and are not taken."""
        return self._violations(points) == 0

    def admit(self, points: Floats) -> Floats:
        """The points, moved to where their designs lie, that obey there and keep their clearance."""
        points = self.space.repair(np.clip(points, 0, 1))
        if not self.is_cube:
            designs, allowed = self.space.from_unit(points)
            points = self.space.to_unit(designs[allowed])
        if self.is_constrained or not self.is_cube:
            points = points[self.obeys(points)]
        return points[self._is_clear(points, self._clearance)]

    def take(self, point: Floats) -> None:
        self._taken_keys.update(_keys(self.designs(point[None])))

    def take_first(self, points: Floats, clearance: float = SPACING) -> Floats | None:
        """The design of the first of the points that is allowed and so far from all that are taken."""
        points = self.space.repair(points)
        points = points[self.allows(points)]
        designs = self.designs(points)
        placed = self.space.to_unit(designs)
        clear = np.flatnonzero(self._is_clear(placed, clearance))
        if not len(clear):
            return None
        first = clear[0]
        self.take(points[first])
        self._taken_points = np.vstack([self._taken_points, placed[first]])
        return designs[first]

    def remaining(self, rng: np.random.Generator) -> Floats:
        for size in DRAWS if self.space.interior is None else DRAWS[:2]:  # there, no draw breaks a rule
            points = self.uniform(size, rng)
            violations = self._violations(points)
            if 0 < violations.min() < np.inf:
                points, violations = self._descend(points, violations, rng)
            if violations.min() == 0:
                break
        return points[violations == 0]

    def _is_clear(self, points: Floats, clearance: Floats | float) -> Bools:
        from scipy.spatial.distance import cdist

        return (cdist(points, self._taken_points, "sqeuclidean") >= np.square(clearance)).all(axis=1)

    def _constraints_at(self, designs: Floats) -> Floats:
        cheap = self._cheap_constraints(designs)
        if not self._limits:
            return cheap
        points = features(self.space, designs)
        return np.column_stack([cheap, *(limit(points) for limit in self._limits)])

    def _violations(self, points: Floats) -> Floats:
        """Of the constraints; infinite for a design that is forbidden or taken."""
        designs, allowed = self.space.from_unit(points)
        allowed &= np.array([key not in self._taken_keys for key in _keys(designs)], dtype=bool)
        violations = np.full(len(points), np.inf)
        if allowed.any():
            excess = np.maximum(self._constraints_at(designs[allowed]), 0).sum(axis=1)
            violations[allowed] = np.where(np.isnan(excess), np.inf, excess)
        return violations

    def _descend(self, points: Floats, violations: Floats, rng: np.random.Generator) -> tuple[Floats, Floats]:
        """Differential evolution of the violation, for constraints that leave too little for draws to hit."""
        for _ in range(CLOUD_ROUNDS):
            best = np.argsort(violations, kind="stable")[: CLOUD // 8]
            points, violations = points[best], violations[best]
            if violations[0] == 0:
                break
            base, plus, minus = points[rng.integers(len(points), size=(3, CLOUD))]
            trials = np.clip(base + rng.random((CLOUD, 1)) * (plus - minus), 0, 1)
            points, violations = np.vstack([points, trials]), np.append(violations, self._violations(trials))
        return points, violations


def _keys(designs: Floats) -> list[bytes]:
    """Equal for equal designs, whatever the sign of a zero or the bits of a NaN."""
    rows = np.ascontiguousarray(np.where(np.isnan(designs), np.inf, designs + 0.0))
    return rows.view(f"V{rows.itemsize * rows.shape[1]}").ravel().tolist()
