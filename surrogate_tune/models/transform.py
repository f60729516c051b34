"""Increasing maps of a response, none of which depends on its units."""

from typing import Literal

import numpy as np

from surrogate_tune.arrays import Floats

Transform = Literal["auto", "none", "log", "reflected-log"]

# How far beyond the extreme value a logarithm has its pole, in distances from that value to the median.
OFFSETS = (1.0, 0.1, 0.01)
REFLECTED = (1.0, 0.1)


def normalised(values: Floats) -> Floats:
    """From 0 to 1, in single precision: that drops the rounding errors of a change of units."""
    gaps = values / 2 - values.min() / 2  # halved, so that the largest floats cannot overflow
    return (gaps / (gaps.max() or 1.0)).astype(np.float32).astype(float)


def transformed(values: Floats, kind: Transform) -> tuple[Floats, Floats]:
    """A column for each map of this kind, and the logarithms of its slopes. The values must not all be equal.

    `log` spreads out the lowest values, for a response that spans decades. `reflected-log` spreads out the
    highest, for wells in a plateau.
    """
    unit = normalised(values)
    maps = [(unit, np.zeros(len(unit)))] if kind in ("auto", "none") else []
    for name, sign, gaps, offsets in (("log", 1, unit, OFFSETS), ("reflected-log", -1, 1 - unit, REFLECTED)):
        if kind in ("auto", name):
            typical = np.median(gaps[gaps > 0])
            logs = [np.log(gaps + offset * typical) for offset in offsets]
            maps += [(sign * log, -log) for log in logs]
    columns, log_slopes = zip(*maps, strict=True)
    return np.column_stack(columns), np.column_stack(log_slopes)
