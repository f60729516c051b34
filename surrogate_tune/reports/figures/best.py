"""The best design of each problem: an airfoil over its baseline, any other within its ranges."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib.figure import Figure
from rich.cells import cell_len

from surrogate_tune.arrays import Floats
from surrogate_tune.problems.airfoil import geometry
from surrogate_tune.reports.data import cell
from surrogate_tune.reports.figures.labels import (
    short,
    wrapped,
)
from surrogate_tune.reports.figures.style import COLOURS, panel_grid
from surrogate_tune.reports.kinds.best import Designs
from surrogate_tune.reports.text.render import readable
from surrogate_tune.reports.text.words import assignments

NOTHING = "no run has found a feasible design"


def draw(found: Sequence[Designs]) -> Figure:
    height = max(1.9 if one.airfoil else 0.9 + 0.19 * len(one.space) for one in found)
    wide = any(one.airfoil or max(map(cell_len, one.space.names)) > 14 for one in found)
    figure, panels = panel_grid(len(found), 5.5 if wide else 3.8, height, columns=1 + (len(found) > 3))
    for axes, one in zip(panels, found, strict=True):
        if one.airfoil:
            _airfoil(axes, one.codes[0])
        else:
            _within_ranges(axes, one)
        axes.set_title(wrapped(one.title, 34 if not one.airfoil else 70))
    return figure


def _airfoil(axes: Any, design: Floats) -> None:
    axes.plot(*geometry.outline(np.zeros_like(design)).T, "--", color="0.4", lw=0.8, label="NACA 0012")
    axes.fill(*geometry.outline(design).T, fc=COLOURS[0] + "33", ec=COLOURS[0], label="best")
    axes.set(aspect="equal", xlabel="x / chord", ylabel="y / chord", ylim=(-0.11, 0.13))
    axes.legend(loc="upper right", ncols=2, borderaxespad=0)


def _values(one: Designs) -> dict[str, str]:
    ranges = zip(one.space.ranges, one.codes[0], strict=True)
    return {range_.name: readable(cell(range_, code)) for range_, code in ranges}


def _within_ranges(axes: Any, one: Designs) -> None:
    unit = np.where(np.isnan(one.codes), np.nan, one.space.to_unit(one.codes))
    places = np.arange(len(one.space))
    axes.hlines(places, 0, 1, color="0.85", lw=3, zorder=0)
    axes.plot(unit[1:].ravel(), np.tile(places, len(unit) - 1), "|", color="0.3")
    axes.plot(unit[0], places, "o", color=COLOURS[1])
    axes.set_yticks(places, [f"{short(name, 30)} = {short(text, 20)}" for name, text in _values(one).items()])
    axes.set_xticks([0, 1], ["lowest", "highest"])
    axes.set_ylim(len(places) - 0.5, -0.5)


def caption(found: Sequence[Designs]) -> str:
    ranged = [one for one in found if not one.airfoil]
    text = "Dots place the best design within each variable's range." if ranged else ""
    if any(len(one.codes) > 1 for one in ranged):
        text += " Dashes are the next best runs."
    return text


def describe(found: Sequence[Designs]) -> str:
    return " ".join(f"The best design of {one.title}, at {assignments(_values(one))}." for one in found)
