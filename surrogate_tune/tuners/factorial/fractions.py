"""Regular two-level fractions. A factor is a *column*: the base factors whose product it is, as bits."""

import math
from collections.abc import Iterator, Sequence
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
    count = len(columns)
    lows = (np.bitwise_count(np.arange(2**base)[:, None] & np.array(columns)) % 2).sum(axis=1)
    weights, runs = np.unique(lows, return_counts=True)
    totals = [0] * min(longest, count)
    for weight, times in zip(weights.tolist(), runs.tolist(), strict=True):
        before, now = 1, count - 2 * weight  # Krawtchouk's polynomials, by their recurrence
        for length in range(1, len(totals) + 1):
            totals[length - 1] += times * now
            before, now = now, ((count - 2 * weight) * now - (count - length + 1) * before) // (length + 1)
    return tuple(total >> base for total in totals)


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
        extra: list[int] = []
        # Add factors one by one, then take each out again and look for a better one in its place.
        for step in range(2 * (factors - base)):
            kept = extra[1:] if step >= factors - base else extra
            extra = min(([*kept, column] for column in sorted(spread) if column not in kept), key=aberration)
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
