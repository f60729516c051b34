"""Slices through a Kriging model of runs or of one run's evaluations, with its predicted error.

Over two parameters, this is Fig. 2 of Bartz-Beielstein and Markon (2004).
"""

from collections.abc import Sequence
from itertools import combinations
from typing import Any

import numpy as np

from surrogate_tune.analysis.slices import Slice, by_influence, slice_through
from surrogate_tune.analysis.statistics import varied
from surrogate_tune.analysis.surrogate import Surrogate
from surrogate_tune.errors import InputError
from surrogate_tune.reports.axes import choose_axes
from surrogate_tune.reports.boundaries import Boundaries
from surrogate_tune.reports.data import CsvFile, Data, cell, cells
from surrogate_tune.reports.observations import Observations
from surrogate_tune.reports.response import is_one_search, observe, observe_run
from surrogate_tune.reports.table import Report, Table, each_file
from surrogate_tune.reports.text.surrogate import surrogate_notes
from surrogate_tune.reports.text.words import assignments

STEPS = {1: 401, 2: 41}  # along a real range, in a slice of one range or of two
SHOWN_STEPS = 6
LEADING = 3  # ranges whose pairs are sliced, when none is named

_PREDICTED = ("prediction", "std_error", "violates", "fails")


class Surface:
    def __init__(self, observed: Observations, x: str | None, y: str | None) -> None:
        self.observed, space = observed, observed.space
        self.model = Surrogate(space, observed.codes, observed.values, observed.noisy)
        self.boundaries = Boundaries(observed)
        self.notes = surrogate_notes(self.model, observed) + self.boundaries.notes
        # The best of many noisy runs is mostly lucky, so the model picks among their settings.
        self.by_model = observed.best is None
        if observed.best is None:
            self.best = int((observed.sign * self.model.mean(observed.codes)).argmin())
        else:
            self.best = observed.best
        self.centre = observed.codes[self.best]
        order = by_influence(self.model, observed.codes, self.centre, STEPS[2])
        axes = choose_axes(space, x, y, order, "name")
        pairs = [tuple(axes)] if x or y or len(axes) < 2 else list(combinations(sorted(order[:LEADING]), 2))
        self.slices = [
            slice_through(self.model, observed.codes, self.centre, pair, STEPS[len(pair)]) for pair in pairs
        ]

    @property
    def through(self) -> str:
        ranges = zip(self.observed.space.ranges, self.centre, strict=True)
        point = assignments({range_.name: cell(range_, code) for range_, code in ranges})
        if not self.by_model:
            return f"Slices pass through the best observation: {point}."
        if not self.model.useful:
            return f"Slices pass through {point}, which may be no better than any other setting."
        (mean,), (error,) = self.model.predict(self.centre[None])
        observed, rating = self.observed, "best"
        if observed.is_output:
            rating = "lowest" if observed.sign > 0 else "highest"
        return (
            f"Slices pass through the tried setting that the model rates {rating}: {point}. "
            f"It predicts {observed.response.amount(mean, 6)} there, with standard error {error:.2g}."
        )


def surface(
    data: Data | CsvFile,
    x: str | None = None,
    y: str | None = None,
    run: int | None = None,
    response: str | None = None,
    ignore: Sequence[str] = (),
    **for_csv: Any,
) -> Surface:
    """Of the parameters if any varies, unless a run or a variable is named."""
    if isinstance(data, CsvFile) and run is not None:
        raise InputError("--run looks inside one run, and does not go with a CSV")
    if isinstance(data, Data) and not any(for_csv.values()):
        variables = {name for space in data.variables for name in space.names} - set(data.parameters.names)
        named = any(name and (name.startswith("x.") or name in variables) for name in (x, y))
        # Several algorithms are an input too, but one that is worth a surface only on request.
        fixed = is_one_search(data) if response or ignore else not varied(data.runs["setting"]).any()
        if run is not None or named or fixed:
            return Surface(observe_run(data, run, response, ignore), x, y)
    return Surface(observe(data, response, ignore, **for_csv), x, y)


def _rows(found: Surface, one: Slice, steps: int) -> list[dict[str, Any]]:
    observed, rows = found.observed, []
    ranges = [observed.space.ranges[position] for position in one.positions]
    labels = [cells(range_, ticks) for range_, ticks in zip(ranges, one.ticks, strict=True)]
    kept = [np.unique(np.linspace(0, size - 1, steps).round()) for size in one.mean.shape]
    predicted = {"prediction": one.mean, "std_error": one.error} | found.boundaries.columns(one)
    for place in np.ndindex(one.mean.shape):
        if all(index in own for index, own in zip(place, kept, strict=True)):
            row = {
                observed.prefix + r.name: own[index]
                for r, own, index in zip(ranges, labels, place, strict=True)
            }
            rows.append(row | {name: column[place] for name, column in predicted.items()})
    return rows


@each_file
def build(data: Data | CsvFile, **options: Any) -> Report:
    found = surface(data, **options)
    rows = [row for one in found.slices for row in _rows(found, one, max(one.mean.shape))]
    names = dict.fromkeys(name for row in rows for name in row if name not in _PREDICTED)
    page: list[Table | str] = [Table.of_rows("", _rows(found, one, SHOWN_STEPS)) for one in found.slices]
    notes, drawn = [*found.notes, found.through], [(found, one) for one in found.slices]
    return Report([Table.of_rows("surface", rows, list(names))], notes, page, drawn)
