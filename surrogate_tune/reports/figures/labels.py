"""Long names and notes in the figures of fitted models."""

import re
import textwrap
from collections.abc import Sequence

from matplotlib.figure import Figure

from surrogate_tune.reports.figures.style import caption, plain
from surrogate_tune.reports.subject import INPUTS

LINE = 0.125  # inches


def wrapped(text: str, width: int) -> str:
    """As `plain`, but a long name breaks after an underscore, and what is cut is the middle."""
    lines = [""]
    for word in re.split(r"(?<=[_ ])", text):
        if lines[-1] and len((lines[-1] + word).rstrip()) > width:
            lines.append("")
        lines[-1] += word
    lines = [part for line in lines for part in textwrap.wrap(line, width)]
    if len(lines) > 4:
        lines[2:-1] = ["..."]
    return "\n".join(plain(line, 10_000) for line in lines)


def explain(figure: Figure, notes: Sequence[str]) -> None:
    """Add a caption, and the height that it takes."""
    text = " ".join(note for note in notes if not note.startswith(INPUTS))  # the figure names them
    if text:
        caption(figure, plain(text, 10_000))
        figure.set_figheight(figure.get_figheight() + LINE * len(figure.get_supxlabel().splitlines()))
