"""How often each parameter value occurs among the best runs: Figures 1 to 8 of Dillen et al. (2021)."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from surrogate_tune.arrays import Floats
from surrogate_tune.errors import InputError
from surrogate_tune.reports.data import Data
from surrogate_tune.reports.table import Cell, Report, Spelled, Table

_FIRST = ("parameter", "level", "percentile", "probability", "std_error")


@dataclass
class Panel:
    """One parameter in one assessment. Arrays are (rows, levels)."""

    source: str
    parameter: str
    verdict: str
    rows: list[str]
    levels: list[str]
    default: int | None
    probability: Floats
    std_error: Floats
    prior: Floats
    darkest: float = 1.0  # the share at the end of the colour scale, which all panels have in common


def _rows(data: Data, percentile: float | None) -> list[dict[str, Any]]:
    rows = data.found("heatmap")
    chosen = [row for row in rows if percentile in (None, row["percentile"])]
    if not rows:
        raise InputError(f"{data.path}: too few runs have finished for a heat map")
    if not chosen:
        there = ", ".join(dict.fromkeys(f"{row['percentile']:g}" for row in rows))
        raise InputError(f"--percentile: found {percentile:g}, but {data.path} has {there}")
    return chosen


def panels(files: Sequence[Data], percentile: float | None) -> list[Panel]:
    """With one percentile, the assessments become the rows of one panel per parameter, as in Figure 8."""
    groups: dict[tuple[str, str], list[tuple[str, dict[str, Any]]]] = {}
    verdicts: dict[tuple[str, str], str] = {}
    for data in files:
        several = len(data.algorithms) > 1, len(data.problems) > 1 and not data.instances

        def source(row: dict[str, Any], data: Data = data, several: tuple[bool, bool] = several) -> str:
            parts = (len(files) > 1, *several), (data.name, row["algorithm"], row["problem"])
            return ", ".join(str(part) for wanted, part in zip(*parts, strict=True) if wanted)

        verdicts |= {
            (source(r), str(r["parameter"])): str(r["verdict"])
            for r in data.findings.tables.get("verdicts", [])
        }
        for row in _rows(data, percentile):
            merged = percentile is not None and source(row)
            key, label = ("", source(row)) if merged else (source(row), f"{row['percentile']:g}%")
            groups.setdefault((key, row["parameter"]), []).append((label, row))
    found = [_panel(*key, verdicts.get(key, ""), cells) for key, cells in groups.items()]
    darkest = max(np.nanmax(panel.probability, initial=0.01) for panel in found)
    return [replace(panel, darkest=darkest) for panel in found]


def _panel(source: str, parameter: str, verdict: str, cells: list[tuple[str, dict[str, Any]]]) -> Panel:
    rows = list(dict.fromkeys(label for label, _ in cells))
    levels = {level: i for i, level in enumerate(dict.fromkeys(row["level"] for _, row in cells))}
    arrays = np.full((3, len(rows), len(levels)), np.nan)
    for label, row in cells:
        arrays[:, rows.index(label), levels[row["level"]]] = (
            row["probability"],
            row["std_error"],
            row["prior"],
        )
    defaults = {levels[row["level"]] for _, row in cells if row["default"]}
    default = defaults.pop() if len(defaults) == 1 else None
    return Panel(source, parameter, verdict, rows, list(levels), default, *arrays)


def _shaded(panel: Panel) -> Table:
    columns: dict[str, list[Cell]] = {"best ": [*panel.rows]}
    top = max(np.nanmax(panel.probability, initial=0), 2 * np.nanmax(panel.prior))
    for position, level in enumerate(panel.levels):
        columns[level + (" *" if position == panel.default else "")] = [
            Spelled(f"{p:.2f}", p, p / top) if p == p else None
            for p in panel.probability[:, position].tolist()
        ]
    columns["\N{PLUS-MINUS SIGN} (95%)"] = [
        Spelled(f"{error:.2f}", error)
        for error in (1.96 * np.nanmax(panel.std_error, axis=1, initial=0)).tolist()
    ]
    title = ": ".join(filter(None, [panel.source, panel.parameter])) + (
        panel.verdict and f" ({panel.verdict})"
    )
    return Table(panel.parameter, columns, title)


def build(files: Sequence[Data], percentile: float | None = None) -> Report:
    rows = []
    for data in files:
        ranges = {range_.name: range_ for range_ in data.parameters.ranges}
        for row in _rows(data, percentile):
            range_ = ranges[row["parameter"]]
            code = range_.code(row["level"])
            level = row["level"] if code is None else Spelled(row["level"], range_.value(code))
            rows.append(row | {"level": level} | ({"file": data.name} if len(files) > 1 else {}))
    found = panels(files, percentile)
    page: list[Table | str] = [_shaded(panel) for panel in found]
    page.append("A cell is the share of the best runs that had the value. * marks the default.")
    notes = [warning for data in files for warning in data.findings.warnings]
    return Report([Table.of_rows("heatmap", rows, _FIRST)], notes, page, found)
