"""Classic problems whose constraints only an evaluation reveals, and whose optima lie against them.

The G problems are those of the CEC 2006 suite. A formula gives the value, then constraints: met if at most 0.
"""

from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from surrogate_tune.arrays import Floats


class Classic(NamedTuple):
    formula: Callable[[Floats], Sequence[float]]
    bounds: list[tuple[float, float]]
    minimum: float


def _spring(x: Floats) -> list[float]:
    wire, coil, turns = x
    shear = (4 * coil**2 - wire * coil) / (12566 * (coil * wire**3 - wire**4)) + 1 / (5108 * wire**2)
    limits = [1 - coil**3 * turns / (71785 * wire**4), shear - 1, 1 - 140.45 * wire / (coil**2 * turns)]
    return [(turns + 2) * coil * wire**2, *limits, (wire + coil) / 1.5 - 1]


def _vessel(x: Floats) -> list[float]:
    shell, head, radius, length = x
    cost = 0.6224 * shell * radius * length + 1.7781 * head * radius**2
    cost += shell**2 * (3.1661 * length + 19.84 * radius)
    volume = np.pi * radius**2 * (length + 4 / 3 * radius)
    return [cost, 0.0193 * radius - shell, 0.00954 * radius - head, 1_296_000 - volume]


def _reducer(x: Floats) -> list[float]:
    width, module, teeth, first, second, thin, thick = x
    weight = 0.7854 * width * module**2 * (3.3333 * teeth**2 + 14.9334 * teeth - 43.0934)
    weight += 7.4777 * (thin**3 + thick**3) - 1.508 * width * (thin**2 + thick**2)
    weight += 0.7854 * (first * thin**2 + second * thick**2)
    pitch = module * teeth
    ratios = [27 / (width * module * pitch), 397.5 / (width * pitch**2), pitch / 40]
    ratios += [5 * module / width, width / (12 * module)]
    for length, shaft, torque, stress, slope in (
        (first, thin, 16.9e6, 110, 1.5),
        (second, thick, 157.5e6, 85, 1.1),
    ):
        ratios += [1.93 * length**3 / (pitch * shaft**4), (slope * shaft + 1.9) / length]
        ratios.append(np.sqrt((745 * length / pitch) ** 2 + torque) / (stress * shaft**3))
    return [weight, *(np.array(ratios) - 1)]


def _g4(x: Floats) -> list[float]:
    a, b, c, d, e = x
    u = 85.334407 + 0.0056858 * b * e + 0.0006262 * a * d - 0.0022053 * c * e
    v = 80.51249 + 0.0071317 * b * e + 0.0029955 * a * b + 0.0021813 * c**2
    w = 9.300961 + 0.0047026 * c * e + 0.0012547 * a * c + 0.0019085 * c * d
    value = 5.3578547 * c**2 + 0.8356891 * a * e + 37.293239 * a - 40792.141
    return [value, u - 92, -u, v - 110, 90 - v, w - 25, 20 - w]


def _g6(x: Floats) -> list[float]:
    a, b = x
    value = (a - 10) ** 3 + (b - 20) ** 3
    return [value, 100 - (a - 5) ** 2 - (b - 5) ** 2, (a - 6) ** 2 + (b - 5) ** 2 - 82.81]


def _g7(x: Floats) -> list[float]:
    a, b, c, d, e, f, g, h, i, j = x
    squares = np.array([1, 4, 1, 2, 5, 7, 2, 1]) @ (x[2:] - [10, 5, 3, 1, 0, 11, 10, 7]) ** 2
    return [
        a**2 + b**2 + a * b - 14 * a - 16 * b + squares + 45,
        4 * a + 5 * b - 3 * g + 9 * h - 105,
        10 * a - 8 * b - 17 * g + 2 * h,
        2 * b - 8 * a + 5 * i - 2 * j - 12,
        3 * (a - 2) ** 2 + 4 * (b - 3) ** 2 + 2 * c**2 - 7 * d - 120,
        5 * a**2 + 8 * b + (c - 6) ** 2 - 2 * d - 40,
        a**2 + 2 * (b - 2) ** 2 - 2 * a * b + 14 * e - 6 * f,
        0.5 * (a - 8) ** 2 + 2 * (b - 4) ** 2 + 3 * e**2 - f - 30,
        6 * b - 3 * a + 12 * (i - 8) ** 2 - 7 * j,
    ]


def _g9(x: Floats) -> list[float]:
    a, b, c, d, e, f, g = x
    value = (a - 10) ** 2 + 5 * (b - 12) ** 2 + c**4 + 3 * (d - 11) ** 2 + 10 * e**6 + 7 * f**2 + g**4
    return [
        value - 4 * f * g - 10 * f - 8 * g,
        2 * a**2 + 3 * b**4 + c + 4 * d**2 + 5 * e - 127,
        7 * a + 3 * b + 10 * c**2 + d - e - 282,
        23 * a + b**2 + 6 * f**2 - 8 * g - 196,
        4 * a**2 + b**2 - 3 * a * b + 2 * c**2 + 5 * f - 11 * g,
    ]


def _g10(x: Floats) -> list[float]:
    a, b, c, d, e, f, g, h = x
    return [
        a + b + c,
        0.0025 * (d + f) - 1,
        0.0025 * (e + g - d) - 1,
        0.01 * (h - e) - 1,
        100 * a - a * f + 833.33252 * d - 83333.333,
        b * (d - g) + 1250 * (e - d),
        c * (e - h) - 2500 * e + 1_250_000,
    ]


def _g24(x: Floats) -> list[float]:
    a, b = x
    return [-a - b, b - np.polyval([2, -8, 8, 0, 2], a), b - np.polyval([4, -32, 88, -96, 36], a)]


CLASSICS = {
    "spring": Classic(_spring, [(0.05, 0.2), (0.25, 1.3), (2, 15)], 0.012665),
    "pressure vessel": Classic(_vessel, [(0.0625, 6.1875)] * 2 + [(10, 200)] * 2, 5885.33),
    "speed reducer": Classic(
        _reducer, [(2.6, 3.6), (0.7, 0.8), (17, 28), (7.3, 8.3), (7.3, 8.3), (2.9, 3.9), (5, 5.5)], 2994.47
    ),
    "G4": Classic(_g4, [(78, 102), (33, 45)] + [(27, 45)] * 3, -30665.54),
    "G6": Classic(_g6, [(13, 100), (0, 100)], -6961.814),
    "G7": Classic(_g7, [(-10, 10)] * 10, 24.3062),
    "G9": Classic(_g9, [(-10, 10)] * 7, 680.63),
    "G10": Classic(_g10, [(100, 10_000)] + [(1000, 10_000)] * 2 + [(10, 1000)] * 5, 7049.24),
    "G24": Classic(_g24, [(0, 3), (0, 4)], -5.508014),
}
