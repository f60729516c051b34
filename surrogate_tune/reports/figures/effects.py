"""Main-effect and interaction plots: observed means with their intervals."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib.figure import Figure

from surrogate_tune.models.regression import Term
from surrogate_tune.reports.data import Data, Sheet
from surrogate_tune.reports.effects import Effects
from surrogate_tune.reports.figures.style import COLOURS, caption, plain
from surrogate_tune.reports.group_means import Groups, group_means, groups_of

_WIDTH = 7.0  # inches
_MARKERS = "osD^vPX*"
_MAX_TICKS = 12


def draw(files: Sequence[Data | Sheet], **options: Any) -> Figure:
    models = [Effects(data, **options) for data in files]
    blocks = [
        (data, found, terms, _shape(terms))
        for data, found in zip(files, models, strict=True)
        for terms in (found.mains, found.plotted_pairs)
        if terms
    ]
    heights = [rows * (1.5 + 0.5 * len(terms[0])) + 0.2 for _, _, terms, (rows, _) in blocks]
    figure = Figure((_WIDTH if len(blocks) > 1 else 4.0, sum(heights) + 0.7), layout="constrained")
    parts = figure.subfigures(len(blocks), 1, height_ratios=heights, squeeze=False)[:, 0]
    for part, (data, found, terms, (rows, columns)) in zip(parts, blocks, strict=True):
        panels = part.subplots(rows, columns, sharey=True, squeeze=False).ravel()
        for number, axes in enumerate(panels):
            if number >= len(terms):
                axes.remove()
                continue
            _panel(axes, found, terms[number], int(14 * figure.get_figwidth() / columns))
            if number % columns == 0:
                axes.set_ylabel(plain(f"mean {found.observed.response}", 24))
        title = "Main effects" if len(terms[0]) == 1 else "Interactions"
        part.suptitle(plain(f"{data.name}: " * (len(files) > 1) + title, 80), fontsize=9)
    notes = ["Observed means with 95% intervals; p is from the linear model, with Holm's correction."]
    notes += [models[0].verdict, *models[0].observed.notes] * (len(models) == 1)
    caption(figure, plain(" ".join(notes), 10_000))
    return figure


def _shape(terms: Sequence[Term]) -> tuple[int, int]:
    rows = math.ceil(len(terms) / (5 if len(terms[0]) == 1 else 3))
    return rows, math.ceil(len(terms) / rows)


def _panel(axes: Any, found: Effects, term: Term, room: int) -> None:
    """`room` is the panel's width in characters."""
    observed = found.observed
    groups = {
        i: groups_of(found.factors[i], observed.codes[:, i], found.inputs[i].gap, len(term)) for i in term
    }
    along, *others = sorted(term, key=lambda position: -len(groups[position].labels))
    means = group_means([groups[position] for position in (along, *others)], observed.values)
    count = len(groups[along].labels)
    mean, margin = means.mean.reshape(count, -1), means.margin.reshape(count, -1)
    lines = min(mean.shape[1], len(COLOURS))
    for line in range(lines):
        x = np.arange(count) + 0.3 * (line - (lines - 1) / 2) / lines
        colour = COLOURS[line] if others or found.significant(term) else "0.45"
        label = plain(groups[others[0]].labels[line], room // 2) if others else None
        style = {"color": colour, "ms": 3.5, "capsize": 2, "elinewidth": 0.7, "label": label}
        axes.errorbar(x, mean[:, line], margin[:, line], fmt=_MARKERS[line], **style)
        # Categories have no order, but lines are what shows an interaction.
        joined = groups[along].ordered or (count if others or count == 2 else 0)
        axes.plot(x[:joined], mean[:joined, line], color=colour, lw=0.9)
    axes.axhline(observed.values.mean(), color="0.75", lw=0.5, zorder=0)
    _ticks(axes, groups[along], room)
    axes.set_xlabel(plain(found.factors[along].name, room))
    test = found.tests.get(term)
    p = np.nan if test is None else test["p_adjusted"]
    verdict = "" if np.isnan(p) else "p < 0.001" if p < 0.001 else f"p = {p:.2g}"
    verdict = "aliased" if test and not test["df"] else verdict
    if others:
        title = plain(found.factors[others[0]].name, room) + f" ({verdict})" * bool(verdict)
        title += f", first {lines}" * (lines < mean.shape[1])
        longest = max(map(len, groups[others[0]].labels)) + 5
        spacing = {"handletextpad": 0.3, "columnspacing": 0.8, "handlelength": 1.2, "borderaxespad": 0.2}
        options = {"ncols": max(1, min(lines, room // longest)), "fontsize": 7, "title_fontsize": 7.5}
        axes.legend(title=title, loc="lower center", bbox_to_anchor=(0.5, 1), **options, **spacing)
    else:
        axes.set_title(verdict, fontsize=7.5, fontweight="bold" if found.significant(term) else "normal")


def _ticks(axes: Any, groups: Groups, room: int) -> None:
    count = len(groups.labels)
    places = range(0, count, -(-count // _MAX_TICKS))
    labels = [groups.labels[place] for place in places]
    crowded = (max(map(len, labels)) + 1) * len(labels) > room
    labels = [plain(label if len(label) <= 20 else f"{label[:9]}...{label[-8:]}") for label in labels]
    slant = {"rotation": 45, "ha": "right", "rotation_mode": "anchor"} if crowded else {}
    axes.set_xticks(places, labels, fontsize=7, **slant)
    axes.set_xlim(-0.5, count - 0.5)
