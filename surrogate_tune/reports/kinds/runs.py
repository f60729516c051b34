"""Every run."""

import numpy as np

from surrogate_tune.reports.data import Data, status_cells
from surrogate_tune.reports.table import Report, Table, each_file


@each_file
def build(data: Data) -> Report:
    runs, used = data.runs, data.findings.weights
    weights = np.full(len(runs), np.nan)  # a run beyond a gap in an unfinished experiment has none yet
    weights[: len(used)] = used
    columns = {
        "run": runs.numbers.tolist(),
        "stage": runs.stages.tolist(),
        "seed": runs.seeds.tolist(),
        "status": status_cells(runs.statuses),
        "value": (data.sign * runs.scores).tolist(),
        "weight": weights.tolist(),
        "evaluations": runs.evaluations.tolist(),
        "seconds": runs.seconds.tolist(),
    }
    return Report([Table("runs", columns | data.identity(runs) | data.setting_columns(runs.settings))])
