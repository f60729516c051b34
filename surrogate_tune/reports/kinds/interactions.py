"""Pairs of parameters whose effects depend on each other."""

from dataclasses import dataclass
from typing import Any

from surrogate_tune.reports.data import Data
from surrogate_tune.reports.table import Report, Table, each_file, telling

COLUMNS = ("first", "second", "verdict", "p", "strength", "std_error")

_KEY = ("algorithm", "first", "second")


@dataclass(frozen=True)
class Pair:
    source: str
    test: dict[str, Any]  # its row of `interactions`
    cells: list[dict[str, Any]]  # its rows of `pairs`


@each_file
def build(data: Data) -> Report:
    rows, cells = data.found("interactions"), data.findings.tables.get("pairs", [])
    table = Table.of_rows("interactions", rows, COLUMNS, shown=telling(rows, COLUMNS))
    notes = [] if any(row["verdict"] == "interacts" for row in rows) else ["The data show no interaction."]
    tests = {tuple(row[name] for name in _KEY): row for row in rows}
    pairs: dict[tuple[Any, ...], Pair] = {}
    for cell in cells:
        key = tuple(cell[name] for name in _KEY)
        pairs.setdefault(key, Pair(f"{data.name}, {key[0]}", tests[key], [])).cells.append(cell)
    undrawn = "" if "pairs" in data.findings.tables else "only importance-sampling gives the pairs' cells"
    return Report([table, Table.of_rows("pairs", cells)], notes, [table], list(pairs.values()), undrawn)
