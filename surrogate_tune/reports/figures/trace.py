"""A column for each run: its evaluations with the best so far, and a row for each thing that was noted."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib.figure import Figure

from surrogate_tune.analysis.statistics import LARGEST
from surrogate_tune.core.calls import Status
from surrogate_tune.inputs.numbers import counted
from surrogate_tune.reports.figures.labels import (
    wrapped,
)
from surrogate_tune.reports.figures.style import COLOURS
from surrogate_tune.reports.kinds.trace import MAX_CHOICES, Trace
from surrogate_tune.reports.text.render import readable

NOTHING = "no evaluation has finished"
MAX_MARKS = 1000  # of each sort; more are thinned evenly


def draw(traces: Sequence[Trace]) -> Figure:
    names = list(dict.fromkeys(name for trace in traces for name in trace.notes))
    figure = Figure((4.5 * len(traces), 2.9 + 0.85 * len(names)), layout="constrained")
    grid = figure.subplots(
        1 + len(names), len(traces), sharex="col", squeeze=False, height_ratios=[2.8] + [1] * len(names)
    )
    for panels, trace in zip(grid.T, traces, strict=True):
        _values(panels[0], trace)
        panels[0].set_title(wrapped(f"{trace.subject}, run {trace.run}", 52), pad=8)
        for axes, name in zip(panels[1:], names, strict=True):
            notes = zip(trace.counts.tolist(), trace.notes.get(name, []), strict=False)
            _note(axes, [(count, value) for count, value in notes if value is not None])
            axes.set_ylabel(name.replace("_", " "))
        panels[-1].set_xlabel("evaluations")
        panels[-1].xaxis.get_major_locator().set_params(integer=True)
    marks = {line.get_label(): line for axes in grid[0] for line in axes.lines}
    figure.legend(
        marks.values(), marks, loc="outside upper center", ncols=4, columnspacing=1, handletextpad=0.3
    )
    figure.align_ylabels()
    return figure


def _thinned(items: Any) -> Any:
    return items[:: len(items) // MAX_MARKS + 1]


def _values(axes: Any, trace: Trace) -> None:
    feasible = trace.values[trace.statuses == Status.OK]
    known = trace.minimum is not None and len(feasible) > 0 and feasible.min() > trace.minimum
    floor = (trace.minimum or 0.0) if known else 0.0
    values, best = trace.values - floor, np.where(np.isfinite(trace.best), trace.best - floor, np.nan)
    # A penalty such as 1e300 would overflow the axis.
    values, best = (np.clip(own, -LARGEST, LARGEST) for own in (values, best))
    sorts = {
        "feasible" if Status.INFEASIBLE in trace.statuses else "evaluation": (Status.OK, "0.45"),
        "infeasible": (Status.INFEASIBLE, "none"),
    }
    for label, (status, fill) in sorts.items():
        if len(rows := _thinned(np.flatnonzero(trace.statuses == status))):
            style = {"ms": 2.8, "mfc": fill, "mec": "0.45", "mew": 0.5}
            axes.plot(trace.counts[rows], values[rows], "o", label=label, **style)
    if len(feasible):
        axes.step(trace.counts, best, where="post", color=COLOURS[0], lw=1.4, label="best so far")
    if len(failed := _thinned(trace.counts[trace.statuses >= Status.FAILED])):
        style = {"color": COLOURS[1], "ms": 4, "mew": 0.8, "clip_on": False}
        along = axes.get_xaxis_transform()
        axes.plot(failed, np.ones(len(failed)), "x", transform=along, label="failed", **style)
    if len(feasible) and feasible.max() - floor > 30 * (feasible.min() - floor) > 0:
        axes.set_yscale("log", nonpositive="mask")
    if np.isnan(values).all():
        axes.set_yticks([])
    axes.set_ylabel(wrapped(trace.objective.label("{} minus the optimum" if floor else "{}"), 30))


def _note(axes: Any, points: list[tuple[int, Any]]) -> None:
    choices = list(dict.fromkeys(value for _, value in points))
    named = any(isinstance(choice, str) for choice in choices)
    choices = choices if named else sorted(choices)
    counts, values = [count for count, _ in _thinned(points)], [value for _, value in _thinned(points)]
    if len(choices) <= MAX_CHOICES or named:
        axes.plot(counts, [choices.index(value) for value in values], "o", ms=2.5)
        axes.set_yticks(range(len(choices)), [readable(choice, "p") for choice in choices])
        axes.set_ylim(-0.5, max(len(choices), 1) - 0.5)
    else:
        axes.step(counts, values, where="post")
        axes.set_yscale("log" if choices[0] > 0 and choices[-1] > 30 * choices[0] else "linear")


def caption(traces: Sequence[Trace]) -> str:
    notes = {name for trace in traces for name in trace.notes}
    sentences = {
        "Each mark is an evaluation.": True,
        f"At most {MAX_MARKS:,} of each sort are shown.": any(len(one.counts) > MAX_MARKS for one in traces),
        "With noise, the best value seen is partly luck.": any(one.noisy for one in traces),
        "The rows below show what the algorithm chose.": bool(notes),
        "A local step searches near the best design of the present basin, and a global one the whole space. "
        "A new basin begins when the last is used up.": {"phase", "basin"} <= notes,
    }
    return " ".join(sentence for sentence, applies in sentences.items() if applies)


def describe(traces: Sequence[Trace]) -> str:
    return " ".join(
        f"The {counted(len(trace.counts), 'evaluation')} of {trace.subject}, in order. "
        + (
            f"The best {trace.objective.name} ends at {trace.objective.amount(trace.best[-1], 6)}."
            if np.isfinite(trace.best[-1])
            else "None is feasible."
        )
        for trace in traces
    )
