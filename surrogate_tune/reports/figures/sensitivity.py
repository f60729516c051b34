"""A panel for each output: both Sobol indices of each variable as bars, with their intervals."""

from collections.abc import Sequence

import numpy as np
from matplotlib.figure import Figure

from surrogate_tune.reports.figures.labels import short, wrapped
from surrogate_tune.reports.figures.style import COLOURS, panel_grid
from surrogate_tune.reports.kinds.sensitivity import Sensitivity

NOTHING = "no output has indices"
MAX_BARS = 20  # variables in a panel

_KINDS = (("first", "alone", -0.19, COLOURS[0]), ("total", "with interactions", 0.19, COLOURS[4]))


def draw(outputs: Sequence[Sensitivity]) -> Figure:
    most = min(MAX_BARS, max(len(one.rows) for one in outputs))
    figure, panels = panel_grid(len(outputs), 3.4, 1.1 + 0.27 * most, columns=3)
    for axes, one in zip(panels, outputs, strict=True):
        rows = one.rows[:MAX_BARS]
        places = np.arange(len(rows))
        for kind, label, offset, colour in _KINDS:
            index, low, high = (np.array([row[kind + end] for row in rows]) for end in ("", "_low", "_high"))
            axes.barh(places + offset, index, 0.36, color=colour, label=label)
            axes.hlines(places + offset, low, high, color="black", lw=1)
        axes.set_yticks(places, [short(row["variable"], 24) for row in rows])
        axes.set(xlim=(0, 1), xlabel="share of the variance", title=wrapped(one.response.name))
        axes.invert_yaxis()
    figure.legend(*panels[0].get_legend_handles_labels(), loc="outside upper center", ncols=2)
    return figure


def caption(outputs: Sequence[Sensitivity]) -> str:
    text = "First-order and total Sobol indices. Lines are 95% intervals, which include the model's error."
    if any(len(one.rows) > MAX_BARS for one in outputs):
        text += f" Only the {MAX_BARS} largest are drawn."
    return text


def describe(outputs: Sequence[Sensitivity]) -> str:
    return " ".join(one.verdict for one in outputs)
