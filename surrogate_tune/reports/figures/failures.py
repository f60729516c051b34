"""Failed and successful calls over the two ranges that tell them apart best."""

from collections.abc import Sequence

import numpy as np
from matplotlib.figure import Figure

from surrogate_tune.errors import InputError
from surrogate_tune.reports.data import Data
from surrogate_tune.reports.failure_regions import MIN_EACH, call_sets, locations, predictability
from surrogate_tune.reports.figures.style import COLOURS, caption, panel_grid, plain, range_axis


def draw(files: Sequence[Data]) -> Figure:
    found = [calls for data in files for calls in call_sets(data)]
    if not found:
        raise InputError(f"the figure needs {MIN_EACH} stored calls that failed and as many that did not")
    figure, panels = panel_grid(len(found), 3.6, 3.3, columns=3)
    rng = np.random.default_rng(0)
    for axes, calls in zip(panels, found, strict=True):
        positions = [calls.space.names.index(row["name"]) for row in locations(calls)[:2]]
        points = [rng.random(len(calls.failed))] * 2
        if len(positions) < 2:
            axes.set_yticks([])
        for axis, position in enumerate(positions):
            range_ = calls.space.ranges[position]
            points[axis] = calls.codes[:, position] + (range_.kind != "real") * rng.uniform(
                -0.3, 0.3, len(calls.failed)
            )
            range_axis(axes, "xy"[axis], range_)
        x, y = points
        axes.plot(
            x[~calls.failed], y[~calls.failed], ".", ms=3, color=COLOURS[0], alpha=0.6, label="gave a value"
        )
        axes.plot(x[calls.failed], y[calls.failed], "x", ms=3.5, mew=0.7, color=COLOURS[1], label="failed")
        best = max(predictability(calls), key=lambda row: row["auc"])
        auc = f"AUC {best['auc']:.2f} (standard error {best['std_error']:.2f})"
        axes.set_title(f"{plain(calls.label)}\n{auc}, {best['verdict']}")
    figure.legend(*panels[0].get_legend_handles_labels(), loc="outside upper center", ncols=2)
    caption(
        figure,
        "The cross-validated AUC uses every range; guessing gives 0.5. Discrete values are jittered.",
    )
    return figure
