"""One parameter against another, with the mean value on a log colour scale."""

from collections.abc import Sequence

import numpy as np
from matplotlib.colors import LogNorm
from matplotlib.figure import Figure

from surrogate_tune.errors import InputError
from surrogate_tune.reports.data import Data
from surrogate_tune.reports.figures.style import caption, panel_grid, plain
from surrogate_tune.reports.map import maps
from surrogate_tune.reports.render import readable

_MAX_TICKS = 12


def draw(files: Sequence[Data], x: str | None = None, y: str | None = None) -> Figure:
    found = [
        (data, one) for data in files for one in maps(data, x, y) if not np.isnan(one.measures["mean"]).all()
    ]
    if not found:
        raise InputError("no run has a value, so there is nothing to draw")
    figure, panels = panel_grid(len(found), 4.0, 3.1, columns=3)
    for axes, (data, one) in zip(panels, found, strict=True):
        means = data.sign * one.measures["mean"]
        best = np.unravel_index(np.nanargmin(means), means.shape)
        if one.optimum is not None and means[best] > one.optimum:
            shown, label = (
                means - one.optimum,
                "mean value minus the optimum" if one.optimum else "mean value",
            )
        elif data.sign > 0 and np.nanmax(means) > 3 * means[best] > 0:
            shown, label = means, "mean value"
        else:  # a log scale needs a zero: the best single run
            zero = data.runs.scores[np.array(data.problems)[data.runs.problems] == one.problem].min(
                initial=means[best]
            )
            shown, label = means - zero, f"mean distance from the best run, {data.sign * zero:.5g}"
        top = np.nanmax(shown) or 1.0
        bottom = min(np.nanmin(np.where(shown > 0, shown, top)), top / 1.01)
        image = axes.imshow(
            np.maximum(shown, bottom).T, norm=LogNorm(bottom, top), origin="lower", aspect="auto"
        )
        bar = figure.colorbar(image, ax=axes, label=label, aspect=25)
        if top < 100 * bottom:
            ticks = np.geomspace(bottom, top, 5).tolist()
            bar.set_ticks(ticks, labels=[f"{tick:.3g}" for tick in ticks])
            bar.minorticks_off()
        axes.plot(*np.nonzero(one.near(best)), ".", color="white", ms=3)
        axes.plot(*best, "*", color="white", ms=9)
        for axis, name, levels in zip((axes.xaxis, axes.yaxis), one.names, one.levels, strict=True):
            ticks = np.arange(0, len(levels), -(-len(levels) // _MAX_TICKS))
            axis.set_ticks(ticks, [plain(readable(levels[tick], "p"), 12) for tick in ticks])
            axis.set_label_text(plain(name))
        budget = data.config["budget"]["evaluations"]
        axes.set_title(
            plain(
                " on ".join(filter(None, [one.algorithm, one.problem]))
                + (f", {budget:,} evaluations" if budget else ""),
                50,
            )
        )
    caption(
        figure,
        "Darker is better. The star is the best cell, and dots are within two typical standard errors.",
    )
    return figure
