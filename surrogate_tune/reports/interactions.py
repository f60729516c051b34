"""Pairs of parameters whose effects depend on each other."""

from surrogate_tune.reports.data import Data
from surrogate_tune.reports.table import Report, Table, each_file
from surrogate_tune.reports.thresholds import telling

COLUMNS = ("first", "second", "verdict", "p", "strength", "std_error")


@each_file
def build(data: Data) -> Report:
    rows = data.found("interactions", "importance-sampling")
    table = Table.of_rows("interactions", rows, COLUMNS, shown=telling(rows, COLUMNS))
    notes = [] if any(row["verdict"] == "interacts" for row in rows) else ["The data show no interaction."]
    return Report([table, Table.of_rows("pairs", data.findings.tables["pairs"])], notes, [table])
