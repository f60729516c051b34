"""Slices through a Kriging model of runs or of one run's evaluations, with its predicted error.

Over two parameters, this is Fig. 2 of Bartz-Beielstein and Markon (2004).
"""

from dataclasses import dataclass
from itertools import combinations
from typing import Any

import numpy as np

from surrogate_tune.arrays import Floats
from surrogate_tune.errors import InputError
from surrogate_tune.reports.axes import choose_axes
from surrogate_tune.reports.data import Data, Sheet, cell, cells
from surrogate_tune.reports.observations import Observations, of_evaluations
from surrogate_tune.reports.subject import observe, varied
from surrogate_tune.reports.surrogate import Surrogate
from surrogate_tune.reports.table import Report, Table, each_file
from surrogate_tune.reports.words import assignments

STEPS = {1: 401, 2: 41}  # along a real range, in a slice of one range or of two
SHOWN_STEPS = 6
LEADING = 3  # ranges whose pairs are sliced, when none is named


@dataclass(frozen=True)
class Slice:
    positions: tuple[int, ...]  # of one or two ranges
    ticks: list[Floats]  # their codes
    mean: Floats  # with an axis for each; NaN where the rules allow no design
    error: Floats


class Surface:
    def __init__(self, observed: Observations, x: str | None, y: str | None) -> None:
        self.observed, self.model = observed, Surrogate(observed)
        space = observed.space
        self.of_runs = observed.omitted is not None
        # The best of many noisy runs is mostly lucky, so the model picks among their settings.
        ranking = observed.sign * self.model.mean(observed.codes) if self.of_runs else observed.ranking
        self.best = int(ranking.argmin())
        self.centre = observed.codes[self.best]
        lines = [self._slice((position,), STEPS[2]) for position in range(len(space))]
        reach = [
            np.ptp(line.mean[~np.isnan(line.mean)]) if not np.isnan(line.mean).all() else -1 for line in lines
        ]
        order = np.argsort(np.negative(reach), kind="stable").tolist()
        axes = choose_axes(space, x, y, order, "name")
        pairs = [tuple(axes)] if x or y or len(axes) < 2 else list(combinations(sorted(order[:LEADING]), 2))
        self.slices = [self._slice(pair, STEPS[len(pair)]) for pair in pairs]

    @property
    def through(self) -> str:
        ranges = zip(self.observed.space.ranges, self.centre, strict=True)
        point = assignments({range_.name: cell(range_, code) for range_, code in ranges})
        if not self.of_runs:
            return f"Slices pass through the best observation: {point}."
        if not self.model.useful:
            return f"Slices pass through {point}, which may be no better than any other setting."
        (mean,), (error,) = self.model.predict(self.centre[None])
        return (
            f"Slices pass through the tried setting that the model rates best: {point}. "
            f"It predicts {mean:.6g} there, with standard error {error:.2g}."
        )

    def _ticks(self, position: int, steps: int) -> Floats:
        range_, seen = self.observed.space.ranges[position], self.observed.codes[:, position]
        if range_.listed:
            return np.arange(len(range_.values), dtype=float)
        ends: Any = (np.nanmin(seen), np.nanmax(seen)) if range_.dependent else (range_.low, range_.high)
        return np.unique(range_.between(np.linspace(0, 1, steps), *ends))

    def _slice(self, positions: tuple[int, ...], steps: int) -> Slice:
        space, ticks = self.observed.space, [self._ticks(position, steps) for position in positions]
        grids = np.meshgrid(*ticks, indexing="ij")
        # A range that is inactive at the centre may be active elsewhere in the slice.
        ordered, counts = np.sort(self.observed.codes, axis=0), (~np.isnan(self.observed.codes)).sum(axis=0)
        typical = ordered[counts // 2, np.arange(len(space))]
        codes = np.tile(np.where(np.isnan(self.centre), typical, self.centre), (grids[0].size, 1))
        codes[:, positions] = np.column_stack([grid.ravel() for grid in grids])
        codes, allowed = space.conform(codes)
        mean, error = (
            np.where(allowed, array, np.nan).reshape(grids[0].shape) for array in self.model.predict(codes)
        )
        return Slice(positions, ticks, mean, error)


def surface(
    data: Data | Sheet, x: str | None = None, y: str | None = None, run: int | None = None, **subject: Any
) -> Surface:
    """Of the parameters if any varies, unless a run or a variable is named."""
    asked = [name for name, value in subject.items() if value]
    if run is not None and (asked or isinstance(data, Sheet)):
        raise InputError(
            f"--run looks inside one run, and does not go with {f'--{asked[0]}' if asked else 'a CSV'}"
        )
    if isinstance(data, Data) and not asked:
        variables = {name for space in data.variables for name in space.names} - set(data.parameters.names)
        named = any(name and (name.startswith("x.") or name in variables) for name in (x, y))
        if run is not None or named or not varied(data.runs.settings).any():
            return Surface(of_evaluations(data, run), x, y)
    return Surface(observe(data, **subject), x, y)


def _rows(found: Surface, one: Slice, steps: int) -> list[dict[str, Any]]:
    observed, rows = found.observed, []
    ranges = [observed.space.ranges[position] for position in one.positions]
    labels = [cells(range_, ticks) for range_, ticks in zip(ranges, one.ticks, strict=True)]
    kept = [np.unique(np.linspace(0, size - 1, steps).round()) for size in one.mean.shape]
    for place in np.ndindex(one.mean.shape):
        if all(index in own for index, own in zip(place, kept, strict=True)):
            row = {
                observed.prefix + r.name: own[index]
                for r, own, index in zip(ranges, labels, place, strict=True)
            }
            rows.append(row | {"prediction": one.mean[place], "std_error": one.error[place]})
    return rows


@each_file
def build(data: Data | Sheet, **options: Any) -> Report:
    found = surface(data, **options)
    rows = [row for one in found.slices for row in _rows(found, one, max(one.mean.shape))]
    names = dict.fromkeys(name for row in rows for name in row if name not in ("prediction", "std_error"))
    page: list[Table | str] = [Table.of_rows("", _rows(found, one, SHOWN_STEPS)) for one in found.slices]
    notes, drawn = [*found.model.notes, found.through], [(found, one) for one in found.slices]
    return Report([Table.of_rows("surface", rows, list(names))], notes, page, drawn)
