"""New settings that the model finds promising, and more runs for close contenders."""

from collections.abc import Callable

import numpy as np
from scipy.special import ndtr

from surrogate_tune.arrays import Floats, Ints
from surrogate_tune.space import Space
from surrogate_tune.tuners.sequential.model import Model
from surrogate_tune.tuners.sequential.sample import distinct

CANDIDATES = 300  # in each round of a search
CENTRES = 8
WIDE, CLOSE = (0.05, 0.5), (0.01, 0.25)  # the least and the greatest step, on the unit cube
POLISH = (0.003, 0.2)
CLOSENESS = 2.0  # standard errors of the difference, within which a contender may still be the best


def around(space: Space, centres: Floats, steps: tuple[float, float], rng: np.random.Generator) -> Floats:
    """Allowed settings that differ from a centre in some of the parameters."""
    shape = (CANDIDATES, len(space))
    origins = centres[rng.integers(len(centres), size=CANDIDATES)]
    start = space.to_unit(origins)
    step = np.exp(rng.uniform(np.log(steps[0]), np.log(steps[1]), (CANDIDATES, 1)))
    moved = rng.random(shape) < rng.uniform(0, 1, (CANDIDATES, 1))
    moved[np.arange(CANDIDATES), rng.integers(len(space), size=CANDIDATES)] = True
    # A step must be able to reach the next of a few values.
    cells = [
        0.0 if r.kind == "real" or r.dependent else 1 / (float(r.high) - float(r.low) + 1)
        for r in space.ranges
    ]
    unit = start + moved * np.maximum(step, 0.5 * np.array(cells)) * rng.standard_normal(shape)
    unordered = np.array([range_.kind == "categorical" for range_ in space.ranges])
    unit = np.where(unordered, start, unit)
    redrawn = np.isnan(origins) | (unordered & moved & (rng.random(shape) < 0.4))
    codes, allowed = space.from_unit(np.clip(np.where(redrawn, rng.random(shape), unit), 0, 1))
    return codes[allowed]


def _climb(
    space: Space, settings: Floats, cost: Callable[[Floats], Floats], rounds: int, rng: np.random.Generator
) -> tuple[Floats, Floats]:
    """The settings and further ones about the cheapest, with their costs."""
    costs = cost(settings)
    for _ in range(rounds):
        more = around(space, settings[costs.argsort(kind="stable")[:CENTRES]], POLISH, rng)
        settings, costs = np.vstack([settings, more]), np.append(costs, cost(more))
    return settings, costs


def leaders(model: Model, count: int) -> Floats:
    return model.sample.settings[model.ranking[model.sample.inside[model.ranking]][:count]]


def predicted_best(model: Model, rng: np.random.Generator) -> Floats:
    """One row: where the model's mean is lowest."""
    settings, means = _climb(model.sample.space, leaders(model, CENTRES), model.mean, 4, rng)
    return settings[[means.argmin()]]


def _improvement(gain: Floats, sd: Floats, noise: float) -> Floats:
    """Expected improvement, discounted where another noisy row would teach little."""
    z = np.clip(gain / np.maximum(sd, 1e-12), -30, 30)
    expected = gain * ndtr(z) + sd * np.exp(-0.5 * z * z) / np.sqrt(2 * np.pi)
    return expected * (1 - np.sqrt(noise / (noise + sd**2)))


def promising(
    model: Model, count: int, planned: Floats, pending: Floats, wide: bool, rng: np.random.Generator
) -> Floats:
    """Settings of high expected improvement, apart from each other and from the `pending` ones."""
    space, centres = model.sample.space, leaders(model, CENTRES)
    best = model.mean(centres).min()
    drawn = [centres, *(around(space, centres, WIDE if wide else CLOSE, rng) for _ in range(2))]
    drawn.append(space.sample(max(CANDIDATES if wide else CANDIDATES // 6, count), rng))
    drawn.append(around(space, predicted_best(model, rng), WIDE if wide else CLOSE, rng))
    settings = np.vstack(drawn)
    first = distinct(np.vstack([planned, settings]))[0]
    fresh = settings[first[first >= len(planned)] - len(planned)]
    settings = (
        fresh if model.sample.deterministic and len(fresh) >= count else settings[distinct(settings)[0]]
    )
    mean, sd = model.predict(settings)
    points, chosen = model.stretched(settings), []

    def expect_row(point: Floats, variance: float) -> None:
        # Errors are less alike than the surface itself, hence the power.
        shared = model.correlation(points, point[None])[:, 0] ** 4
        sd[:] *= np.sqrt(1 - shared * variance / (variance + model.noise))

    for point, error in zip(model.stretched(pending), model.predict(pending)[1], strict=True):
        expect_row(point, error**2)
    turns = np.zeros(len(settings))
    for _ in range(count):
        worth = _improvement(best - mean, sd, model.noise)
        chosen.append(pick := np.where(turns <= turns.min(), worth, -np.inf).argmax())
        expect_row(points[pick], sd[pick] ** 2)
        turns[pick] += 1
    return settings[chosen]


def contenders(model: Model, most: int) -> Ints:
    """Rows of the sample's settings that may be the best, the leader first."""
    sample, (mean, error) = model.sample, model.estimates
    ranking = model.ranking
    first = ranking[0]
    close = mean - mean[first] <= CLOSENESS * np.hypot(error, error[first])
    ranking = ranking[(close & (sample.reliable | ~sample.reliable[first]))[ranking]]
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
