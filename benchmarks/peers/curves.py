"""Models to calibrate. Each seed draws a truth from the middle 80% of every range, and fresh noise."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from scipy.linalg import expm
from scipy.optimize import least_squares

from surrogate_tune.algorithms.base import Task
from surrogate_tune.arrays import Floats, Ints
from surrogate_tune.core.calls import Calls
from surrogate_tune.core.goal import Goal
from surrogate_tune.core.match import CHI_SQUARE, Match
from surrogate_tune.core.space import Range, Space
from surrogate_tune.problems.base import Problem

Bounds = list[tuple[float, float]]


class Family(NamedTuple):
    curve: Callable[[Floats, Floats], Floats]  # of the variables, and of times from 0 to 1
    bounds: Bounds
    measurements: int = 100
    failures: str = ""  # "region": beyond a plane near the truth; "scattered": one call in five


def _decays(x: Floats, t: Floats) -> Floats:
    """Pairs of amplitude and rate, and an offset if one is left over."""
    pairs = len(x) // 2
    return x[: 2 * pairs : 2] @ np.exp(-np.outer(x[1::2], t)) + x[2 * pairs :].sum()


def _oscillators(x: Floats, t: Floats) -> Floats:
    size, damping, frequency, phase = x.reshape(-1, 4).T[..., None]
    return (size * np.exp(-damping * t) * np.cos(frequency * t + phase)).sum(axis=0)


def _step_response(x: Floats, t: Floats) -> Floats:
    gain, ratio, frequency = x
    root = np.sqrt(1 - ratio**2)
    return gain * (
        1 - np.exp(-ratio * frequency * t) * np.sin(root * frequency * t + np.arccos(ratio)) / root
    )


def _gaussians(x: Floats, t: Floats) -> Floats:
    height, place, width = x.reshape(-1, 3).T[..., None]
    return (height * np.exp(-0.5 * ((t - place) / width) ** 2)).sum(axis=0)


def _lorentzians(x: Floats, t: Floats) -> Floats:
    height, place, width = x[2:].reshape(-1, 3).T[..., None]
    return x[0] + x[1] * t + (height / (1 + ((t - place) / width) ** 2)).sum(axis=0)


def _chain(x: Floats, t: Floats) -> Floats:
    """Reversible first-order reactions in a row, by their log rates. Every species but the first is seen."""
    forward, back = np.exp(x[::2]), np.exp(x[1::2])
    rates = np.diag(forward, -1) + np.diag(np.append(back, np.zeros(len(forward) - len(back))), 1)
    samples = len(t) // len(forward)
    advance = expm((rates - np.diag(rates.sum(axis=0))) / samples)
    amounts = [advance[:, 0]]
    for _ in range(samples - 1):
        amounts.append(advance @ amounts[-1])
    return np.array(amounts)[:, 1:].T.ravel()


def _inhibition(x: Floats, t: Floats) -> Floats:
    """An enzyme's rate under mixed inhibition, at four doses."""
    most, affinity, competitive, uncompetitive = x
    substrate, dose = 10 * t[::4], np.array([[0], [1], [3], [9]])
    rate = most * substrate / (affinity * (1 + dose / competitive) + substrate * (1 + dose / uncompetitive))
    return rate.ravel()


def _peaks(places: Bounds, widths: tuple[float, float] = (0.04, 0.15)) -> Bounds:
    return [bounds for place in places for bounds in ((0.5, 3), place, widths)]


