"""Main-effect and interaction plots: observed means with their intervals."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib.figure import Figure
from matplotlib.layout_engine import ConstrainedLayoutEngine
from rich.cells import cell_len

from surrogate_tune.analysis.group_means import Groups, group_means, groups_of
from surrogate_tune.models.regression import Term
from surrogate_tune.reports.figures.labels import (
    LINE,
    remarks,
    short,
    wrapped,
)
from surrogate_tune.reports.figures.style import COLOURS
from surrogate_tune.reports.kinds.effects import Effects

NOTHING = "no run has a value"

_WIDTH = 7.0  # inches
_MARKERS = "osD^vPX*"
_MAX_TICKS = 12


def draw(models: Sequence[Effects]) -> Figure:
    blocks = [
        (found, terms, _shape(terms))
        for found in models
        for terms in (found.mains, found.plotted_pairs)
        if terms
    ]
    figure = Figure((_WIDTH if len(blocks) > 1 else 4.0, 1), layout=ConstrainedLayoutEngine(h_pad=0.09))
    heights = [
        rows * max(_height(found, term, _room(figure, columns)) for term in terms) + 0.25
        for found, terms, (rows, columns) in blocks
    ]
    figure.set_figheight(sum(heights))
    parts = figure.subfigures(len(blocks), 1, height_ratios=heights, squeeze=False)[:, 0]
    for part, (found, terms, (rows, columns)) in zip(parts, blocks, strict=True):
        panels = part.subplots(rows, columns, sharey=True, squeeze=False).ravel()
        for number, axes in enumerate(panels):
            if number >= len(terms):
                axes.remove()
                continue
            _panel(axes, found, terms[number], _room(figure, columns))
            if number % columns == 0:
                axes.set_ylabel(wrapped(found.observed.response.label("mean {}"), 24))
        title = "Main effects" if len(terms[0]) == 1 else "Interactions"
        part.suptitle(
            wrapped((f"{found.observed.source}: " if len(models) > 1 else "") + title, 80), fontsize=9
        )
    return figure


def caption(models: Sequence[Effects]) -> str:
    notes = ["Observed means with 95% intervals; p is from the linear model, with Holm's correction."]
    if len(models) == 1:
        shown = any(term and models[0].significant(term) for term in models[0].tests)  # by the panels
        notes += [*([] if shown else [models[0].verdict]), *models[0].observed.notes]
    return remarks(notes)


def describe(models: Sequence[Effects]) -> str:
    return " ".join(["The mean value at each level of each input.", *(found.verdict for found in models)])


def _shape(terms: Sequence[Term]) -> tuple[int, int]:
    rows = math.ceil(len(terms) / (5 if len(terms[0]) == 1 else 3))
    return rows, math.ceil(len(terms) / rows)


def _room(figure: Figure, columns: int) -> int:
    """A panel's width in characters."""
    return int(14 * figure.get_figwidth() / columns)


def _groups(found: Effects, term: Term) -> dict[int, Groups]:
    """First the input with more levels, which goes along the axis."""
    codes = found.observed.codes
    groups = {i: groups_of(found.factors[i], codes[:, i], found.inputs[i].gap, len(term)) for i in term}
    return dict(sorted(groups.items(), key=lambda item: -len(item[1].labels)))


def _legend_columns(groups: Groups, room: int) -> int:
    return max(1, min(len(groups.labels), room // (max(map(cell_len, groups.labels)) + 5)))


def _height(found: Effects, term: Term, room: int) -> float:
    """Of a panel with its labels, so that long ones do not squeeze the plot."""
    along, *others = _groups(found, term).values()
    lines = sum(len(wrapped(found.factors[position].name, room).splitlines()) for position in term)
    lines += sum(
        math.ceil(len(own.labels[: len(COLOURS)]) / _legend_columns(own, room)) + 1 for own in others
    )
    labels, crowded = _tick_labels(along, room)
    return 1.75 + 1.2 * LINE * lines + 0.045 * max(map(cell_len, labels.values())) * crowded


def _panel(axes: Any, found: Effects, term: Term, room: int) -> None:
    observed, groups = found.observed, _groups(found, term)
    along, *others = groups
    means = group_means([groups[position] for position in (along, *others)], observed.values)
    count = len(groups[along].labels)
    mean, margin = means.mean.reshape(count, -1), means.margin.reshape(count, -1)
    lines = min(mean.shape[1], len(COLOURS))
    for line in range(lines):
        x = np.arange(count) + 0.3 * (line - (lines - 1) / 2) / lines
        colour = COLOURS[line] if others or found.significant(term) else "0.45"
        style = {"color": colour, "ms": 3.5, "capsize": 2, "elinewidth": 0.7}
        axes.errorbar(x, mean[:, line], margin[:, line], fmt=_MARKERS[line], **style)
        # Categories have no order, but lines are what shows an interaction.
        joined = groups[along].ordered or (count if others or count == 2 else 0)
        axes.plot(x[:joined], mean[:joined, line], color=colour, lw=0.9)
    axes.axhline(observed.values.mean(), color="0.75", lw=0.5, zorder=0)
    _ticks(axes, groups[along], room)
    axes.set_xlabel(wrapped(found.factors[along].name, room))
    test = found.tests.get(term)
    p = np.nan if test is None else test["p_adjusted"]
    verdict = "" if np.isnan(p) else "p < 0.001" if p < 0.001 else f"p = {p:.2g}"
    verdict = "aliased" if test and not test["df"] else verdict
    if others:
        title = found.factors[others[0]].name + (f" ({verdict})" if verdict else "")
        title = wrapped(title + (f", first {lines}" if lines < mean.shape[1] else ""), room)
        spacing = {"handletextpad": 0.3, "columnspacing": 0.8, "handlelength": 1.2, "borderaxespad": 0.2}
        options = {"ncols": _legend_columns(groups[others[0]], room), "fontsize": 7, "title_fontsize": 7.5}
        # Given apart from the lines, since Matplotlib hides a line's label that starts with an underscore.
        labels = [short(label, room - 6) for label in groups[others[0]].labels[:lines]]
        axes.legend(
            axes.containers,
            labels,
            title=title,
            loc="lower center",
            bbox_to_anchor=(0.5, 1),
            **options,
            **spacing,
        )
    else:
        axes.set_title(verdict, fontsize=7.5, fontweight="bold" if found.significant(term) else "normal")


def _tick_labels(groups: Groups, room: int) -> tuple[dict[int, str], bool]:
    """By place, and whether they are too crowded to stand upright."""
    count = len(groups.labels)
    labels = {place: short(groups.labels[place], 24) for place in range(0, count, -(-count // _MAX_TICKS))}
    return labels, (max(map(cell_len, labels.values())) + 1) * len(labels) > room


def _ticks(axes: Any, groups: Groups, room: int) -> None:
    labels, crowded = _tick_labels(groups, room)
    slant = {"rotation": 55, "ha": "right", "rotation_mode": "anchor"} if crowded else {}
    axes.set_xticks(list(labels), list(labels.values()), fontsize=7, **slant)
    axes.set_xlim(-0.5, len(groups.labels) - 0.5)
