"""A space cut into levels, with product distributions over them that respect its conditions.

Every range draws its level independently; inactive ranges are then blanked, and excluded rows are drawn
again. So the probability of a row is the product over its *active* ranges, divided by `acceptance`.
"""

import math
from collections.abc import Sequence
from dataclasses import replace
from functools import cached_property, reduce
from typing import Any

import numpy as np

from surrogate_tune.arrays import Bools, Floats, Ints
from surrogate_tune.core.space.bins import Bins
from surrogate_tune.core.space.ranges import Range
from surrogate_tune.core.space.space import Space, allowed, draw_allowed
from surrogate_tune.core.space.syntax import parse
from surrogate_tune.errors import BadValue

INACTIVE = -1
DEFAULT_LEVELS = 5
MAX_LEVELS = 10_000
MAX_WHOLE_RANGE = 12  # an integer range with no more values than this keeps them all
MAX_ENUMERATED = 2**20  # rows of a group of tied ranges; a larger group is sampled
SAMPLED = 2**18  # rows
LEAST_ACCEPTANCE = 2e-5  # below it, `draw` may give up before it meets an allowed row

Marginals = Sequence[Floats]


def grid(range_: Range) -> Floats:
    """The code of each level or, where the bounds depend on other ranges, its fraction of the way up."""
    if range_.listed:
        return np.arange(len(range_.values), dtype=float)
    fractions = np.linspace(0, 1, range_.levels or DEFAULT_LEVELS)
    if range_.dependent:
        return fractions
    low, high = float(range_.low), float(range_.high)
    if range_.step is not None:
        count = round((high - low) / range_.step) + 1
        if count <= (range_.levels or MAX_LEVELS):
            return range_.nearest(np.linspace(low, high, count))
        if range_.levels is None:
            raise BadValue(
                f"{range_.name} has {count:,} steps, and the limit is {MAX_LEVELS:,}; "
                "give it `levels` or a larger `step`, or use the tuner sequential"
            )
    elif range_.kind == "int" and high - low < (range_.levels or MAX_WHOLE_RANGE):
        return np.arange(low, high + 1)
    return np.unique(_tidy(range_.between(fractions, low, high), low, high))


def is_cut_by_default(range_: Range) -> bool:
    """Whether `grid` leaves out values of a range that does not say how many it wants."""
    if range_.listed or range_.levels or (range_.step and not range_.dependent):
        return False
    return len(grid(range_)) < len(grid(replace(range_, levels=2 * MAX_WHOLE_RANGE)))


def _tidy(codes: Floats, low: Any, high: Any) -> Floats:
    """0.30000000000000004 becomes 0.3, so that conditions and people can name a level."""
    distinct, inverse = np.unique(codes, return_inverse=True)
    rounded = np.array([float(f"{code:.14g}") for code in distinct])[inverse]
    return np.clip(np.where(np.abs(rounded) < 1e-15 * (high - low), 0.0, rounded), low, high)


class _Points:
    """The levels of a range without `bins`. It answers as `Bins` does."""

    def __init__(self, range_: Range) -> None:
        self.range_, self._grid = range_, grid(range_)

    def __len__(self) -> int:
        return len(self._grid)

    @property
    def widths(self) -> Floats:
        return np.ones(len(self))

    def codes(self, numbers: Ints, fractions: Any, low: Any, high: Any) -> Floats:
        codes = self._grid[numbers]
        return _tidy(self.range_.between(codes, low, high), low, high) if self.range_.dependent else codes

    def holding(self, code: float) -> int | None:
        matches = np.flatnonzero(np.isclose(self._grid, code, rtol=1e-9, atol=0))
        return int(matches[0]) if len(matches) else None

    @property
    def labels(self) -> list[str]:
        if self.range_.dependent:
            return [f"{100 * fraction:.4g}% of range" for fraction in self._grid]
        return [self.range_.label(code) for code in self._grid]


