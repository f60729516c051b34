"""A column for each slice: the prediction above, its standard error below."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from surrogate_tune.reports.data import Data, Sheet
from surrogate_tune.reports.figures.labels import explain, wrapped
from surrogate_tune.reports.figures.style import COLOURS, plain, range_axis
from surrogate_tune.reports.surface import Slice, Surface, surface
from surrogate_tune.space import Range

_CROSS = {
    "marker": "x",
    "color": "#D7191C",
    "ms": 4.5,
    "mew": 0.8,
    "ls": "",
    "clip_on": False,
    "in_layout": False,
}


def draw(files: Sequence[Data | Sheet], **options: Any) -> Figure:
    surfaces = [surface(data, **options) for data in files]
    columns = [
        (data, found, one) for data, found in zip(files, surfaces, strict=True) for one in found.slices
    ]
    rows = max(len(one.positions) for _, _, one in columns)
    figure = Figure((max(3.3 * len(columns), 4.2), 2.6 * rows + 0.2), layout="constrained")
    grid = figure.subplots(rows, len(columns), squeeze=False)
    for panels, (data, found, one) in zip(grid.T, columns, strict=True):
        if len(one.positions) == 1:
            _line(panels[0], found, one)
        else:
            _field(panels[0], found, one, one.mean, f"predicted {found.observed.response}", "viridis")
            _field(panels[1], found, one, one.error, "standard error", "Oranges")
        if len(files) > 1:
            panels[0].set_title(plain(data.name))
    text = "Dots are the observations, projected onto the slice, which passes through the best (star). "
    if any(found.observed.omitted is not None and len(found.observed.omitted) for found in surfaces):
        text += "Crosses gave no value. "
    explain(figure, [text.strip(), *surfaces[0].model.notes * (len(files) == 1)])
    return figure


def _line(axes: Any, found: Surface, one: Slice) -> None:
    (position,), (ticks,) = one.positions, one.ticks
    axes.fill_between(
        ticks, one.mean - 1.96 * one.error, one.mean + 1.96 * one.error, alpha=0.2, lw=0, label="95% band"
    )
    axes.plot(ticks, one.mean, color=COLOURS[0], label="prediction")
    axes.plot(found.observed.codes[:, position], found.observed.values, "k.", ms=3)
    axes.plot(
        found.centre[position],
        found.model.mean(found.centre[None])[0] if found.of_runs else found.observed.values[found.best],
        "*",
        color=COLOURS[1],
        ms=9,
    )
    if found.observed.omitted is not None and len(found.observed.omitted):
        lost = found.observed.omitted[:1000, position]
        axes.plot(lost, np.ones(len(lost)), transform=axes.get_xaxis_transform(), **_CROSS)
    axes.set_ylabel(plain(found.observed.response))
    axes.legend()
    _axis(axes, "x", found.observed.space.ranges[position])


def _field(axes: Any, found: Surface, one: Slice, field: Any, label: str, colours: str) -> None:
    first, second = one.positions
    ranges = [found.observed.space.ranges[position] for position in one.positions]
    smooth = all(
        range_.kind != "categorical" and size > (3 if range_.listed else 1)
        for range_, size in zip(ranges, field.shape, strict=True)
    )
    # The colours span at least four standard errors, so that a model of noise looks as flat as it is.
    low, high = (np.nanmin(field), np.nanmax(field)) if not np.isnan(field).all() else (0.0, 0.0)
    margin = max(0.0, 4 * np.nanmedian(one.error) - (high - low)) / 2 if high > low else 0.0
    low, high = (0.0, high) if field is one.error else (low - margin, high + margin)
    if smooth and high > low:
        levels = MaxNLocator(14).tick_values(low, high)
        image = axes.contourf(*one.ticks, field.T, levels, cmap=colours)
    else:
        image = axes.pcolormesh(*one.ticks, field.T, cmap=colours, shading="nearest", vmin=low, vmax=high)
    axes.figure.colorbar(image, ax=axes, label=plain(label), aspect=25)
    marks = {"mfc": "white", "mec": "black", "mew": 0.4, "ls": "", "clip_on": False}
    dots = _some(found.observed.codes, one)
    if len(dots):  # an empty line that is not clipped upsets the layout
        axes.plot(*dots.T, marker="o", ms=2.5 if len(dots) < 150 else 1.6, **marks)
    if found.observed.omitted is not None and len(crosses := _some(found.observed.omitted, one)):
        axes.plot(*crosses.T, **_CROSS)
    if not np.isnan(star := found.centre[[first, second]]).any():
        axes.plot(*star, marker="*", ms=10, **marks)
    _axis(axes, "x", found.observed.space.ranges[first])
    _axis(axes, "y", found.observed.space.ranges[second])


def _some(codes: Any, one: Slice) -> Any:
    """Distinct places on the slice, and not so many that they hide it."""
    places = codes[:, one.positions]
    places = places[~np.isnan(places).any(axis=1)]
    places = places[np.sort(np.unique(places, axis=0, return_index=True)[1])]
    return places[:: len(places) // 500 + 1]


def _axis(axes: Any, axis: str, range_: Range) -> None:
    range_axis(axes, axis, range_)
    own = getattr(axes, f"{axis}axis")
    own.set_label_text(wrapped(range_.name, 30))
    if range_.listed:
        labels = [wrapped(range_.labels[int(tick)], 14) for tick in own.get_ticklocs()]
        crowded = axis == "x" and len(labels) * max(len(label) + 1 for label in labels) > 32
        own.set_ticklabels(labels, rotation=90 * crowded)
