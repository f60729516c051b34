"""A surrogate's prediction along one or two ranges, with the others held at a centre."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from surrogate_tune.analysis.surrogate import Surrogate
from surrogate_tune.arrays import Floats
from surrogate_tune.core.space import Range


@dataclass(frozen=True)
class Slice:
    positions: tuple[int, ...]  # of one or two ranges
    ticks: list[Floats]  # their codes
    mean: Floats  # with an axis for each; NaN where the rules allow no design, or the model declines
    error: Floats
    codes: Floats  # of the designs, in the order of `mean.ravel()`


def slice_through(
    model: Surrogate, seen: Floats, centre: Floats, positions: tuple[int, ...], steps: int
) -> Slice:
    """`seen` are the codes of the observations, and `steps` is the number of ticks along a real range."""
    space = model.space
    ticks = [model.coarse.get(i, _ticks(space.ranges[i], seen[:, i], steps)) for i in positions]
    grids = np.meshgrid(*ticks, indexing="ij")
    # A range that is inactive at the centre may be active elsewhere in the slice.
    active = (~np.isnan(seen)).sum(axis=0)
    medians = np.sort(seen, axis=0)[active // 2, np.arange(len(space))]
    codes = np.tile(np.where(np.isnan(centre), medians, centre), (grids[0].size, 1))
    codes[:, positions] = np.column_stack([grid.ravel() for grid in grids])
    codes, allowed = space.conform(codes)
    mean, error = (np.where(allowed, array, np.nan).reshape(grids[0].shape) for array in model.predict(codes))
    return Slice(positions, ticks, mean, error, codes)


def by_influence(model: Surrogate, seen: Floats, centre: Floats, steps: int) -> list[int]:
    """The positions of the ranges, first the one along which the prediction changes most."""
    changes = []
    for position in range(len(model.space)):
        mean = slice_through(model, seen, centre, (position,), steps).mean
        changes.append(-1 if np.isnan(mean).all() else np.nanmax(mean) - np.nanmin(mean))
    return sorted(range(len(changes)), key=lambda position: -changes[position])


def _ticks(range_: Range, seen: Floats, steps: int) -> Floats:
    if range_.listed:
        return np.arange(len(range_.values), dtype=float)
    ends: Any = (np.nanmin(seen), np.nanmax(seen)) if range_.dependent else (range_.low, range_.high)
    return np.unique(range_.between(np.linspace(0, 1, steps), *ends))
