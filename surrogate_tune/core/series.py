"""Series of numbers, as rows that are padded with NaN, and the ways to reduce each to one number."""

from collections.abc import Callable

import numpy as np

from surrogate_tune.arrays import Floats, Ints

# Each takes the rows and their lengths.
_REDUCTIONS: dict[str, Callable[[Floats, Ints], Floats]] = {
    "max": lambda rows, sizes: np.fmax.reduce(rows, axis=1),
    "min": lambda rows, sizes: np.fmin.reduce(rows, axis=1),
    "mean": lambda rows, sizes: np.nansum(rows, axis=1) / np.maximum(sizes, 1),
    "sum": lambda rows, sizes: np.nansum(rows, axis=1),
    "first": lambda rows, sizes: rows[:, 0],
    "last": lambda rows, sizes: rows[np.arange(len(rows)), sizes - 1],
}
REDUCTIONS = tuple(_REDUCTIONS)


def as_rows(column: Floats) -> Floats:
    """A number is a series of one."""
    return column[:, None] if column.ndim == 1 else column


def lengths(rows: Floats) -> Ints:
    return (~np.isnan(rows) * np.arange(1, rows.shape[1] + 1)).max(axis=1, initial=0)


def reduced(rows: Floats, how: str) -> Floats:
    """NaN for a series that is empty or has a gap, since what is missing could be the extreme."""
    sizes = lengths(rows)
    whole = (sizes > 0) & (np.isfinite(rows).sum(axis=1) == sizes)
    if not whole.any():
        return np.full(len(rows), np.nan)
    with np.errstate(all="ignore"):
        return np.where(whole, _REDUCTIONS[how](rows, sizes), np.nan)
