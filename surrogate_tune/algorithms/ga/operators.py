"""Laplace crossover, power mutation and random rounding (Deep et al. 2009), on a vector of genes at a time.

Random numbers are SplitMix64 (Steele et al. 2014): a hash of a counter, so lanes draw independently. Each
gene spends one number, cut into the fields that its operator needs.
"""

import math

import numpy as np

from surrogate_tune.compiled.lanes import (
    Lanes,
    absolute,
    floor,
    lane_numbers,
    larger,
    plus_product,
    reinterpret,
    smaller,
    where,
)
from surrogate_tune.compiled.native import inlined

WHOLE_SCALE, REAL_SCALE = 0.35, 0.15  # of the Laplace distribution
ESCAPE = 0.05  # least chance of mutating towards the farther bound; with none, a bound would trap a gene

_STEP, _MIX_1, _MIX_2 = map(np.uint64, (0x9E3779B97F4A7C15, 0xBF58476D1CE4E5B9, 0x94D049BB133111EB))
_ONE, _MANTISSA, _SIGN = map(np.uint64, (0x3FF << 52, 2**52 - 1, 2**63))
_TWO_TO_52 = np.uint64(0x433 << 52)
_LOG_2 = math.log(2)


@inlined
def _mix(bits: Lanes) -> Lanes:
    bits = (bits ^ (bits >> np.uint64(30))) * _MIX_1
    bits = (bits ^ (bits >> np.uint64(27))) * _MIX_2
    return bits ^ (bits >> np.uint64(31))


@inlined
def draw(counter: int) -> np.uint64:
    return _mix(np.uint64(counter) * _STEP)


@inlined
def draw_lanes(counter: int) -> Lanes:
    """`draw` for this counter and those that follow it."""
    return _mix(lane_numbers() * _STEP + np.uint64(counter) * _STEP)


@inlined
def below(bits: np.uint64, count: int) -> int:
    """One of `count` choices, from the low 32 bits."""
    return int(np.int64(((bits & np.uint64(0xFFFFFFFF)) * np.uint64(count)) >> np.uint64(32)))


@inlined
def _uniform(bits: Lanes, start: int, length: int) -> Lanes:
    """A field of bits as the middle of one of 2^length cells of (0, 1)."""
    field = (bits << (64 - start - length)) >> (64 - length)
    return reinterpret((field << (52 - length)) | _ONE) - (1.0 - 0.5 / (1 << length))


@inlined
def _log(x: Lanes) -> Lanes:
    """To within 2e-6, by the series for artanh; processors have no vector logarithm."""
    bits = reinterpret(x)
    exponent = reinterpret((bits >> 52) | _TWO_TO_52) - (2.0**52 + 1023)
    mantissa = reinterpret((bits & _MANTISSA) | _ONE)
    z = (mantissa - 1.0) / (mantissa + 1.0)
    square = z * z
    series = plus_product(plus_product(square, 2 / 9, 2 / 7), square, 2 / 5)
    series = plus_product(plus_product(series, square, 2 / 3), square, 2.0)
    return plus_product(exponent, _LOG_2, z * series)


@inlined
def _settle(genes: Lanes, bits: Lanes, low: Lanes, high: Lanes, whole: Lanes) -> Lanes:
    """Round whole genes up or down at the toss of a coin, then keep all within bounds."""
    rounded = where(_uniform(bits, 0, 1) < 0.5, floor(genes), 0.0 - floor(0.0 - genes))
    return smaller(larger(where(whole < 1.0, genes, rounded), low), high)


@inlined
def scatter(bits: Lanes, low: Lanes, high: Lanes, whole: Lanes) -> Lanes:
    genes = plus_product(_uniform(bits, 12, 52), high - low + whole, low)
    return smaller(where(whole < 1.0, genes, floor(genes)), high)


@inlined
def cross(first: Lanes, second: Lanes, bits: Lanes, low: Lanes, high: Lanes, whole: Lanes) -> Lanes:
    """The first parent, moved by a Laplace variate times its distance from the second."""
    laplace = reinterpret(reinterpret(_log(_uniform(bits, 12, 51))) ^ (bits & _SIGN))
    scale = where(whole < 1.0, REAL_SCALE, WHOLE_SCALE) * absolute(first - second)
    return _settle(plus_product(laplace, scale, first), bits, low, high, whole)


@inlined
def mutate(genes: Lanes, bits: Lanes, low: Lanes, high: Lanes, whole: Lanes) -> Lanes:
    """Move a share u^4 (u^10 for a real gene) of the way to a bound, more often the nearer one."""
    share = _uniform(bits, 12, 36)
    square = share * share
    fourth = square * square
    share = where(whole < 1.0, fourth * fourth * square, fourth)
    span = high - low + whole
    place = smaller(larger(genes - low + 0.5 * whole, ESCAPE * span), (1 - ESCAPE) * span)
    bound = where(place < _uniform(bits, 48, 16) * span, low, high)
    return _settle(plus_product(share, bound - genes, genes), bits, low, high, whole)
