"""The best design of each problem: an airfoil over its baseline, any other within its ranges."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib.figure import Figure

from surrogate_tune.arrays import Floats
from surrogate_tune.errors import InputError
from surrogate_tune.problems.airfoil import geometry
from surrogate_tune.reports.data import Data, cells
from surrogate_tune.reports.figures.style import COLOURS, panel_grid, plain
from surrogate_tune.reports.render import readable
from surrogate_tune.space import Space


def draw(files: Sequence[Data], top: int = 10) -> Figure:
    best = []
    for data in files:
        runs = data.runs[np.isfinite(data.runs.scores) & ~np.isnan(data.runs.designs).all(axis=1)]
        for problem in np.unique(runs.problems):
            own = runs[runs.problems == problem]
            best.append((data, problem, own[own.scores.argsort(kind="stable")[: max(top, 1)]]))
    if not best:
        raise InputError("no run has found a feasible design, so there is nothing to draw")
    airfoils = [data.config["problem"][problem].get("name") == "airfoil" for data, problem, _ in best]
    tallest = max(len(data.variables[problem]) for data, problem, _ in best)
    figure, panels = panel_grid(
        len(best), 5.5, 1.9 if all(airfoils) else 1 + 0.2 * tallest, columns=1 + (len(best) > 3)
    )
    for axes, airfoil, (data, problem, runs) in zip(panels, airfoils, best, strict=True):
        space = data.variables[problem]
        if airfoil:
            _airfoil(axes, runs.designs[0, : len(space)])
        else:
            _within_ranges(axes, space, runs.designs[:, : len(space)])
        value, algorithm = data.sign * runs.scores[0], data.algorithms[runs.algorithms[0]]
        axes.set_title(plain(f"{data.problems[problem]}: {value:.6g}, by {algorithm}", 70))
    return figure


def _airfoil(axes: Any, design: Floats) -> None:
    axes.plot(*geometry.outline(np.zeros_like(design)).T, "--", color="0.4", lw=0.8, label="NACA 0012")
    axes.fill(*geometry.outline(design).T, fc=COLOURS[0] + "33", ec=COLOURS[0], label="best")
    axes.set(aspect="equal", xlabel="x / chord", ylabel="y / chord", ylim=(-0.11, 0.13))
    axes.legend(loc="upper right", ncols=2, borderaxespad=0)


def _within_ranges(axes: Any, space: Space, designs: Floats) -> None:
    unit, places = np.where(np.isnan(designs), np.nan, space.to_unit(designs)), np.arange(len(space))
    axes.hlines(places, 0, 1, color="0.85", lw=3, zorder=0)
    for number, other in enumerate(unit[1:]):
        axes.plot(other, places, "|", color="0.3", label="next best runs" if number == 0 else None)
    axes.plot(unit[0], places, "o", color=COLOURS[1], label="best")
    names = (f"{r.name} = {readable(cells(r, designs[:1, i])[0])}" for i, r in enumerate(space.ranges))
    axes.set_yticks(places, [plain(name) for name in names])
    axes.set_xticks([0, 1], ["lowest", "highest"])
    axes.set_ylim(len(space) - 0.5, -0.5)
    axes.legend(loc="upper left", bbox_to_anchor=(1, 1))
