"""What all figures share."""

import math
import textwrap
from typing import Any

from matplotlib import cycler  # type: ignore[attr-defined]
from matplotlib.figure import Figure

from surrogate_tune.reports.render import readable
from surrogate_tune.space import Range

# Okabe and Ito's palette, which readers with any common colour blindness can tell apart.
COLOURS = ("#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9", "#000000", "#999999")
STYLE = {
    "font.size": 8,
    "axes.titlesize": 9,
    "axes.linewidth": 0.6,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.formatter.useoffset": False,
    "axes.prop_cycle": cycler(color=COLOURS),
    "legend.frameon": False,
    "lines.linewidth": 1.1,
    "savefig.bbox": "tight",
    "pdf.fonttype": 42,
    "svg.fonttype": "none",
    "svg.hashsalt": "surrogate-tune",
}


def plain(text: object, width: int = 40) -> str:
    """Users' text for a label: wrapped, and never read as mathematics."""
    return textwrap.fill(readable(str(text)), width, max_lines=3, placeholder="...").replace("$", r"\$")


def panel_grid(count: int, width: float, height: float, columns: int = 4) -> tuple[Figure, list[Any]]:
    """So many axes, each about `width` by `height` inches."""
    columns = math.ceil(count / math.ceil(count / columns))
    rows = math.ceil(count / columns)
    figure = Figure((columns * width, rows * height), layout="constrained")
    return figure, [figure.add_subplot(rows, columns, number + 1) for number in range(count)]


def caption(figure: Figure, text: str) -> None:
    figure.supxlabel(textwrap.fill(text, int(17 * figure.get_figwidth())), fontsize=7, color="0.3")


def range_axis(axes: Any, axis: str, range_: Range) -> None:
    """Label the `x` or `y` axis, on which a range's codes are plotted."""
    axes.set(**{f"{axis}label": plain(range_.name), f"{axis}scale": "log" if range_.log else "linear"})
    if range_.listed:
        ticks = range(0, len(range_.labels), -(-len(range_.labels) // 8))
        getattr(axes, f"{axis}axis").set_ticks(ticks, [plain(range_.labels[tick], 12) for tick in ticks])
