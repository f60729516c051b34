"""One parameter against another, with the mean value on a log colour scale."""

from collections.abc import Sequence

import numpy as np
from matplotlib.colors import LogNorm
from matplotlib.figure import Figure

from surrogate_tune.arrays import Floats
from surrogate_tune.reports.figures.labels import (
    level_ticks,
    wrapped,
)
from surrogate_tune.reports.figures.style import panel_grid
from surrogate_tune.reports.kinds.map import Map
from surrogate_tune.reports.text.render import readable
from surrogate_tune.reports.text.words import pairing

NOTHING = "no run has a value"

_MAX_TICKS = 12


def draw(maps: Sequence[Map]) -> Figure:
    figure, panels = panel_grid(len(maps), 4.0, 3.1, columns=3)
    for axes, one in zip(panels, maps, strict=True):
        shown, label = _positive(one)
        top = np.nanmax(shown) or 1.0
        bottom = min(np.nanmin(np.where(shown > 0, shown, top)), top / 1.01)
        image = axes.imshow(
            np.maximum(shown, bottom).T, norm=LogNorm(bottom, top), origin="lower", aspect="auto"
        )
        bar = figure.colorbar(image, ax=axes, label=wrapped(label, 30), aspect=25)
        if top < 100 * bottom:
            ticks = np.geomspace(bottom, top, 5).tolist()
            bar.set_ticks(ticks, labels=[f"{tick:.3g}" for tick in ticks])
            bar.minorticks_off()
        marks = {"mfc": "white", "mec": "black", "mew": 0.3}
        axes.plot(*np.nonzero(one.near), "o", ms=2.5, **marks)
        axes.plot(*one.best, "*", ms=10, **marks)
        for axis, name, levels in zip("xy", one.names, one.levels, strict=True):
            level_ticks(axes, axis, [readable(level, "p") for level in levels], _MAX_TICKS, 44)
            axes.set(**{f"{axis}label": wrapped(name, 34)})
        budget = f", {one.budget:,} evaluations" if one.budget else ""
        axes.set_title(wrapped(pairing(one.algorithm, one.problem) + budget, 44))
    return figure


def _positive(one: Map) -> tuple[Floats, str]:
    """A log scale needs a zero: the optimum, zero itself, or else the best single run."""
    means = one.sign * one.measures["mean"]
    if one.optimum is not None and means[one.best] > one.optimum:
        return means - one.optimum, one.objective.label(
            "mean {} minus the optimum" if one.optimum else "mean {}"
        )
    if one.sign > 0 and np.nanmax(means) > 3 * means[one.best] > 0:
        return means, one.objective.label("mean {}")
    best = one.objective.amount(one.sign * one.best_score, 5)
    if one.objective.name != "value":
        best = f"{one.objective.name} {best}"
    return means - one.best_score, f"mean distance from the best run, {best}"


def caption(maps: Sequence[Map]) -> str:
    return "Darker is better. The star is the best cell, and dots are within two typical standard errors."


def describe(maps: Sequence[Map]) -> str:
    return " ".join(
        f"The mean {one.objective.name} over {' and '.join(one.names)}. {one.verdict}" for one in maps
    )
