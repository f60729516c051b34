"""The value that counts as good in each stage: Table 2 of Dillen et al. (2021)."""

from collections.abc import Sequence
from typing import Any

from surrogate_tune.records import Rows
from surrogate_tune.reports.data import Data
from surrogate_tune.reports.table import Report, Table, each_file

_FIRST = ("stage", "percentile", "threshold", "runs")


def telling(rows: Rows, columns: Sequence[str]) -> list[str]:
    """The columns for people: the algorithm and the problem only where there are several."""
    return [name for name in ("algorithm", "problem") if len({row.get(name) for row in rows}) > 1] + [
        *columns
    ]


@each_file
def build(data: Data) -> Report:
    rows: Any = data.found("thresholds", "importance-sampling")
    shown = telling(rows, [*_FIRST, "threshold_low", "threshold_high", "share", "max_std_error", "accurate"])
    return Report([Table.of_rows("thresholds", rows, _FIRST, shown=shown)], list(data.findings.warnings))
