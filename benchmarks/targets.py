"""Synthetic algorithms whose heat map is known exactly, and a loop that tunes them without an experiment."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property, reduce

import numpy as np
from scipy.optimize import brentq
from scipy.special import ndtr

from surrogate_tune.arrays import Floats, Ints
from surrogate_tune.core.space import Levels, Range, Space
from surrogate_tune.tuners.base import Batch, History, Planner, Scope

Function = Callable[[Ints], Floats]  # of level rows


@dataclass(frozen=True)
class Target:
    """score = mean + Gaussian noise, raised to `best`, rounded up to a multiple of `step`, or a failure."""

    name: str
    space: Space
    mean: Function
    noise: float = 1.0
    best: float = -np.inf
    step: float = 0.0
    failure: Function = lambda rows: np.zeros(len(rows))
    inert: int = 0  # trailing parameters that no function reads, and that enumeration can skip

    def scope(self, seed: int) -> Scope:
        return Scope(seed, self.space, ("algorithm",), (self.name,))

    def scores(self, batch: Batch, rng: np.random.Generator) -> Floats:
        rows = batch.notes["levels"]
        scores = np.maximum(self.mean(rows) + self.noise * rng.standard_normal(len(rows)), self.best)
        if self.step:
            scores = np.ceil(scores / self.step) * self.step
        return np.where(rng.random(len(rows)) < self.failure(rows), np.inf, scores)

    @cached_property
    def enumerated(self) -> tuple[Ints, Floats]:
        ranges = self.space.ranges[: len(self.space) - self.inert]
        levels = Levels(Space(ranges, self.space.forbidden))
        rows, allowed = levels.conform(np.indices(levels.counts, dtype=np.int16).reshape(len(ranges), -1).T)
        mass = reduce(np.multiply.outer, levels.priors).ravel() * allowed
        return rows, mass / mass.sum()

    def chance(self, rows: Ints, threshold: float) -> Floats:
        """The probability of a score within a threshold that a run can have."""
        return (1 - self.failure(rows)) * ndtr((threshold - self.mean(rows)) / self.noise)

    def threshold(self, percentile: float) -> float:
        rows, mass = self.enumerated
        exact = brentq(lambda limit: (mass * self.chance(rows, limit)).sum() - percentile / 100, -1e3, 1e3)
        exact = max(exact, self.best)
        return float(np.ceil(exact / self.step) * self.step if self.step else exact)

    def exact(self, percentile: float) -> Floats:
        """A row of the heat map: each parameter's levels, then its `inactive`."""
        rows, mass = self.enumerated
        if percentile < 100:
            mass = mass * self.chance(rows, self.threshold(percentile))
        cells = [np.append(prior, 0.0) for prior in Levels(self.space).priors]
        for position, column in enumerate(rows.T):
            size = len(cells[position])
            cells[position] = np.bincount(column % size, mass, size) / mass.sum()
        return np.concatenate(cells)


def tune(planner: Planner, scores: Callable[[Batch], Floats], budget: int | None = None) -> History:
    """Run a planner to its end, or until `budget` runs have finished."""
    history = History([], np.empty(0))
    while (budget is None or history.planned < budget) and (batch := planner.ask(history)) is not None:
        history = History([*history.batches, batch], np.append(history.scores, scores(batch))[:budget])
    return history


def box(*counts: int) -> Space:
    return Space(tuple(Range.of_values(f"p{i}", range(count)) for i, count in enumerate(counts)))


def _additive(rows: Ints) -> Floats:
    return 0.6 * rows[:, 0] + 0.25 * (rows[:, 1] - 2.0) ** 2 + 0.3 * rows[:, 2] + 0.1 * rows[:, 3]


def _ridge(rows: Ints) -> Floats:
    return 0.4 * (rows[:, 0] - rows[:, 1]) ** 2 + 0.4 * rows[:, 2] + 0.8 * ((rows[:, 2] + rows[:, 3]) % 2)


def _many(rows: Ints) -> Floats:
    return (rows[:, :8] * np.linspace(0.7, 0.1, 8)).sum(axis=1)


def _conditional(rows: Ints) -> Floats:
    return np.where(rows[:, 1] < 0, 1.0, 0.6 * rows[:, 1]) + 0.5 * rows[:, 2] - 0.3 * rows[:, 3]


def _two_basins(rows: Ints) -> Floats:
    first, second = ((rows[:, 0] - a) ** 2 + (rows[:, 1] - b) ** 2 for a, b in ((1, 1), (5, 4)))
    return 0.4 * np.minimum(first, second + 1) + 0.5 * rows[:, 2]


def _one_switch(rows: Ints) -> Floats:
    return 3.0 * rows[:, 0] + 0.5 * np.abs(rows[:, 1] - 4) + 0.3 * rows[:, 2]


_SKEWED = Space(
    tuple(
        Range.of_values(f"p{i}", range(len(prior)), prior=prior)
        for i, prior in enumerate([(1, 2, 4, 8, 16), (5, 3, 1, 3, 5), (10, 5, 2, 1), (1, 1, 8), (1, 9)])
    )
)
_RULED = Space(
    (
        Range.of_values("p0", range(3)),
        Range.of_values("p1", range(4), when="p0 > 0"),
        Range.of_values("p2", range(5)),
        Range.of_values("p3", range(5)),
        Range.of_values("p4", range(3), when="p2 < 3"),
    ),
    ("p3 > p2 + 1", "p1 == 0 and p4 == 2"),
)
_FIVE = box(5, 5, 5, 4, 4)

TARGETS = {
    target.name: target
    for target in (
        Target("additive", _FIVE, _additive, inert=1),
        Target("little noise", _FIVE, _additive, noise=0.3, inert=1),
        Target("interactions", _FIVE, _ridge, noise=0.7, inert=1),
        Target("ties at the optimum", _FIVE, _additive, best=0.0, inert=1),
        Target("rounded scores", _FIVE, _additive, step=0.5, inert=1),
        Target("40% failures", _FIVE, _additive, failure=lambda rows: 0.7 - 0.15 * rows[:, 2], inert=1),
        Target("20 parameters", box(*[4] * 20), _many, inert=12),
        Target("uneven priors", _SKEWED, _additive, inert=1),
        Target("40 levels", box(40, 5, 4), lambda rows: (rows[:, 0] / 10 - 1) ** 2 + rows[:, 1] / 2, inert=1),
        Target("conditions and rules", _RULED, _conditional),
        # The default estimator was not developed on the following.
        Target("two basins", box(7, 6, 3, 3), _two_basins, noise=0.5, inert=1),
        Target("one switch", box(2, 6, 3, 4, 4), _one_switch, noise=0.4, inert=2),
        Target("weak effects", box(3, 3, 4, 5), lambda rows: rows[:, :3] @ [0.5, 0.4, 0.2], inert=1),
    )
}
