"""Every run, with its setting and its outputs."""

import numpy as np

from surrogate_tune.reports.data import Data, output_columns, status_cells, value_cells
from surrogate_tune.reports.table import Report, Table, each_file


@each_file
def build(data: Data) -> Report:
    runs, used = data.runs, data.findings.weights
    weights = np.full(len(runs), np.nan)  # a run beyond a gap in an unfinished experiment has none yet
    weights[: len(used)] = used
    columns = {
        "run": runs["run"].tolist(),
        "stage": runs["stage"].tolist(),
        "seed": runs["seed"].tolist(),
        "status": status_cells(runs.status),
        "value": value_cells(runs, data.sign),
        "weight": weights.tolist(),
        "evaluations": runs["evaluations"].tolist(),
        "seconds": runs["seconds"].tolist(),
    }
    columns |= data.identity(runs) | data.setting_columns(runs["setting"])
    if data.goals.timing:
        columns["cap"] = runs["cap"].tolist()
    columns |= output_columns(runs, data.goals.of_runs)
    return Report([Table("runs", columns).with_outputs_last()])
