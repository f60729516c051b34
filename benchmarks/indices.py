"""Functions on the unit cube whose Sobol indices are known exactly, or by Gauss-Legendre quadrature."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property, reduce

import numpy as np
from numpy.polynomial.legendre import leggauss

from surrogate_tune.arrays import Floats
from surrogate_tune.core.space import Range, Space


@dataclass(frozen=True)
class Known:
    formula: Callable[..., Floats]
    bounds: list[tuple[float, float]]
    evaluations: int  # that a surrogate is given
    nodes: int  # of the quadrature along each variable, enough for three decimals

    @property
    def space(self) -> Space:
        return Space(tuple(Range(f"x{i + 1}", "real", *ends) for i, ends in enumerate(self.bounds)))

    def __call__(self, designs: Floats) -> Floats:
        return self.formula(*designs.T)

    @cached_property
    def indices(self) -> Floats:
        """Shape (2, variables): first-order, then total."""
        nodes, weights = leggauss(self.nodes)
        weights, axes = weights / 2, range(len(self.bounds))
        ticks = [low + (high - low) * (nodes + 1) / 2 for low, high in self.bounds]
        mass = reduce(np.multiply.outer, [weights for _ in axes])
        values = self.formula(*np.meshgrid(*ticks, indexing="ij", sparse=True)) * np.ones(mass.shape)
        values -= (mass * values).sum()
        first, total = [], []
        for axis in axes:
            main_effect = (mass * values).sum(axis=tuple(set(axes) - {axis})) / weights
            first.append(weights @ main_effect**2)
            without = np.expand_dims(np.average(values, axis, weights), axis)
            total.append((mass * (values - without) ** 2).sum())
        return np.array([first, total]) / (mass * values**2).sum()


def ishigami(a, b, c):
    return np.sin(a) + 7 * np.sin(b) ** 2 + 0.1 * c**4 * np.sin(a)


def otl_circuit(rb1, rb2, rf, rc1, rc2, beta):
    gain = beta * (rc2 + 9)
    base = 12 * rb2 / (rb1 + rb2)
    return ((base + 0.74) * gain + 11.35 * rf + 0.74 * rf * gain / rc1) / (gain + rf)


def friedman(a, b, c, d, e, inert):
    return 10 * np.sin(np.pi * a * b) + 20 * (c - 0.5) ** 2 + 10 * d + 5 * e


def waves(a, b, c, d, e, f):
    return np.sin(2 * np.pi * a) + 0.7 * np.cos(5 * b) + np.exp(c) * d + 3 * (e - 0.5) * (f - 0.5)


def peak(*x):
    return np.exp(
        -sum((width * (own - 0.4)) ** 2 for own, width in zip(x, (2.5, 2, 1.5, 1, 0.7, 0.3), strict=True))
    )


def oscillator(mass, first, second, yielding, force, duration):
    frequency = np.sqrt((first + second) / mass)
    return 3 * yielding - abs(2 * force / (first + second) * np.sin(frequency * duration / 2))


def ridge(a, b, c, d, e, f):
    return np.cos(3 * a + 2 * b + 1.5 * c + d + 0.5 * e) + f * a


def sobol_g(*x):
    return reduce(
        np.multiply, [(abs(4 * own - 2) + a) / (1 + a) for own, a in zip(x, (0, 1, 4.5, 9), strict=True)]
    )


def step(a, b, c):
    return (a > 0.5) * (1 + b) + c


def cube(variables: int) -> list[tuple[float, float]]:
    return [(0.0, 1.0)] * variables


_OTL = [(50, 150), (25, 70), (0.5, 3), (1.2, 2.5), (0.25, 1.2), (50, 300)]
_OSCILLATOR = [(0.5, 1.5), (0.5, 1.5), (0.05, 0.15), (0.3, 0.7), (0.4, 1.6), (0.4, 1.6)]

FUNCTIONS = {
    "Ishigami": Known(ishigami, [(-np.pi, np.pi)] * 3, 150, 24),
    "Friedman": Known(friedman, cube(6), 80, 7),
    "OTL circuit": Known(otl_circuit, _OTL, 80, 6),
    "waves": Known(waves, cube(6), 80, 8),
    "Gaussian peak": Known(peak, cube(6), 80, 8),
    "oscillator": Known(oscillator, _OSCILLATOR, 80, 6),
    "ridge": Known(ridge, cube(6), 80, 7),
    "Sobol's g, with kinks": Known(sobol_g, cube(4), 120, 40),
    "step": Known(step, cube(3), 80, 24),
}
