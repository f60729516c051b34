"""The strongest pairs of parameters: how the best runs are spread over both."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib.figure import Figure

from surrogate_tune.errors import InputError
from surrogate_tune.reports.data import Data
from surrogate_tune.reports.figures.style import caption, panel_grid, plain


def draw(files: Sequence[Data]) -> Figure:
    pairs: dict[tuple[Any, ...], list[Any]] = {}
    tests: dict[tuple[Any, ...], Any] = {}
    for data in files:
        for row in data.found("pairs", "importance-sampling"):
            pairs.setdefault((data.name, row["algorithm"], row["first"], row["second"]), []).append(row)
        tests |= {
            (data.name, r["algorithm"], r["first"], r["second"]): r
            for r in data.findings.tables["interactions"]
        }
    if not pairs:
        raise InputError("there is no pair to draw: that takes two parameters and some successful runs")
    figure, panels = panel_grid(len(pairs), 3.3, 3.1, columns=3)
    for axes, (key, rows) in zip(panels, pairs.items(), strict=True):
        firsts, seconds = (
            list(dict.fromkeys(row[name] for row in rows)) for name in ("first_level", "second_level")
        )
        share, error, expected = (
            np.reshape([row[name] for row in rows], (len(firsts), -1))
            for name in ("probability", "std_error", "expected")
        )
        reach = max(np.abs(share - expected).max(), 3 * error.max())  # noise alone stays pale
        image = axes.imshow(share - expected, cmap="RdBu", vmin=-reach, vmax=reach, aspect="auto")
        for (a, b), p in np.ndenumerate(share):
            colour = "white" if abs(p - expected[a, b]) > 0.6 * reach else "0.15"
            axes.text(
                b, a, f"{p:.2f}".removeprefix("0"), ha="center", va="center", fontsize=6.5, color=colour
            )
        axes.set_xticks(range(len(seconds)), [plain(level, 14) for level in seconds], rotation=40, ha="right")
        axes.set_yticks(range(len(firsts)), [plain(level, 14) for level in firsts])
        source = f"{key[0]}, {key[1]}: " if len({other[:2] for other in pairs}) > 1 else ""
        title = f"{source}{tests[key]['verdict']} (p = {tests[key]['p']:.2g})"
        axes.set(xlabel=plain(key[3]), ylabel=plain(key[2]), title=plain(title))
        figure.colorbar(image, ax=axes, shrink=0.8, aspect=25)
    widest = 1.96 * max(row["std_error"] for rows in pairs.values() for row in rows)
    caption(
        figure,
        f"Numbers are shares of the best {rows[0]['percentile']:g}% of runs, with 95% intervals of at most "
        f"\N{PLUS-MINUS SIGN}{widest:.2f}. Colours are the excess over independence. "
        "A pair interacts only if the better value of one depends on the other.",
    )
    return figure
