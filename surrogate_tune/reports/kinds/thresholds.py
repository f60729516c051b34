"""The value that counts as good in each stage: Table 2 of Dillen et al. (2021)."""

from typing import Any

from surrogate_tune.reports.data import Data
from surrogate_tune.reports.table import Report, Table, each_file, telling

_FIRST = ("stage", "percentile", "threshold", "runs")


@each_file
def build(data: Data) -> Report:
    rows: Any = data.found("thresholds")
    shown = telling(rows, [*_FIRST, "threshold_low", "threshold_high", "share", "max_std_error", "accurate"])
    return Report([Table.of_rows("thresholds", rows, _FIRST, shown=shown)], list(data.findings.warnings))
