"""Regular two-level fractions. A factor is a *column*: the base factors whose product it is, as bits."""

import math
from collections.abc import Iterator, Sequence
from functools import cache
from itertools import combinations

import numpy as np

from surrogate_tune.arrays import Ints

MAX_EXHAUSTIVE = 5000  # sets of columns that are all tried
MAX_CANDIDATES = 256  # columns tried at each step of the search otherwise


def signs(columns: Sequence[int], base: int) -> Ints:
    """(runs, factors) of -1 and +1 in standard order, where the first base factor alternates fastest."""
    low = ~np.arange(2**base)[:, None] & np.array(columns, dtype=int)
    return 1 - 2 * (np.bitwise_count(low) % 2).astype(int)


def word_lengths(columns: Sequence[int], base: int, longest: int) -> tuple[int, ...]:
    """How many words of the defining relation have each length from 1, by MacWilliams' identities."""
    lows = _parities(columns, base).sum(axis=0, keepdims=True)
    return tuple(_word_lengths(lows, len(columns), base, longest)[0].tolist())


def _parities(columns: Sequence[int], base: int) -> Ints:
    """(columns, runs) of 0 and 1."""
    return (np.bitwise_count(np.array(columns, dtype=int)[:, None] & np.arange(2**base)) % 2).astype(int)


def _word_lengths(lows: Ints, count: int, base: int, longest: int) -> Ints:
    """For several designs of `count` factors, each a row with the sum of its columns' parities."""
    offsets = (count + 1) * np.arange(len(lows))[:, None]
    runs = np.bincount((lows + offsets).ravel(), minlength=len(lows) * (count + 1)).reshape(len(lows), -1)
    return (runs @ _krawtchouk(count, min(longest, count))) >> base


@cache
def _krawtchouk(count: int, longest: int) -> Ints:
    """The polynomials of degree 1 to `longest` at 0 to `count`, by their recurrence."""
    first = count - 2 * np.arange(count + 1)
    values = [np.ones_like(first), first]
    for degree in range(1, longest):
        values.append((first * values[-1] - (count - degree + 1) * values[-2]) // (degree + 1))
    return np.column_stack(values[1:])


def resolution(columns: Sequence[int], base: int) -> int | None:
    """The length of the shortest word; None for a full factorial."""
    return next((length for length, n in enumerate(word_lengths(columns, base, base + 1), 1) if n), None)


def least_aberration(factors: int, base: int) -> list[int]:
    """The fraction with the fewest short words: surely so if it is small, else the best that is found."""
    first = [1 << bit for bit in range(base)]
    products = [column for column in range(2**base) if column.bit_count() > 1]

    def aberration(extra: Sequence[int]) -> tuple[int, ...]:
        return word_lengths([*first, *extra], base, base + 1)

    if math.comb(len(products), factors - base) <= MAX_EXHAUSTIVE:
        return [*first, *min(combinations(products, factors - base), key=aberration)]

    def greedy(candidates: list[int]) -> list[int]:
        spread = np.random.default_rng(0).permutation(candidates)[: max(MAX_CANDIDATES, factors)].tolist()
        spread.sort()
        parities, extra = _parities(spread, base), list[int]()
        # Add factors one by one, then take each out again and look for a better one in its place.
        for step in range(2 * (factors - base)):
            kept = extra[1:] if step >= factors - base else extra
            lows = _parities([*first, *kept], base).sum(axis=0) + parities
            words = _word_lengths(lows, base + len(kept) + 1, base, base + 1).tolist()
            extra = [*kept, min(pair for pair in zip(words, spread, strict=True) if pair[1] not in kept)[1]]
        return sorted(extra)

    odd = [column for column in products if column.bit_count() % 2]  # these alone never give a word of three
    found = [greedy(candidates) for candidates in (products, odd) if len(candidates) >= factors - base]
    return [*first, *min(found, key=aberration)]


def alias_groups(columns: Sequence[int], order: int) -> Iterator[list[tuple[int, ...]]]:
    """Effects of up to `order` factors that cannot be told apart, the simplest first in each group."""
    groups: dict[int, list[tuple[int, ...]]] = {}
    for size in range(1, order + 1):
        for effect in combinations(range(len(columns)), size):
            groups.setdefault(int(np.bitwise_xor.reduce([columns[f] for f in effect])), []).append(effect)
    return (group for column, group in groups.items() if column and len(group[0]) <= 2)
