"""Reports as figures. Matplotlib is used without pyplot, so no display or global state is involved."""

import warnings
from collections.abc import Sequence
from importlib import import_module
from importlib.util import find_spec
from pathlib import Path
from typing import Any

import matplotlib

from surrogate_tune.errors import InputError
from surrogate_tune.reports import KINDS
from surrogate_tune.reports.data import Data, Sheet
from surrogate_tune.reports.figures.style import STYLE


def save(kind: str, files: Sequence[Data | Sheet], path: Path, **options: Any) -> None:
    drawn = [name for name in KINDS if find_spec(f"{__name__}.{name}")]
    if kind not in drawn:
        raise InputError(f"report {kind} has no figure; these do: {', '.join(drawn)}")
    with matplotlib.rc_context(STYLE), warnings.catch_warnings():  # type: ignore[arg-type]
        warnings.filterwarnings(
            "ignore", "Glyph .* missing from"
        )  # SVG keeps such text, for the viewer's fonts
        figure = import_module(f"{__name__}.{kind}").draw(files, **options)
        undated = {".svg": {"Date": None}, ".pdf": {"CreationDate": None}}.get(path.suffix.lower())
        figure.savefig(path, metadata=undated, dpi=min(200, 12_000 / max(figure.get_size_inches())))
