"""Boxes as in Figure 9 of Dillen et al. (2021): best, 10th percentile, median, 90th percentile and worst."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib.figure import Figure

from surrogate_tune.errors import InputError
from surrogate_tune.reports.compare import groups
from surrogate_tune.reports.data import Data, Runs
from surrogate_tune.reports.figures.style import COLOURS, caption, panel_grid, plain
from surrogate_tune.reports.statistics import quantile


def draw(files: Sequence[Data]) -> Figure:
    problems = groups(files)
    if not problems:
        raise InputError("no run has finished, so there is nothing to draw")
    names = list(dict.fromkeys(name for algorithms in problems.values() for name in algorithms))
    widest = max(map(len, problems.values()))
    figure, panels = panel_grid(len(problems), max(1.0 + 0.5 * widest, 3.2 / len(problems)), 2.7)
    for axes, (problem, algorithms) in zip(panels, problems.items(), strict=True):
        _boxes(
            axes,
            algorithms,
            files[0].sign,
            [COLOURS[names.index(name) % len(COLOURS)] for name in algorithms],
        )
        axes.set_title(plain(problem, 25), pad=12)
    panels[0].set_ylabel("value")
    text = (
        "Whiskers are the best and the worst run, boxes the 10th and 90th percentiles, and lines the medians."
    )
    if any(np.isinf(runs.scores).any() for algorithms in problems.values() for runs in algorithms.values()):
        text += (
            " Failed and infeasible runs count as worst: they run off the edge, where their number stands."
        )
    caption(figure, text)
    return figure


def _boxes(axes: Any, algorithms: dict[str, Runs], sign: int, colours: list[str]) -> None:
    scores = np.concatenate([runs.scores for runs in algorithms.values()])
    finite = scores[np.isfinite(scores)] if np.isfinite(scores).any() else np.zeros(1)
    margin = 0.08 * (np.ptp(finite) or abs(finite[0]) / 100 or 1)
    low, high = finite.min() - margin, finite.max() + margin
    for place, (runs, colour) in enumerate(zip(algorithms.values(), colours, strict=True)):
        best, p10, median, p90, worst = (
            sign * min(quantile(runs.scores, at), high + margin) for at in (0, 0.1, 0.5, 0.9, 1)
        )
        axes.bxp(
            [{"whislo": best, "q1": p10, "med": median, "q3": p90, "whishi": worst}],
            [place],
            widths=0.55,
            showfliers=False,
            patch_artist=True,
            boxprops={"facecolor": colour + "55", "edgecolor": colour},
            medianprops={"color": colour, "lw": 2},
            whiskerprops={"color": colour},
            capprops={"color": colour},
        )
        if omitted := int(np.isinf(runs.scores).sum()):
            edge = {"va": "bottom", "ha": "center" if sign > 0 else "left", "fontsize": 7, "color": colour}
            axes.text(place + 0.05 * (sign < 0), sign * high, f"{omitted}/{len(runs)}", **edge)
    turn = {"rotation": 30, "ha": "right", "rotation_mode": "anchor"} if max(map(len, algorithms)) > 8 else {}
    axes.set_xticks(range(len(algorithms)), [plain(name, 22) for name in algorithms], **turn)
    axes.set(xlim=(-0.6, len(algorithms) - 0.4), ylim=sorted((sign * low, sign * high)))
