"""A joint setting, from a logistic model of good runs with terms for parameters and for pairs of them.

The chance of a good run *given* a setting does not depend on how settings were drawn, so no weights enter.
A third of the runs is kept out of the choice, to estimate its worth free of the winner's curse.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy.special import expit

from surrogate_tune.arrays import Bools, Floats, Ints
from surrogate_tune.core.space import Levels
from surrogate_tune.tuners.importance.interactions import MAX_BINS, Interaction
from surrogate_tune.tuners.importance.verdicts import COARSE, LEVEL, Draws, bins

_SHOWN, _POSSIBLE, _DOUBTFUL = 1.5, 0.4, 0.15  # prior standard deviations of terms, in log odds
_MAX_PAIRS = 12
_SWEEPS = 15
_STARTS = 8
_MIN_ALIKE = 20  # held-out runs that suffice for a plain frequency


class Recommendation(NamedTuple):
    row: Ints
    chances: list[tuple[float, float]]  # probability and standard error of a good run, for each percentile
    runs: int  # held out, and alike in every parameter that matters


class _Term:
    """One effect for each combination of bins of some parameters."""

    def __init__(self, levels: Levels, positions: Sequence[int], most: int, spread: float) -> None:
        self.maps = {position: bins(levels.counts[position], most) for position in positions}
        self.shape = [own[-1] + 1 for own in self.maps.values()]
        self.effects, self.precision = np.zeros(np.prod(self.shape)), spread**-2

    def keys(self, rows: Ints) -> Ints:
        found = [own[rows[:, position]] for position, own in self.maps.items()]
        return np.asarray(np.ravel_multi_index(found, self.shape))


def recommend(draws: Draws, good: Bools, matters: Bools, pairs: Sequence[Interaction]) -> Recommendation:
    """`good` has a row for each percentile below 100 and a column for each run."""
    held = np.arange(len(draws.rows)) % 3 == 2
    terms = _terms(draws.levels, matters, pairs)
    # Aim at the strictest percentile; looser ones help as far as it is short of good runs.
    counts = good[:, ~held].sum(axis=1)
    enough = np.flatnonzero(counts >= 100)
    _fit(terms, draws.rows[~held], good[max(enough.max(initial=0) - 1, 0) :, ~held].mean(axis=0))
    index = _index(terms, draws.rows)
    row = _climb(draws.levels, terms, draws.complete[np.argsort(-index, kind="stable")[:_STARTS]])
    alike = held & (draws.rows[:, matters] == row[matters]).all(axis=1)
    if alike.sum() >= _MIN_ALIKE:
        chances = [_frequency(own[alike]) for own in good]
    else:
        offsets = index[held] - _index(terms, row[None])[0]
        chances = [_extrapolated(offsets, own[held]) for own in good]
    rising = np.minimum.accumulate([chance for chance, _ in chances])  # a stricter percentile is no likelier
    chances = [(float(chance), error) for chance, (_, error) in zip(rising, chances, strict=True)]
    return Recommendation(row, chances, int(alike.sum()))


def _terms(levels: Levels, matters: Bools, pairs: Sequence[Interaction]) -> list[_Term]:
    terms = [_Term(levels, [0], 1, 10.0)]  # the intercept
    for position, count in enumerate(levels.counts):
        spread = _SHOWN if matters[position] else _DOUBTFUL
        if count > MAX_BINS and levels.space.ranges[position].kind != "categorical":
            terms.append(_Term(levels, [position], COARSE, spread))
            spread = min(spread, _POSSIBLE)
            terms.append(_Term(levels, [position], 3 * COARSE, spread))
        terms.append(_Term(levels, [position], count, spread))
    likely = [pair for pair in pairs if pair.p <= LEVEL or (matters[pair.first] and matters[pair.second])]
    for pair in likely[:_MAX_PAIRS]:
        spread = _SHOWN if pair.p <= LEVEL else _POSSIBLE if matters.sum() <= 5 else _DOUBTFUL
        terms.append(_Term(levels, [pair.first, pair.second], 2 * MAX_BINS, spread))
    return terms


def _fit(terms: list[_Term], rows: Ints, response: Floats) -> None:
    """Newton steps on one term at a time, whose Hessian is diagonal."""
    keys, index = [term.keys(rows) for term in terms], np.zeros(len(rows))
    for _ in range(_SWEEPS):
        for term, own in zip(terms, keys, strict=True):
            chance, size = 1 / (1 + np.exp(-index)), len(term.effects)
            slope = np.bincount(own, response - chance, size) - term.precision * term.effects
            step = np.clip(slope / (np.bincount(own, chance * (1 - chance), size) + term.precision), -1, 1)
            term.effects += step
            index += step[own]


def _index(terms: list[_Term], rows: Ints) -> Floats:
    return sum((term.effects[term.keys(rows)] for term in terms), np.zeros(len(rows)))


def _climb(levels: Levels, terms: list[_Term], starts: Ints) -> Ints:
    """The best allowed row that changing one level at a time reaches from any of `starts`."""
    rows, each = starts.copy(), np.arange(len(starts))
    for _ in range(4):
        before = rows.copy()
        for position, count in enumerate(levels.counts):
            trials = np.repeat(rows, count, axis=0)
            trials[:, position] = np.tile(np.arange(count), len(rows))
            blanked, allowed = levels.conform(trials)
            values = np.where(allowed, _index(terms, blanked), -np.inf).reshape(len(rows), count)
            better = values.max(axis=1) > values[each, rows[:, position]]
            rows[better, position] = values.argmax(axis=1)[better]
        if (rows == before).all():
            break
    blanked = levels.conform(rows)[0]
    return blanked[_index(terms, blanked).argmax()]


def _frequency(good: Bools) -> tuple[float, float]:
    smoothed = (good.sum() + 2) / (len(good) + 4)  # Agresti and Coull: the error is never 0
    return float(good.mean()), float(np.sqrt(smoothed * (1 - smoothed) / len(good)))


def _extrapolated(offsets: Floats, good: Bools) -> tuple[float, float]:
    """The chance at offset 0 of the model's index, by logistic regression on the held-out runs nearest it."""
    nearest = np.argsort(-offsets, kind="stable")[: max(100, len(offsets) // 5)]
    x, y = offsets[nearest], good[nearest]
    intercept, slope, variance = 0.0, 0.0, 0.0
    for _ in range(40):  # weak priors, intercept 0 +- 3 and slope 1 +- 1, keep a small sample finite
        chance = expit(intercept + slope * x)
        spread = chance * (1 - chance)
        a, b, c = spread.sum() + 1 / 9, (spread * x).sum(), (spread * x**2).sum() + 1
        u, v = (y - chance).sum() - intercept / 9, ((y - chance) * x).sum() - (slope - 1)
        steps = np.array([c * u - b * v, a * v - b * u]) / (a * c - b**2)
        steps /= max(1.0, np.abs(steps).max())
        intercept, slope, variance = intercept + steps[0], slope + steps[1], c / (a * c - b**2)
    centre, ends = expit(intercept), expit(intercept + 2 * np.sqrt(variance) * np.array([-1, 1]))
    return float(centre), float(np.abs(ends - centre).max() / 2)