_TWO_DECAYS = [(0.5, 5), (0.5, 4), (0.5, 5), (5, 30)]
_SWING = [(0.5, 3), (0.5, 5), (10, 20), (-1, 1)]
_THREE_PEAKS = _peaks([(0.2, 0.4), (0.4, 0.6), (0.6, 0.8)])
DEVELOPMENT = {
    "two decays": Family(_decays, _TWO_DECAYS),
    "oscillator": Family(_oscillators, _SWING),
    "chain of 3": Family(_chain, [(-1, 3)] * 3),
    "chain of 5": Family(_chain, [(-1, 3)] * 5, 90),
    "two Gaussians": Family(_gaussians, _peaks([(0.25, 0.5), (0.5, 0.75)]), 1000),
    "oscillator, wide": Family(_oscillators, [(0.5, 3), (0.5, 3), (5, 80), (-3, 3)]),
    "two Gaussians, wide": Family(_gaussians, _peaks([(0, 1)] * 2, (0.02, 0.08))),
    "two decays, region fails": Family(_decays, _TWO_DECAYS, 100, "region"),
    "oscillator, calls fail": Family(_oscillators, _SWING, 100, "scattered"),
}
PUBLISHED = {
    "decay and offset": Family(_decays, [(0.5, 5), (0.5, 10), (-1, 1)], 50),
    "three decays": Family(_decays, [(0.5, 5), (0.3, 2), (0.5, 5), (3, 12), (0.5, 5), (20, 80)], 10_000),
    "step response": Family(_step_response, [(0.5, 2), (0.05, 0.9), (8, 25)], 200),
    "two oscillators": Family(_oscillators, [*_SWING, (0.5, 3), (0.5, 5), (30, 40), (-1, 1)], 500),
    "enzyme": Family(_inhibition, [(0.5, 5), (0.2, 5), (0.5, 10), (0.5, 10)], 48),
    "chain of 7": Family(_chain, [(0, 3)] * 7, 120),
    "three Gaussians": Family(_gaussians, _THREE_PEAKS, 300),
    "two Lorentzians": Family(_lorentzians, [(0, 1), (-1, 1), *_peaks([(0.3, 0.5), (0.5, 0.7)])], 2000),
    "step response, wide": Family(_step_response, [(0.5, 2), (0.01, 0.1), (10, 120)], 200),
    "Lorentzian, wide": Family(_lorentzians, [(0, 1), (-1, 1), *_peaks([(0, 1)], (0.005, 0.04))], 300),
    "enzyme, region fails": Family(_inhibition, [(0.5, 5), (0.2, 5), (0.5, 10), (0.5, 10)], 48, "region"),
    "chain of 7, calls fail": Family(_chain, [(0, 3)] * 7, 120, "scattered"),
}
NOISE = 0.02  # the sd of a measurement, as a share of the true curve's
FAILING_SHARE, FAILING_GAP = 0.2, 0.05  # of scattered calls; between the truth and a region, on the unit cube


class Calibration(Problem):
    """On the unit cube. A call that fails gives NaN."""

    def __init__(self, family: Family, seed: int) -> None:
        rng = np.random.default_rng([seed, len(family.bounds), family.measurements])
        self._family, self._times = family, np.linspace(0, 1, family.measurements)
        self._low, self._high = np.array(family.bounds, dtype=float).T
        self.variables = Space(tuple(Range(f"x{i}", "real", 0.0, 1.0) for i in range(len(self._low))))
        self.truth = rng.uniform(0.1, 0.9, len(self._low))
        exact = self.curve(self.truth)
        self.sigma = NOISE * exact.std()
        self.measured = rng.normal(exact, self.sigma)
        normal = rng.standard_normal(len(self._low))
        self._normal = normal / np.linalg.norm(normal)
        # The best fit, as found with unlimited calls from the truth.
        fit = least_squares(lambda x: (self.curve(x) - self.measured) / self.sigma, self.truth, bounds=(0, 1))
        self.best_fit, self.least = fit.x, 2 * fit.cost

    def curve(self, point: Floats) -> Floats:
        return self._family.curve(self._low + point * (self._high - self._low), self._times)

    def simulate(self, point: Floats) -> Floats:
        fails = False
        if self._family.failures == "region":
            fails = (point - self.best_fit) @ self._normal > FAILING_GAP
        elif self._family.failures == "scattered":
            fails = (
                np.random.default_rng(np.ascontiguousarray(point).view(np.uint64)).random() < FAILING_SHARE
            )
        return np.full(len(self.measured), np.nan) if fails else self.curve(point)

    def evaluate(self, designs: Floats, seeds: Ints) -> Calls:
        return Calls.of_outputs(curve=np.array([self.simulate(design) for design in designs]))

    def task(self, budget: int, target: float | None = None) -> Task:
        match = Match("curve", tuple(self.measured), (self.sigma,) * len(self.measured))
        return Task(self, budget, Goal(CHI_SQUARE, matches=(match,), target=target))