class Levels:
    """Rows of level numbers, shape (rows, ranges), in which an inactive range is `INACTIVE`.

    A level is a fixed point or, for a range with `bins`, one of them.
    """

    def __init__(self, space: Space) -> None:
        self.space = space
        self._cuts = [Bins(range_) if range_.bins else _Points(range_) for range_ in space.ranges]
        self.counts = [len(cut) for cut in self._cuts]
        weights = (np.array(r.prior or cut.widths) for r, cut in zip(space.ranges, self._cuts, strict=True))
        self.priors: list[Floats] = [weight / weight.sum() for weight in weights]

    @cached_property
    def labels(self) -> list[list[str]]:
        return [cut.labels for cut in self._cuts]

    @cached_property
    def defaults(self) -> list[int | None]:
        """The level of each range's default, where it has one."""
        found: list[int | None] = []
        for range_, cut in zip(self.space.ranges, self._cuts, strict=True):
            code = range_.code(range_.default) if range_.has_default and not range_.dependent else None
            found.append(None if code is None else cut.holding(code))
        return found

    @cached_property
    def shares(self) -> list[Floats]:
        """Each level's probability under the prior and the rules; the last entry is that of `INACTIVE`."""
        shares = [np.append(prior, 0.0) for prior in self.priors]
        members: dict[frozenset[str], list[int]] = {}
        for position, range_ in enumerate(self.space.ranges):
            if range_.when or position in self.ruled:
                names = self.space.lineage({range_.name})
                names = names.union(*(group.names for group in self._groups if group.names & names))
                members.setdefault(frozenset(names), []).append(position)
        for tied, positions in members.items():
            group = _Group(self.space, set(tied))
            found = dict(zip(group.positions, group.shares(), strict=True))
            for position in positions:
                shares[position] = found[position]
        return shares

    @cached_property
    def ruled(self) -> set[int]:
        """The positions of the ranges whose level can decide whether a row is allowed."""
        return {position for group in self._groups for position in group.positions}

    def every_row(self) -> Ints:
        """The last range varies fastest. `np.indices` would stop at 64 ranges, even of one level each."""
        rows, run = np.empty((math.prod(self.counts), len(self.counts)), dtype=np.int16), 1
        for position, count in reversed(list(enumerate(self.counts))):
            rows[:, position] = np.arange(len(rows)) // run % count
            run *= count
        return rows

    def settings(self, rows: Ints, rng: np.random.Generator | None = None) -> Floats:
        """A bin gives a value drawn from the whole of it or, without `rng`, its middle."""
        return self._build(rows, rng)[0]

    def conform(self, rows: Ints) -> tuple[Ints, Bools]:
        """Rows with a level for every range: blank the inactive ones, and say which rows are allowed."""
        rows, excluded = self._blank(rows)
        return rows, allowed(excluded, len(rows))

    def draw(self, marginals: Marginals, count: int, rng: np.random.Generator) -> Ints:
        return draw_allowed(count, lambda size: self._blank(self._independent(marginals, size, rng)))

    def log_probability(self, marginals: Marginals, rows: Ints) -> Floats:
        """The log probability with which `draw` gives each row."""
        total = np.full(len(rows), -math.log(self.acceptance(marginals)))
        with np.errstate(divide="ignore"):
            for position, marginal in enumerate(marginals):
                total += np.append(np.log(marginal), 0.0)[rows[:, position]]  # INACTIVE picks the 0
        return total

    def acceptance(self, marginals: Marginals) -> float:
        """The probability that independently drawn levels are allowed."""
        return math.prod(group.acceptance(marginals) for group in self._groups)

    @cached_property
    def prior_acceptance(self) -> float:
        return self.acceptance(self.priors)

    def require_drawable(self) -> None:
        if self.prior_acceptance < LEAST_ACCEPTANCE:
            raise BadValue(
                f"the rules allow fewer than 1 in {1 / LEAST_ACCEPTANCE:,.0f} combinations of levels, which "
                "is too few to draw from; use the tuner sequential, or narrow the ranges"
            )

    def _independent(self, marginals: Marginals, count: int, rng: np.random.Generator) -> Ints:
        uniform = rng.random((count, len(marginals)))
        rows = np.empty(uniform.shape, dtype=np.int16)
        for position, marginal in enumerate(marginals):
            edges = np.cumsum(marginal)
            rows[:, position] = np.searchsorted(edges / edges[-1], uniform[:, position], side="right")
        return rows

    def _build(self, rows: Ints, rng: np.random.Generator | None = None) -> tuple[Floats, dict[str, Bools]]:
        def choose(position: int, low: Any, high: Any) -> Floats:
            fractions = rng.random(len(rows)) if rng and self.space.ranges[position].bins else 0.5
            return self._cuts[position].codes(rows[:, position], fractions, low, high)

        return self.space.build(len(rows), choose)

    def _blank(self, rows: Ints) -> tuple[Ints, dict[str, Bools]]:
        if self.space.is_box:
            return rows, {}
        codes, excluded = self._build(rows)
        return np.where(np.isnan(codes), INACTIVE, rows).astype(np.int16), excluded

    @cached_property
    def _groups(self) -> list["_Group"]:
        """The sets of ranges that rules tie together. Different sets are accepted independently."""
        seeds = [parse(rule).names for rule in self.space.forbidden]
        seeds += [{range_.name} for range_ in self.space.ranges if range_.dependent]
        groups: list[set[str]] = []
        for names in map(self.space.lineage, filter(None, seeds)):
            touching = [group for group in groups if group & names]
            groups = [group for group in groups if group not in touching] + [names.union(*touching)]
        return [_Group(self.space, names) for names in groups]


class _Group:
    def __init__(self, space: Space, names: set[str]) -> None:
        self.names = names
        self.positions = [position for position, name in enumerate(space.names) if name in names]
        rules = tuple(rule for rule in space.forbidden if parse(rule).names <= names)
        self.levels = Levels(Space(tuple(space.ranges[position] for position in self.positions), rules))
        self.enumerated = math.prod(self.levels.counts) <= MAX_ENUMERATED

    def acceptance(self, marginals: Marginals) -> float:
        own = [marginals[position] for position in self.positions]
        if not self.enumerated:
            return float(self.levels.conform(self._sample(own))[1].mean())
        total = self._allowed
        for marginal in own:  # einsum, unlike BLAS, sums in one order whatever the thread count
            total = np.einsum("i,ij->j", marginal, total.reshape(len(marginal), -1))
        return float(total[0])

    def shares(self) -> list[Floats]:
        priors = self.levels.priors
        rows, kept = self.levels.conform(self.levels.every_row() if self.enumerated else self._sample(priors))
        mass = kept * (reduce(lambda a, b: np.outer(a, b).ravel(), priors) if self.enumerated else 1.0)
        return [
            np.bincount(column % (count + 1), mass, count + 1) / mass.sum()
            for column, count in zip(rows.T, self.levels.counts, strict=True)
        ]

    @cached_property
    def _allowed(self) -> Floats:
        return self.levels.conform(self.levels.every_row())[1].astype(float)

    def _sample(self, marginals: Marginals) -> Ints:
        """A fixed stream keeps the estimates a function of the marginals."""
        return self.levels._independent(marginals, SAMPLED, np.random.default_rng(0))
