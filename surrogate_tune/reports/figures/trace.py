"""A column for each file, and a row for the best value and for each thing that the algorithm noted."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib.figure import Figure

from surrogate_tune.reports.data import Data
from surrogate_tune.reports.figures.style import COLOURS, plain
from surrogate_tune.reports.render import readable
from surrogate_tune.reports.trace import FIXED, MAX_CHOICES, steps


def draw(files: Sequence[Data], run: int | None = None) -> Figure:
    tables = [steps(data, run) for data in files]
    names = list(dict.fromkeys(name for table in tables for name in table.columns if name not in FIXED))
    figure = Figure((1 + 4.5 * len(files), 1.9 + 0.95 * len(names)), layout="constrained")
    grid = figure.subplots(
        1 + len(names), len(files), sharex="col", squeeze=False, height_ratios=[1.7] + [1] * len(names)
    )
    for panels, data, table in zip(grid.T, files, tables, strict=True):
        rows: list[dict[str, Any]] = table.rows()
        counts, best = (
            np.array([row[name] for row in rows], dtype=float) for name in ("evaluations", "best")
        )
        failed = np.array([row["failed"] > 0 for row in rows])
        panels[0].step(counts, np.where(np.isfinite(best), best, np.nan), where="post")
        if failed.any():
            along = panels[0].get_xaxis_transform()
            panels[0].plot(
                counts[failed], np.ones(failed.sum()), "|", color=COLOURS[1], transform=along, label="failure"
            )
            panels[0].legend(loc="center right", frameon=True)
        number, ledger = rows[0]["run"], data.stored.runs
        algorithm, problem = ledger.plan("algorithms")[number], ledger.plan("problems")[number]
        subject = f"{data.algorithms[algorithm]} on {data.problems[problem]}"
        panels[0].set(ylabel="best value", title=plain(f"{subject}, run {number}", 70))
        for axes, name in zip(panels[1:], names, strict=True):
            _note(axes, [(row["evaluations"], row[name]) for row in rows if row.get(name) is not None])
            axes.set_ylabel(name.replace("_", " "))
        panels[-1].set_xlabel("evaluations")
    figure.align_ylabels()
    return figure


def _note(axes: Any, points: list[tuple[int, Any]]) -> None:
    counts, values = [count for count, _ in points], [value for _, value in points]
    choices = sorted(set(values))
    if len(choices) <= MAX_CHOICES or isinstance(choices[0], str):
        axes.plot(counts, [choices.index(value) for value in values], "o", ms=2.5)
        axes.set_yticks(range(len(choices)), [readable(choice, "p") for choice in choices])
        axes.set_ylim(-0.5, max(len(choices), 1) - 0.5)
    else:
        axes.step(counts, values, where="post")
        axes.set_yscale("log" if choices[0] > 0 and choices[-1] > 30 * choices[0] else "linear")
