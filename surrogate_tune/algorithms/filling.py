"""Space-filling designs for a problem's variables, of any kinds and under any rules."""

import numpy as np

from surrogate_tune.algorithms.proposer import Archive, Proposal
from surrogate_tune.arrays import Bools, Floats
from surrogate_tune.core.space import Space
from surrogate_tune.core.space.encoding import features
from surrogate_tune.designs import Region, extend, latin_hypercube, maximin_latin_hypercube
from surrogate_tune.designs.sequential import Threshold

QUICK = Threshold(candidates=200, limit=200, alpha=0.6)
DRAWS = (2**8, 2**11, 2**14, 2**17)  # in vain, before a space is taken to be used up
CLOUD, CLOUD_ROUNDS = 256, 60  # of the search for designs that meet the cheap constraints


def fill_space(archive: Archive, count: int, rng: np.random.Generator) -> Floats:
    """Valid designs, far from the archive's and from each other; fewer than `count` if no more are left."""
    region = NewDesigns(archive)
    return region.designs(extend(archive.unit, count, rng, QUICK, region))


def design_at(archive: Archive, point: Floats | None, rng: np.random.Generator) -> Floats:
    """One row. Without a point it fills the space, and there is none if that is used up."""
    return (
        fill_space(archive, 1, rng) if point is None else archive.problem.variables.from_unit(point[None])[0]
    )


def initial_design(archive: Archive, count: int, kind: str, rng: np.random.Generator) -> Floats:
    """A Latin hypercube that is random, maximin or compact; or points that fit in among the archive's."""
    if len(archive) or count < 1:
        return fill_space(archive, max(count, 1), rng)
    points = _hypercube(kind, count, archive.problem.variables, rng)
    return first_designs(archive, points, rng)


def _hypercube(kind: str, count: int, variables: Space, rng: np.random.Generator) -> Floats:
    dimensions = len(variables)
    points = (latin_hypercube if kind == "random" else maximin_latin_hypercube)(count, dimensions, rng)
    if kind == "compact":
        # Few points in many dimensions are nearest to the rest of the cube when they keep off its faces. This
        # is the spread of the centres of `count` equal cubic cells, as a share of the uniform spread.
        spread = np.sqrt(1 - count ** (-2 / dimensions))
        ordered = [not range_.listed for range_ in variables.ranges]
        points = np.where(ordered, 0.5 + spread * (points - 0.5), points)
    return points


def first_designs(archive: Archive, points: Floats, rng: np.random.Generator) -> Floats:
    """The designs at points of the unit cube. Those that break a rule, or round to the same, are replaced."""
    space = archive.problem.variables
    designs = space.from_unit(points[NewDesigns(archive).allows(points)])[0]
    designs = designs[np.sort(np.unique(space.to_unit(designs), axis=0, return_index=True)[1])]
    if len(designs) == len(points):
        return designs
    more = fill_space(archive.plus(Proposal(designs), None), len(points) - len(designs), rng)
    return np.vstack([designs, more])


class NewDesigns(Region):
    """The points whose designs obey the rules and the cheap constraints, and are not yet taken."""

    def __init__(self, archive: Archive) -> None:
        self._problem, self._space = archive.problem, archive.problem.variables
        self._taken = set(_keys(archive.designs))
        ranges = self._space.ranges
        self.continuous = np.array(
            [r.kind == "real" and r.digits is None and not r.when and r.low != r.high for r in ranges]
        )

    def designs(self, points: Floats) -> Floats:
        return self._space.from_unit(points)[0]

    def place(self, points: Floats) -> Floats:
        """After rounding, and as a model sees them: categories have no order."""
        return points if self.continuous.all() else features(self._space, self.designs(points))

    def allows(self, points: Floats) -> Bools:
        return self._violations(points) == 0

    def take(self, point: Floats) -> None:
        self._taken.update(_keys(self.designs(point[None])))

    def remaining(self, rng: np.random.Generator) -> Floats:
        for size in DRAWS:
            points = rng.random((size, len(self._space)))
            violations = self._violations(points)
            if 0 < violations.min() < np.inf:
                points, violations = self._descend(points, violations, rng)
            if violations.min() == 0:
                break
        return points[violations == 0]

    def _descend(self, points: Floats, violations: Floats, rng: np.random.Generator) -> tuple[Floats, Floats]:
        """Cheap constraints may leave too little for uniform draws to hit, but their values show the way."""
        for _ in range(CLOUD_ROUNDS):
            best = np.argsort(violations, kind="stable")[: CLOUD // 8]
            points, violations = points[best], violations[best]
            if violations[0] == 0:
                break
            base, plus, minus = points[rng.integers(len(points), size=(3, CLOUD))]
            trials = np.clip(base + rng.random((CLOUD, 1)) * (plus - minus), 0, 1)
            points, violations = np.vstack([points, trials]), np.append(violations, self._violations(trials))
        return points, violations

    def _violations(self, points: Floats) -> Floats:
        """Of the cheap constraints; infinite for a design that is forbidden or taken."""
        designs, allowed = self._space.from_unit(points)
        allowed &= np.array([key not in self._taken for key in _keys(designs)], dtype=bool)
        violations = np.full(len(points), np.inf)
        if allowed.any():
            excess = np.maximum(self._problem.cheap_constraints(designs[allowed]), 0).sum(axis=1)
            violations[allowed] = np.where(np.isnan(excess), np.inf, excess)
        return violations


def _keys(designs: Floats) -> list[bytes]:
    """Equal for equal designs, whatever the sign of a zero or the bits of a NaN."""
    rows = np.ascontiguousarray(np.where(np.isnan(designs), np.inf, designs + 0.0))
    return rows.view(f"V{rows.itemsize * rows.shape[1]}").ravel().tolist()
