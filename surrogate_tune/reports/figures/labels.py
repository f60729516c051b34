"""Users' text in figures. Widths count a wide character, such as a Chinese one, as two."""

import re
from collections.abc import Sequence
from typing import Any

from matplotlib.ticker import LogLocator, NullFormatter
from rich.cells import cell_len, chop_cells

from surrogate_tune.core.space import Range
from surrogate_tune.reports.csv_observations import INPUTS
from surrogate_tune.reports.text.render import readable

LINE = 0.125  # inches
MAX_LINES = 4
SLANT = {"rotation": 40, "ha": "right", "rotation_mode": "anchor"}

_SHORT_DIGITS = 2  # that all numbers on an axis may share before its ticks crowd
_DOTS = "\N{HORIZONTAL ELLIPSIS}"


def _one_line(text: str) -> str:
    return " ".join(readable(text).split())


def literal(text: str) -> str:
    """Never read as mathematics."""
    return _one_line(text).replace("$", r"\$")


def short(text: str, width: int) -> str:
    """One line. The middle is cut, since names that are alike tend to differ at an end."""
    text = _one_line(text)
    if cell_len(text) > width:
        half = max(2, width // 2)
        text = chop_cells(text, half)[0] + _DOTS + chop_cells(text[::-1], max(2, half - 1))[0][::-1]
    return literal(text)


def wrapped(text: str, width: int = 40) -> str:
    """A few lines, broken after spaces and underscores where that is enough."""
    lines = [""]
    for word in re.split(r"(?<=[_ ])", _one_line(text)):
        if lines[-1] and cell_len((lines[-1] + word).rstrip()) > width:
            lines.append("")
        lines[-1] += word
    lines = [part for line in lines for part in chop_cells(line.rstrip(), width)]
    if len(lines) > MAX_LINES:
        lines[MAX_LINES - 2 : -1] = [_DOTS]
    return "\n".join(map(literal, lines))


def further_height(label: str) -> float:
    """What a label's lines after the first take."""
    return 1.1 * LINE * label.count("\n")


def range_axis(axes: Any, axis: str, range_: Range) -> None:
    """Label the `x` or `y` axis, on which a range's codes are plotted."""
    label = f"{range_.name} ({range_.unit})" if range_.unit else range_.name
    axes.set(**{f"{axis}label": wrapped(label, 30), f"{axis}scale": "log" if range_.log else "linear"})
    if range_.listed:
        level_ticks(axes, axis, range_.labels, 8)
    elif range_.shared_digits > _SHORT_DIGITS:
        # A narrow range is as good as linear, and its long numbers leave room for few ticks.
        axes.set(**{f"{axis}scale": "linear"})
        axes.locator_params(axis=axis, nbins=3)
        axes.ticklabel_format(axis=axis, style="plain", useOffset=False)
        if axis == "x":
            axes.tick_params(axis="x", labelrotation=20)


def plain_log_ticks(axis: Any, low: float, high: float) -> None:
    """Numbers such as 0.2 and 5 on a log axis, whose powers of ten crowd where it spans little."""
    if high < 300 * low:
        axis.set_major_locator(LogLocator(subs=(1, 2, 5)))
    axis.set_major_formatter("{x:g}")
    axis.set_minor_formatter(NullFormatter())


def level_ticks(axes: Any, axis: str, levels: Sequence[str], most: int, room: int = 36) -> None:
    """Levels stand at 0, 1, 2 and so on. They slant if they need more than `room` characters."""
    ticks = range(0, len(levels), -(-len(levels) // most))
    labels = [short(levels[tick], 16) for tick in ticks]
    crowded = axis == "x" and len(labels) * (max(map(cell_len, labels)) + 1) > room
    getattr(axes, f"{axis}axis").set_ticks(ticks, labels, **SLANT if crowded else {})


def remarks(notes: Sequence[str]) -> str:
    """A model's notes for a caption, without the list of inputs, which the figure names itself."""
    return " ".join(note for note in notes if not note.startswith(INPUTS))
