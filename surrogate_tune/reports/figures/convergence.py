"""Median and quartiles of the best value so far, with a panel for each problem."""

from collections.abc import Sequence

import numpy as np
from matplotlib.figure import Figure

from surrogate_tune.reports.convergence import MAX_POINTS, curves
from surrogate_tune.reports.data import Data
from surrogate_tune.reports.figures.style import COLOURS, caption, panel_grid, plain

_DASHES = ("-", "--", "-.", ":")


def draw(files: Sequence[Data], target: str | None = None) -> Figure:
    found = curves(files)
    problems, algorithms = (
        list(dict.fromkeys(names)) for names in zip(*((c.problem, c.algorithm) for c in found), strict=True)
    )
    figure, panels = panel_grid(len(problems), 4.2 if len(problems) == 1 else 3.0, 2.8, columns=3)
    lines = {}
    for curve in found:
        axes, number = panels[problems.index(curve.problem)], algorithms.index(curve.algorithm)
        counts, band = curve.band(MAX_POINTS)
        # On a log scale, the gap to a known optimum shows the end of a search as well as its start.
        peers = [other for other in found if other.problem == curve.problem]
        gaps = curve.minimum is not None and all(
            other.sign > 0 and np.median(other.scores[:, -1]) > curve.minimum for other in peers
        )
        floor = curve.minimum if gaps and curve.minimum else 0.0
        low, median, high = np.where(np.isfinite(band), band - floor, np.nan)
        colour = COLOURS[number % len(COLOURS)]
        if not np.isnan(median).all():  # one bad first design must not squash the rest of the panel
            high = np.minimum(high, np.nanmax(median)) if curve.sign > 0 else high
            low = np.maximum(low, np.nanmin(median)) if curve.sign < 0 else low
        axes.fill_between(counts, low, high, step="post", color=colour, alpha=0.15, lw=0)
        lines[curve.algorithm] = axes.step(
            counts, median, _DASHES[number % len(_DASHES)], where="post", color=colour
        )[0]
        if (value := curve.target(target)) is not None:
            axes.axhline(value - floor, color="0.5", lw=0.6)
        axes.set(
            title=plain(curve.problem),
            xlabel="evaluations",
            ylabel="best value" + " minus the optimum" * bool(floor),
        )
        axes.set_yscale("log" if gaps else "linear")
    figure.legend(
        lines.values(),
        map(plain, lines),
        loc="outside upper center",
        ncols=min(len(lines), 3 * len(panels), 6),
    )
    targets = any(curve.target(target) is not None for curve in found)
    text = "Lines are medians over the runs, and bands their quartiles."
    caption(figure, text + " The grey line is the target." * targets)
    return figure
