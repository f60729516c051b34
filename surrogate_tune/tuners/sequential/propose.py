"""New settings that the model finds promising, and more runs for close contenders."""

from collections.abc import Callable
from math import ceil
from typing import Protocol

import numpy as np

from surrogate_tune.acquisition.functions import expected_improvement
from surrogate_tune.arrays import Bools, Floats, Ints, distinct
from surrogate_tune.core.space import Space
from surrogate_tune.tuners.sequential.model import Model

CANDIDATES = 300  # in each round of a search
CENTRES = 8
UPDATES = 100  # of the errors within a batch; a larger one takes several settings at a time
WIDE, CLOSE = (0.05, 0.5), (0.03, 0.3)  # the least and the greatest step, on the unit cube
POLISH = (0.003, 0.2)
STOPPED = 0.25  # of the steps past an end of a range; were it all, the search would crowd into corners
CLOSENESS = 2.0  # standard errors of the difference, within which a contender may still be the best


class Ranked(Protocol):
    """What a model makes of the settings that were run."""

    @property
    def estimates(self) -> tuple[Floats, Floats]: ...

    @property
    def ranking(self) -> Ints: ...

    @property
    def sound(self) -> Bools: ...


def around(
    space: Space,
    centres: Floats,
    steps: tuple[float, float],
    rng: np.random.Generator,
    stopped: float = STOPPED,
) -> Floats:
    """Allowed settings that differ from a centre in some of the parameters. Steps not `stopped` rebound."""
    shape = (CANDIDATES, len(space))
    origins = centres[rng.integers(len(centres), size=CANDIDATES)]
    start = space.to_unit(origins)
    step = np.exp(rng.uniform(np.log(steps[0]), np.log(steps[1]), (CANDIDATES, 1)))
    moved = rng.random(shape) < rng.uniform(0, 1, (CANDIDATES, 1))
    moved[np.arange(CANDIDATES), rng.integers(len(space), size=CANDIDATES)] = True
    # A step must be able to reach the next of a few values.
    cells = [range_.cell for range_ in space.ranges]
    unit = start + moved * np.maximum(step, 0.5 * np.array(cells)) * rng.standard_normal(shape)
    unordered = np.array([range_.kind == "categorical" for range_ in space.ranges])
    unit = np.where(unordered, start, unit)
    redrawn = np.isnan(origins) | (unordered & moved & (rng.random(shape) < 0.4))
    unit = np.where(rng.random(shape) < stopped, unit, 1 - np.abs(1 - np.abs(unit)))
    unit = np.clip(np.where(redrawn, rng.random(shape), unit), 0, 1)
    codes, allowed = space.from_unit(space.repair(unit))
    return codes[allowed]


def _climb(
    space: Space, settings: Floats, cost: Callable[[Floats], Floats], rounds: int, rng: np.random.Generator
) -> tuple[Floats, Floats]:
    """The settings and further ones about the cheapest, with their costs."""
    costs = cost(settings)
    for _ in range(rounds):
        more = around(space, settings[costs.argsort(kind="stable")[:CENTRES]], POLISH, rng, stopped=1.0)
        settings, costs = np.vstack([settings, more]), np.append(costs, cost(more))
    return settings, costs


def leaders(model: Model, count: int) -> Floats:
    return model.sample.settings[model.ranking[model.sample.inside[model.ranking]][:count]]


def predicted_best(model: Model, rng: np.random.Generator, rounds: int) -> Floats:
    """One row: where the model expects the lowest score."""
    settings, means = _climb(model.sample.space, leaders(model, CENTRES), model.expected, rounds, rng)
    return settings[[means.argmin()]]


def promising(
    model: Model,
    count: int,
    planned: Floats,
    pending: Floats,
    wide: bool,
    boldness: float,
    rng: np.random.Generator,
) -> Floats:
    """Settings of high expected improvement on the leader, apart from each other and the `pending` ones.

    The error is that of the difference from the leader, whose near copies therefore promise nothing. It is
    multiplied by `boldness`.
    """
    space, centres = model.sample.space, leaders(model, CENTRES)
    leader = centres[[model.mean(centres).argmin()]]
    steps = WIDE if wide else CLOSE
    drawn = [centres, around(space, centres, steps, rng), around(space, leader, WIDE, rng)]
    drawn.append(space.sample(max(CANDIDATES if wide else CANDIDATES // 6, count), rng))
    drawn.append(around(space, predicted_best(model, rng, 1), steps, rng))
    settings = np.vstack(drawn)
    first = distinct(np.vstack([planned, settings]))[0]
    fresh = settings[first[first >= len(planned)] - len(planned)]
    settings = (
        fresh if model.sample.deterministic and len(fresh) >= count else settings[distinct(settings)[0]]
    )
    pending = pending[:UPDATES]
    settings = np.vstack([leader, pending, settings])
    known, turns = model.predict(settings), np.zeros(len(settings))
    chosen: list[int] = []
    turns[: 1 + len(pending)] = np.inf
    for row in range(len(pending)):
        known.expect_value(1 + row)
    while len(chosen) < count:
        worth = expected_improvement(known.mean[0] - known.mean, boldness * np.sqrt(known.gap_variance))
        # Less where another noisy row would teach little.
        worth *= 1 - np.sqrt(model.noise / (model.noise + known.variance))
        free = np.flatnonzero(turns == turns.min())
        picks = free[(-worth[free]).argsort(kind="stable")[: ceil(count / UPDATES)]]
        known.expect_value(picks[0])
        turns[picks] += 1
        chosen += picks.tolist()
    return settings[chosen[:count]]


def contenders(model: Ranked, most: int) -> Ints:
    """Rows of the sample's settings that may be the best, the leader first."""
    mean, error = model.estimates
    ranking = model.ranking
    first = ranking[0]
    close = mean - mean[first] <= CLOSENESS * np.hypot(error, error[first])
    ranking = ranking[(close & (model.sound | ~model.sound[first]))[ranking]]
    return ranking[:most]


def race(model: Model, count: int, most: int) -> Floats:
    """Settings for `count` more rows, each going to the contender with the fewest runs."""
    sample, chosen = model.sample, []
    field = contenders(model, most)
    runs = sample.counts[field].astype(float)
    for _ in range(count):
        chosen.append(pick := runs.argmin())
        runs[pick] += model.replicates
    return sample.settings[field[chosen]]
